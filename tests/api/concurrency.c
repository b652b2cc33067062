/* SPDX-License-Identifier: MIT */
/*
 * What goes on while one thread is in the middle of a large copy. A page of its
 * data is unreadable, and the fault handler keeps it there for as long as we like.
 */
#include "steps.h"

#include <signal.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

#define SIZE (2 * MIB)

static struct {
	struct gembuf_buffer *buffer;
	uint8_t *data;
	size_t page_size;
	struct sigaction previous;
	pthread_t thread;
	atomic_bool stuck;
	atomic_bool released;
	atomic_bool gave_up;
} writer;

static void hold_the_copy(int signal_number, siginfo_t *info, void *context)
{
	uint8_t *trap = writer.data + SIZE / 2;
	const int64_t deadline = now_ns() + PATIENCE;

	(void)signal_number;
	(void)context;
	if ((uintptr_t)info->si_addr - (uintptr_t)trap >= writer.page_size)
		abort();
	writer.stuck = true;
	while (!writer.released && !writer.gave_up) {
		sleep_ns(MILLISECOND);
		writer.gave_up = now_ns() > deadline;
	}
	mprotect(trap, writer.page_size, PROT_READ);
}

static void *write_slowly(void *argument)
{
	write_bytes(argument, 0, writer.data, SIZE);
	return NULL;
}

static void release_writer(void *unused)
{
	(void)unused;
	if (atomic_exchange(&writer.released, true))
		return;
	join_thread(writer.thread);
	expect_eq(sigaction(SIGSEGV, &writer.previous, NULL), 0);
	expect(!writer.gave_up);
}

/* Returns once a write of the data to writer.buffer is half done. */
static void start_stuck_write(const uint8_t *data)
{
	const struct sigaction action = { .sa_sigaction = hold_the_copy, .sa_flags = SA_SIGINFO };

	writer.stuck = writer.released = writer.gave_up = false;
	writer.buffer = make_buffer(SIZE, USAGE_COPY, 0);
	writer.page_size = (size_t)sysconf(_SC_PAGESIZE);
	writer.data = memcpy(map_descriptor(make_memfd(SIZE), SIZE), data, SIZE);
	expect_eq(mprotect(writer.data + SIZE / 2, writer.page_size, PROT_NONE), 0);
	expect_eq(sigaction(SIGSEGV, &action, &writer.previous), 0);
	writer.thread = start_thread(write_slowly, writer.buffer);
	test_defer(release_writer, NULL);
	expect_soon(writer.stuck);
}

TEST(a_large_write_holds_up_no_other_buffer)
{
	const uint8_t *first = make_pattern(SIZE, 1), *second = make_pattern(SIZE, 2);

	start_stuck_write(first);

	struct gembuf_buffer *other = make_buffer(SIZE, USAGE_READBACK, 0);

	write_bytes(other, 0, second, SIZE);
	expect_ok(await(request_map(other, GEMBUF_MAP_READ)));
	expect_bytes(get_const_range(other, 0, SIZE), second, SIZE);
	release_writer(NULL);
	expect_contents(writer.buffer, 0, first, SIZE);
}

static void *copy_out(void *target)
{
	copy_all(writer.buffer, target);
	return NULL;
}

TEST(a_copy_never_sees_half_of_another_threads_write)
{
	const uint8_t *data = make_pattern(SIZE, 1);
	struct gembuf_buffer *target = make_buffer(SIZE, USAGE_READBACK, 0);

	start_stuck_write(data);

	const pthread_t thread = start_thread(copy_out, target);

	sleep_ns(MOMENT);
	expect_ok(gembuf_queue_submit(test_queue()));
	release_writer(NULL);
	join_thread(thread);
	expect_contents(target, 0, data, SIZE);
}

static void *destroy_buffer(void *buffer)
{
	gembuf_buffer_destroy(buffer);
	return NULL;
}

TEST(storage_is_not_reused_under_another_threads_write)
{
	start_stuck_write(make_pattern(SIZE, 1));

	const pthread_t thread = start_thread(destroy_buffer, writer.buffer);

	sleep_ns(MOMENT);

	struct gembuf_buffer *successor = make_buffer(SIZE, USAGE_COPY, 0);

	expect_contents(successor, 0, NULL, SIZE);
	release_writer(NULL);
	join_thread(thread);
	expect_contents(successor, 0, NULL, SIZE);
}
