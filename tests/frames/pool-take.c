/* SPDX-License-Identifier: MIT */
/* Pools without callbacks: taking a buffer, and growing. */
#include "steps.h"

#include <drm_fourcc.h>

#define SIZE 256

struct taker {
	struct gembuf_pool *pool;
	int result;
	size_t index;
};

static void drop_pool(void *pool)
{
	gembuf_pool_unref(pool);
}

static struct gembuf_pool *make_pool(size_t count)
{
	struct gembuf_pool *pool = NULL;

	expect_ok(gembuf_pool_create(test_device(), SIZE, USAGE_ALL, 0, count, &pool));
	test_defer(drop_pool, pool);
	return pool;
}

static size_t take(struct gembuf_pool *pool, int64_t timeout_ns)
{
	size_t index = SIZE_MAX;

	expect_ok(gembuf_pool_take(pool, timeout_ns, &index));
	return index;
}

static void expect_none_free(struct gembuf_pool *pool, int64_t timeout_ns)
{
	size_t index = SIZE_MAX;

	expect_result(gembuf_pool_take(pool, timeout_ns, &index), -ETIME);
	expect_eq(index, SIZE_MAX);
}

static void *run_taker(void *argument)
{
	struct taker *taker = argument;

	taker->result = gembuf_pool_take(taker->pool, PATIENCE, &taker->index);
	return NULL;
}

static void record_grant(int status, struct gembuf_buffer *buffer, size_t index, void *outcome)
{
	(void)buffer;
	record_outcome(status < 0 ? status : (int)index, outcome);
}

TEST(each_buffer_is_taken_once_and_no_callback_runs)
{
	struct gembuf_pool *pool = make_pool(2);
	const struct outcome *bystander = request_work_done();
	const size_t first = take(pool, 0);

	expect_eq(take(pool, 0), 1 - first);
	expect_none_free(pool, 0);
	expect_none_free(pool, MOMENT);
	expect_ok(gembuf_pool_release(pool, first, -1));
	expect_eq(take(pool, 0), first);
	expect_eq(bystander->calls, 0);
	expect_ok(await(bystander));
}

TEST(a_take_waits_for_the_release_fence_and_the_work_behind_it)
{
	struct gembuf_pool *pool = make_pool(2);
	struct fence *fences[] = { make_eventfd_fence(), make_eventfd_fence() };
	const uint8_t *pixels = make_pattern(SIZE, 1);
	struct gembuf_buffer *second = gembuf_pool_get_buffer(pool, 1);

	take(pool, 0);
	take(pool, 0);
	expect_ok(gembuf_buffer_wait_fence(second, GEMBUF_ACCESS_READ, fences[1]->fd));
	write_bytes(second, 0, pixels, SIZE);
	for (size_t i = 0; i < 2; i++)
		expect_ok(gembuf_pool_release(pool, i, fences[i]->fd));
	expect_none_free(pool, MOMENT);

	fence_signal(fences[1]);
	expect_eq(take(pool, PATIENCE), 1);
	expect_ok(gembuf_buffer_map(second, GEMBUF_MAP_READ, 0, SIZE, 0));
	expect_bytes(get_const_range(second, 0, SIZE), pixels, SIZE);
}

TEST(a_blocked_take_wakes_for_a_release_a_new_buffer_and_teardown)
{
	struct gembuf_device *device = use_own_device(NULL);
	struct taker taker = { .pool = make_pool(1) };

	take(taker.pool, 0);
	for (size_t turn = 0; turn < 3; turn++) {
		const pthread_t thread = start_thread(run_taker, &taker);

		sleep_ns(MOMENT);
		if (turn == 0)
			expect_ok(gembuf_pool_release(taker.pool, 0, -1));
		else if (turn == 1)
			expect_ok(gembuf_pool_grow(taker.pool, 1));
		else
			gembuf_device_destroy(device);
		join_thread(thread);
		expect_eq(taker.result, turn < 2 ? 0 : -ENODEV);
		expect_eq(taker.index, turn > 0);
	}
	expect_result(gembuf_pool_grow(taker.pool, 1), -ENODEV);
}

/* Such a buffer cannot be released, so the take might never end. */
TEST(a_blocked_take_fails_when_a_buffer_is_abandoned)
{
	struct taker taker = { .pool = make_pool(1) };

	take(taker.pool, 0);
	const pthread_t thread = start_thread(run_taker, &taker);
	const int64_t start = now_ns();

	sleep_ns(MOMENT);
	expect_eq(gembuf_buffer_abandon(gembuf_pool_get_buffer(taker.pool, 0)), 0);
	join_thread(thread);
	expect_eq(taker.result, -EINVAL);
	expect_at_most(now_ns() - start, PATIENCE / 2);
}

TEST(growing_keeps_indices_and_serves_waiting_acquires)
{
	struct outcome *grant = make_outcome();
	struct gembuf_layout layout;
	struct gembuf_pool *pool = NULL;

	expect_ok(gembuf_layout_compute(DRM_FORMAT_NV12, DRM_FORMAT_MOD_LINEAR, 35, 19, 0, 0,
					&layout));
	expect_ok(gembuf_pool_create_frames(test_device(), &layout, USAGE_ALL, 0, 1, &pool));
	test_defer(drop_pool, pool);

	struct gembuf_buffer *first = gembuf_pool_get_buffer(pool, take(pool, 0));

	expect_ok(gembuf_pool_acquire(pool, record_grant, grant));
	expect(stays_pending(grant));
	expect_ok(gembuf_pool_grow(pool, 2));

	const int granted = await(grant);

	expect(granted == 1 || granted == 2);
	expect_eq(take(pool, 0), 3 - granted);
	expect(gembuf_pool_get_buffer(pool, 0) == first && !gembuf_pool_get_buffer(pool, 3));
	expect_eq(gembuf_buffer_get_size(gembuf_pool_get_buffer(pool, 2)), layout.size);
	expect_eq(gembuf_buffer_get_usage(gembuf_pool_get_buffer(pool, 2)), USAGE_ALL);
	expect_contents(gembuf_pool_get_buffer(pool, 2), 0, NULL, (size_t)layout.size);
	export_memory(gembuf_pool_get_buffer(pool, 2));
}

TEST(a_refused_growth_adds_nothing)
{
	struct gembuf_pool *pool = make_pool(2);
	size_t index;

	expect_refusal(gembuf_pool_grow(pool, 255), -EINVAL, "256");
	expect_result(gembuf_pool_grow(pool, SIZE_MAX), -EINVAL);
	expect_result(gembuf_pool_grow(NULL, 1), -EINVAL);
	expect_ok(gembuf_pool_grow(pool, 0));
	expect(!gembuf_pool_get_buffer(pool, 2));
	expect_result(gembuf_pool_take(pool, 0, NULL), -EINVAL);
	expect_result(gembuf_pool_take(NULL, 0, &index), -EINVAL);
}
