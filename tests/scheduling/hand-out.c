/* SPDX-License-Identifier: MIT */
/* A pool hands a buffer out only if it is idle at that moment. */
#include "scheduling.h"

struct painter {
	uint8_t *pixels;
	struct outcome outcome;
};

static void paint_second_frame(int status, struct gembuf_buffer *buffer, size_t index, void *data)
{
	struct painter *painter = data;

	fill_pattern(painter->pixels, SIZE, 2);
	record_acquire(status, buffer, index, &painter->outcome);
}

TEST_EACH_HOLD(a_frame_is_not_handed_out_while_its_copy_is_parked)
{
	struct gembuf_pool *pool = make_pool(1);
	struct gembuf_buffer *frame = gembuf_pool_get_buffer(pool, 0);
	struct gembuf_buffer *record = make_client(9).buffer;
	struct painter *painter = test_alloc(sizeof(*painter));
	struct fence *shown = make_eventfd_fence();

	painter->pixels = map_descriptor(export_memory(frame), SIZE);
	expect_ok(await(request_acquire(pool)));
	fill_pattern(painter->pixels, SIZE, 1);
	expect_ok(gembuf_pool_release(pool, 0, shown->fd));
	expect_ok(gembuf_pool_acquire(pool, paint_second_frame, painter));

	const struct hold recorder = hold(record, WRITER, kind);

	copy_all(frame, record);
	fence_signal(shown);
	expect(stays_pending(&painter->outcome));
	lift(recorder);
	expect_ok(await(&painter->outcome));
	expect_contents(record, 0, make_pattern(SIZE, 1), SIZE);
}

TEST_EACH_HOLD(a_fence_that_comes_before_the_callback_delays_it)
{
	struct gembuf_pool *pool = make_pool(1);
	const struct outcome *acquire = request_acquire(pool);
	const struct hold reader = hold(gembuf_pool_get_buffer(pool, 0), READER, kind);

	expect(stays_pending(acquire));
	lift(reader);
	expect_ok(await(acquire));
}

TEST_EACH_HOLD(dispatch_outlasts_an_acquire_that_turns_out_busy)
{
	struct gembuf_pool *pool = make_pool(1);
	const struct outcome *acquire = request_acquire(pool);
	const struct hold reader = hold(gembuf_pool_get_buffer(pool, 0), READER, kind);
	const int64_t start = now_ns();

	expect_eq(gembuf_device_dispatch(test_device(), MOMENT), 0);
	expect_at_least(now_ns() - start, MOMENT);
	lift(reader);
	expect_ok(await(acquire));
}

TEST_EACH_HOLD(a_fence_that_comes_during_the_wait_delays_it)
{
	struct gembuf_pool *pool = make_pool(1);
	struct gembuf_buffer *frame = gembuf_pool_get_buffer(pool, 0);
	const struct hold first = hold(frame, READER, kind);
	const struct outcome *acquire = request_acquire(pool);
	const struct hold second = hold(frame, READER, kind);

	lift(first);
	expect(stays_pending(acquire));
	lift(second);
	expect_ok(await(acquire));
}

TEST_EACH_HOLD(take_passes_over_a_buffer_that_has_become_busy)
{
	struct gembuf_pool *pool = make_pool(2);
	const struct hold reader = hold(gembuf_pool_get_buffer(pool, 0), READER, kind);
	size_t index = SIZE_MAX;

	expect_ok(gembuf_pool_take(pool, PATIENCE, &index));
	expect_eq(index, 1);
	expect_result(gembuf_pool_take(pool, MOMENT, &index), -ETIME);
	lift(reader);
	expect_ok(gembuf_pool_take(pool, PATIENCE, &index));
	expect_eq(index, 0);
}

TEST(an_open_access_keeps_a_buffer_in_the_pool)
{
	struct gembuf_pool *pool = make_pool(1);
	struct gembuf_buffer *frame = gembuf_pool_get_buffer(pool, 0);
	const struct outcome *acquire = request_acquire(pool);
	void *bytes = NULL;

	expect_ok(gembuf_buffer_begin_access(frame, READER, PATIENCE, &bytes));
	expect(stays_pending(acquire));
	expect_ok(gembuf_buffer_end_access(frame, READER));
	expect_ok(await(acquire));
}

TEST(work_through_another_import_keeps_a_buffer_in_the_pool)
{
	struct gembuf_pool *pool = make_pool(1);
	struct gembuf_buffer *alias = import_all(export_memory(gembuf_pool_get_buffer(pool, 0)),
						 USAGE_ALL, 0);
	struct gembuf_buffer *record = make_buffer(SIZE, USAGE_READBACK, 0);
	const struct outcome *acquire = request_acquire(pool);
	struct fence *fence = block_for_ever(record);

	copy_all(alias, record);
	expect(stays_pending(acquire));
	fence_signal(fence);
	expect_ok(await(acquire));
}
