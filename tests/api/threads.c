/* SPDX-License-Identifier: MIT */
/* Calls from several threads. */
#include "steps.h"

#include <stdatomic.h>
#include <string.h>

#define THREADS 4

struct worker {
	struct gembuf_buffer *buffer;
	struct fence *fence;
	struct outcome *outcome;
	size_t index;
	int result;
};

static void run_workers(void *(*run)(void *worker), struct gembuf_buffer *buffer)
{
	struct worker workers[THREADS];
	pthread_t threads[THREADS];

	for (size_t i = 0; i < THREADS; i++) {
		workers[i] = (struct worker){ .buffer = buffer, .index = i };
		threads[i] = start_thread(run, &workers[i]);
	}
	for (size_t i = 0; i < THREADS; i++)
		join_thread(threads[i]);
}

static void *make_round_trips(void *argument)
{
	const struct worker *worker = argument;
	uint8_t data[40 * KIB];

	for (size_t round = 0; round < test_scaled(60); round++) {
		const size_t size = round % 2 ? sizeof(data) : 4 + 4 * round;
		struct gembuf_buffer *source = NULL, *target = NULL;

		memset(data, (int)(1 + worker->index + THREADS * round), size);
		expect_ok(gembuf_buffer_create(test_device(), size, USAGE_COPY, 0, &source));
		expect_ok(gembuf_buffer_create(test_device(), size, USAGE_READBACK, 0, &target));
		write_bytes(source, 0, data, size);
		copy_all(source, target);
		gembuf_buffer_unref(source);
		map_all(target, GEMBUF_MAP_READ);
		expect_bytes(get_const_range(target, 0, size), data, size);
		gembuf_buffer_unref(target);
	}
	return NULL;
}

TEST(threads_make_round_trips_side_by_side)
{
	run_workers(make_round_trips, NULL);
}

#define CONTESTED_SIZE (300 * KIB)

static void *fill_the_buffer(void *argument)
{
	static uint8_t data[THREADS][CONTESTED_SIZE];
	const struct worker *worker = argument;

	memset(data[worker->index], (int)worker->index + 1, CONTESTED_SIZE);
	write_bytes(worker->buffer, 0, data[worker->index], CONTESTED_SIZE);
	return NULL;
}

TEST(writes_from_several_threads_do_not_mix)
{
	/* Each write needs several pieces of staging, and waits in between. */
	use_budgets(64 * KIB, 0);

	struct gembuf_buffer *buffer = make_buffer(CONTESTED_SIZE, USAGE_READBACK, 0);

	for (size_t round = 0; round < test_scaled(10); round++) {
		run_workers(fill_the_buffer, buffer);

		const uint8_t *bytes = read_back(buffer, 0, CONTESTED_SIZE);

		expect(bytes[0] != 0);
		expect_bytes(bytes + 1, bytes, CONTESTED_SIZE - 1);
	}
}

static atomic_uint accepted, reported;

static void count_report(int status, void *user_data)
{
	(void)user_data;
	expect(status == 0 || status == -ECANCELED);
	reported++;
}

static void *fight_over_the_map(void *argument)
{
	const struct worker *worker = argument;

	for (size_t round = 0; round < test_scaled(300); round++) {
		const int write = gembuf_queue_write_buffer(test_queue(), worker->buffer, 0, "data",
							    4);
		const int map = gembuf_buffer_map_async(worker->buffer, GEMBUF_MAP_READ, 0, WHOLE,
							count_report, NULL);

		expect(write == 0 || write == -EBUSY);
		expect(map == 0 || map == -EBUSY);
		accepted += map == 0;
		expect_at_least(gembuf_device_dispatch(test_device(), 0), 0);
		gembuf_buffer_unmap(gembuf_buffer_ref(worker->buffer));
		gembuf_buffer_unref(worker->buffer);
	}
	return NULL;
}

TEST(racing_maps_and_unmaps_report_once_each)
{
	struct gembuf_buffer *buffer = make_buffer(8, USAGE_READBACK, 0);

	run_workers(fight_over_the_map, buffer);
	expect_ok(await(request_work_done()));
	expect_at_least(accepted, 1);
	expect_eq(reported, accepted);
	expect_contents(buffer, 0, "data", 4);
}

