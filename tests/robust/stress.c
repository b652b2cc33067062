/* SPDX-License-Identifier: MIT */
/*
 * Many threads make random calls on the same few buffers, and the device is destroyed under
 * them. Every operation covers a whole buffer with one value, so a torn one shows as a mixture.
 */
#include <stdatomic.h>
#include <string.h>
#include <unistd.h>

#include "steps.h"

#define THREADS 16
#define BUFFERS 6
#define SIZE (24 * KIB)
#define CALLS_BEFORE_TEARDOWN 12000

struct worker {
	uint32_t random;
	uint8_t data[SIZE];
};

/* A slot's lock is only for its mapping, whose pointer another thread's unmap would end. */
struct slot {
	struct gembuf_buffer *buffer;
	pthread_mutex_t mapping_lock;
};

static struct slot slots[BUFFERS];
static struct gembuf_pool *pool;
static atomic_uint calls, accepted, reported, compared;
static atomic_bool is_torn_down;

static uint32_t draw(struct worker *worker, uint32_t limit)
{
	worker->random = worker->random * 1664525U + 1013904223U;
	return (worker->random >> 16) % limit;
}

static struct slot *any_slot(struct worker *worker)
{
	return &slots[draw(worker, BUFFERS)];
}

/* Whether it succeeded. */
static bool tolerate(int result)
{
	const bool is_usual = result == -EBUSY || result == -ETIME || result == -EAGAIN ||
			      result == -ECANCELED;

	if (result < 0 && !is_usual && !(result == -ENODEV && is_torn_down))
		fail_test("a call gave %d: %s", result, gembuf_last_error());
	return result >= 0;
}

static void count_report(int status, void *user_data)
{
	(void)user_data;
	tolerate(status);
	reported++;
}

static void write_whole(struct worker *worker, struct gembuf_buffer *buffer)
{
	memset(worker->data, (int)draw(worker, 256), SIZE);
	tolerate(gembuf_queue_write_buffer(test_queue(), buffer, 0, worker->data, SIZE));
}

static void copy_whole(struct gembuf_buffer *source, struct gembuf_buffer *destination)
{
	tolerate(gembuf_queue_copy_buffer(test_queue(), source, 0, destination, 0, WHOLE));
}

static void write_any(struct worker *worker)
{
	write_whole(worker, any_slot(worker)->buffer);
}

static void clear_any(struct worker *worker)
{
	tolerate(gembuf_queue_clear_buffer(test_queue(), any_slot(worker)->buffer, 0, WHOLE));
}

static void copy_any(struct worker *worker)
{
	const uint32_t source = draw(worker, BUFFERS);

	copy_whole(slots[source].buffer,
		   slots[(source + 1 + draw(worker, BUFFERS - 1)) % BUFFERS].buffer);
}

static void map_and_compare(struct gembuf_buffer *buffer)
{
	const void *range = NULL;

	if (tolerate(gembuf_buffer_map(buffer, GEMBUF_MAP_READ, 0, WHOLE, MOMENT)) &&
	    tolerate(gembuf_buffer_get_const_mapped_range(buffer, 0, SIZE, &range))) {
		expect_bytes((const uint8_t *)range + 1, range, SIZE - 1);
		compared++;
	}
	gembuf_buffer_unmap(buffer);
}

static void map_any(struct worker *worker)
{
	struct slot *slot = any_slot(worker);

	if (pthread_mutex_trylock(&slot->mapping_lock) != 0)
		return;
	if (draw(worker, 2))
		map_and_compare(slot->buffer);
	else
		accepted += tolerate(gembuf_buffer_map_async(slot->buffer, GEMBUF_MAP_READ, 0,
							     WHOLE, count_report, NULL));
	gembuf_buffer_unmap(slot->buffer);
	pthread_mutex_unlock(&slot->mapping_lock);
}

static void pass_through_a_new_buffer(struct worker *worker)
{
	const bool reads = draw(worker, 2);
	struct gembuf_buffer *buffer = NULL;

	if (!tolerate(gembuf_buffer_create(test_device(), SIZE, reads ? USAGE_READBACK : USAGE_COPY,
					   0, &buffer)))
		return;
	if (reads) {
		copy_whole(any_slot(worker)->buffer, buffer);
		map_and_compare(buffer);
	} else {
		write_whole(worker, buffer);
		copy_whole(buffer, any_slot(worker)->buffer);
	}
	gembuf_buffer_unref(buffer);
}

