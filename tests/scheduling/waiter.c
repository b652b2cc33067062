/* SPDX-License-Identifier: MIT */
/* The waiter alone, with more watches than the ring takes. */
#include "steps.h"

#include <poll.h>
#include <stdio.h>
#include <string.h>
#include <sys/eventfd.h>
#include <unistd.h>

#include "sync/waiter.h"
#include "util/util.h"

#define WATCHES 600
/* What the ring may hold, with room for the waiter's own polls. */
#define MOST_RING_POLLS 140

struct counted_watch {
	struct gb_watch watch;
	unsigned int firings;
};

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static struct gb_waiter *waiter;
static _Atomic size_t firings;

static void lock_host(struct gembuf_device *device)
{
	(void)device;
	pthread_mutex_lock(&lock);
}

static void unlock_host(struct gembuf_device *device)
{
	(void)device;
	pthread_mutex_unlock(&lock);
}

static void fail_host(struct gembuf_device *device)
{
	(void)device;
	fail_test("the waiter has failed: %s", gembuf_last_error());
}

static void fire_once(struct gembuf_device *device, struct gb_watch *watch)
{
	(void)device;
	gb_watch_stop(waiter, watch);
	GB_CONTAINER_OF(watch, struct counted_watch, watch)->firings++;
	firings++;
}

static void close_waiter(void *object)
{
	gb_waiter_close(object);
}

/* The waiter is of the pairing's kind, and goes before the watches' descriptors. */
static struct counted_watch *make_watches(void)
{
	static const struct gb_waiter_host host = {
		.lock = lock_host,
		.unlock = unlock_host,
		.fail = fail_host,
	};
	struct counted_watch *watches = test_alloc(WATCHES * sizeof(*watches));
	const struct gb_waiter_ops *ops = &gb_waiter_epoll;

#ifdef HAVE_IO_URING
	if (waiter_is_io_uring())
		ops = &gb_waiter_io_uring;
#endif
	for (size_t i = 0; i < WATCHES; i++) {
		watches[i].watch.fd = keep_fd(eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK));
		watches[i].watch.events = POLLIN;
		watches[i].watch.fire = fire_once;
	}
	expect_ok(gb_waiter_open(ops, &host, &waiter));
	test_defer(close_waiter, waiter);
	firings = 0;
	return watches;
}

static void start(struct counted_watch *watch)
{
	lock_host(NULL);
	const int result = gb_watch_start(waiter, &watch->watch);
	unlock_host(NULL);
	expect_ok(result);
}

static void stop(struct counted_watch *watch)
{
	lock_host(NULL);
	gb_watch_stop(waiter, &watch->watch);
	unlock_host(NULL);
}

/* Those of all rings of the process, as the kernel lists them. */
static size_t count_ring_polls(void)
{
	size_t count = 0;

	for (int fd = 0; fd < 2 * WATCHES; fd++) {
		char line[256];

		snprintf(line, sizeof(line), "/proc/self/fdinfo/%d", fd);
		FILE *file = fopen(line, "re");

		while (file && fgets(line, sizeof(line), file))
			count += strncmp(line, "  op=", 5) == 0;
		if (file)
			fclose(file);
	}
	return count;
}

TEST(each_of_many_watches_fires_for_its_own_descriptor)
{
	struct counted_watch *watches = make_watches();
	const size_t descriptors = count_descriptors();

	for (size_t i = 0; i < WATCHES; i++)
		start(&watches[i]);
	for (size_t i = 0; i < WATCHES; i += 3) {
		stop(&watches[i]);
		gb_eventfd_signal(watches[i].watch.fd);
		gb_eventfd_signal(watches[i + 1].watch.fd);
	}
	expect_soon(firings == WATCHES / 3);
	for (size_t i = 0; i < WATCHES; i++)
		expect_eq(watches[i].firings, i % 3 == 1);

	/* These take the places that the others have left, in the ring or out of it. */
	for (size_t i = 0; i < WATCHES; i += 3) {
		start(&watches[i]);
		gb_eventfd_signal(watches[i + 2].watch.fd);
	}
	expect_soon(firings == WATCHES);
	for (size_t i = 0; i < WATCHES; i++)
		expect_eq(watches[i].firings, 1);
	expect_eq(count_descriptors(), descriptors);
}

/* The kernel walks a list for each poll that is cancelled. */
TEST_IF(the_ring_holds_a_bounded_number_of_polls, waiter_is_io_uring)
{
	struct counted_watch *watches = make_watches();

	for (size_t i = 0; i < WATCHES; i++)
		start(&watches[i]);
	gb_eventfd_signal(watches[WATCHES - 1].watch.fd);
	expect_soon(firings == 1);
	expect_soon(count_ring_polls() > MOST_RING_POLLS / 2);
	expect_soon(library_sleeps_through(MOMENT));
	expect_at_most(count_ring_polls(), MOST_RING_POLLS);
}