static void *map_blocking(void *argument)
{
	struct worker *worker = argument;

	worker->result = gembuf_buffer_map(worker->buffer, GEMBUF_MAP_READ, 0, WHOLE, PATIENCE);
	return NULL;
}

TEST(another_thread_ends_a_blocking_map)
{
	void (*const endings[])(struct gembuf_buffer *) = { gembuf_buffer_unmap,
							    gembuf_buffer_destroy };
	struct worker worker = { .buffer = make_buffer(8, USAGE_READBACK, 0) };

	block_for_ever(worker.buffer);
	for (size_t i = 0; i < ARRAY_SIZE(endings); i++) {
		const pthread_t thread = start_thread(map_blocking, &worker);

		expect_soon(gembuf_buffer_get_map_state(worker.buffer) == GEMBUF_MAP_PENDING);
		/* The blocked thread holds up nobody else. */
		expect_contents(make_buffer_with("data", 4, USAGE_COPY, 0), 0, "data", 4);
		endings[i](worker.buffer);
		join_thread(thread);
		expect_eq(worker.result, -ECANCELED);
	}
}

static void *dispatch_once(void *argument)
{
	struct worker *worker = argument;

	worker->result = gembuf_device_dispatch(test_device(), PATIENCE);
	return NULL;
}

TEST(a_request_wakes_a_thread_that_waits_in_dispatch)
{
	struct worker worker = { 0 };
	const pthread_t thread = start_thread(dispatch_once, &worker);

	sleep_ns(MOMENT);

	const struct outcome *done = request_work_done();

	join_thread(thread);
	expect_eq(worker.result, 1);
	expect_eq(done->calls, 1);
}

static void *request_and_exit(void *argument)
{
	struct worker *worker = argument;

	expect_ok(gembuf_buffer_wait_fence(worker->buffer, GEMBUF_ACCESS_WRITE, worker->fence->fd));
	write_bytes(worker->buffer, 0, "data", 4);
	expect_ok(gembuf_buffer_map_async(worker->buffer, GEMBUF_MAP_READ, 0, WHOLE, record_outcome,
					  worker->outcome));
	return NULL;
}

TEST(a_wait_outlives_the_thread_that_asked_for_it)
{
	struct worker worker = {
		.buffer = make_buffer(8, USAGE_READBACK, 0),
		.fence = make_fence(),
		.outcome = make_outcome(),
	};

	join_thread(start_thread(request_and_exit, &worker));
	expect(stays_pending(worker.outcome));
	fence_signal(worker.fence);
	expect_ok(await(worker.outcome));
	expect_bytes(get_const_range(worker.buffer, 0, 4), "data", 4);
}

static void *create_a_device(void *out)
{
	expect_ok(gembuf_device_create(NULL, out));
	return NULL;
}

TEST(a_device_outlives_the_thread_that_created_it)
{
	struct gembuf_device *device = NULL;
	struct gembuf_buffer *buffer = NULL;
	struct outcome *idle = make_outcome();

	join_thread(start_thread(create_a_device, &device));

	struct fence *fence = make_fence();

	expect_ok(gembuf_buffer_create(device, 8, USAGE_COPY, 0, &buffer));
	keep_buffer(buffer);
	gembuf_device_unref(device);
	expect_ok(gembuf_buffer_wait_fence(buffer, GEMBUF_ACCESS_WRITE, fence->fd));
	expect_ok(gembuf_buffer_on_idle(buffer, record_outcome, idle));
	fence_signal(fence);
	expect_eq(gembuf_device_dispatch(device, PATIENCE), 1);
	expect_ok(idle->status);
}

static void *fail_differently(void *buffer)
{
	expect(gembuf_last_error());
	expect_refusal(gembuf_buffer_map(buffer, GEMBUF_MAP_READ, 20, 4, 0), -EINVAL, "offset 20");
	return NULL;
}

TEST(each_thread_has_its_own_last_error)
{
	struct gembuf_buffer *buffer = make_buffer(64, USAGE_READBACK, 0);

	expect_result(gembuf_buffer_map(buffer, GEMBUF_MAP_READ, 12, 4, 0), -EINVAL);
	join_thread(start_thread(fail_differently, buffer));
	write_bytes(buffer, 0, "data", 4);
	expect_words(gembuf_last_error(), "offset 12");
}