static void watch_through_an_import(struct worker *worker)
{
	struct gembuf_buffer *import = NULL;
	int fd = -1;

	if (!tolerate(gembuf_buffer_export(any_slot(worker)->buffer, &fd)))
		return;
	if (tolerate(gembuf_buffer_import(test_device(), fd, 0, SIZE, USAGE_COPY, 0, &import))) {
		accepted += tolerate(gembuf_buffer_on_idle(import, count_report, NULL));
		gembuf_buffer_unref(import);
	}
	expect_eq(close(fd), 0);
}

static void write_behind_a_fence(struct worker *worker)
{
	struct gembuf_buffer *buffer = any_slot(worker)->buffer;
	const uint32_t access = draw(worker, 2) ? GEMBUF_ACCESS_READ : GEMBUF_ACCESS_WRITE;
	struct fence fence;

	fence_open(&fence);
	tolerate(gembuf_buffer_wait_fence(buffer, access, fence.fd));
	write_whole(worker, buffer);
	accepted += tolerate(gembuf_buffer_on_idle(buffer, count_report, NULL));
	fence_close(&fence);
}

static void use_and_release(int status, struct gembuf_buffer *buffer, size_t index, void *user_data)
{
	if (status == 0) {
		copy_whole(slots[index].buffer, buffer);
		tolerate(gembuf_pool_release(pool, index, -1));
	}
	count_report(status, user_data);
}

static void acquire(struct worker *worker)
{
	(void)worker;
	accepted += tolerate(gembuf_pool_acquire(pool, use_and_release, NULL));
}

static void finish_some_work(struct worker *worker)
{
	if (draw(worker, 4) == 0)
		tolerate(gembuf_queue_wait_idle(test_queue(), MILLISECOND));
	else if (draw(worker, 2))
		tolerate(gembuf_queue_submit(test_queue()));
	else
		accepted += tolerate(gembuf_queue_on_work_done(test_queue(), count_report, NULL));
}

static void dispatch(struct worker *worker)
{
	tolerate(gembuf_device_dispatch(test_device(), draw(worker, 8) ? 0 : MILLISECOND));
	expect_at_most(test_stat(GEMBUF_STAT_STAGING_HELD), 128 * KIB);
}

static void *make_calls(void *argument)
{
	static void (*const actions[])(struct worker * worker) = {
		write_any,
		clear_any,
		copy_any,
		map_any,
		pass_through_a_new_buffer,
		watch_through_an_import,
		write_behind_a_fence,
		acquire,
		finish_some_work,
		dispatch,
	};
	const size_t teardown = test_scaled(CALLS_BEFORE_TEARDOWN);

	for (unsigned int call = ++calls; call < teardown + 20 * THREADS; call = ++calls) {
		if (call == teardown) {
			is_torn_down = true;
			gembuf_device_destroy(test_device());
		}
		actions[draw(argument, ARRAY_SIZE(actions))](argument);
	}
	return NULL;
}

static void release_pool(void *unused)
{
	(void)unused;
	gembuf_pool_unref(pool);
}

TEST(many_threads_share_everything_until_teardown)
{
	pthread_t threads[THREADS];

	/* Small, so that writes wait for staging and are refused for parking. */
	use_budgets(128 * KIB, MIB);
	for (size_t i = 0; i < BUFFERS; i++) {
		slots[i].buffer = make_buffer(SIZE, USAGE_ALL, GEMBUF_BUFFER_SHARED);
		pthread_mutex_init(&slots[i].mapping_lock, NULL);
	}
	expect_ok(gembuf_pool_create(test_device(), SIZE, USAGE_COPY, 0, 3, &pool));
	test_defer(release_pool, NULL);

	for (uint32_t i = 0; i < THREADS; i++) {
		struct worker *worker = test_alloc(sizeof(*worker));

		worker->random = i * 2654435761U;
		threads[i] = start_thread(make_calls, worker);
	}
	for (size_t i = 0; i < THREADS; i++)
		join_thread(threads[i]);

	expect_eq(reported, accepted);
	expect_at_least(reported, 1);
	expect_at_least(compared, 1);
}
