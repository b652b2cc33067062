/* SPDX-License-Identifier: MIT */
/* -EIO goes to the first request that waited for the failed fence. */
#include "scheduling.h"

#include <fcntl.h>
#include <unistd.h>

/* A pipe whose write end closes counts as a failed fence. Returns that end. */
static int hold_by_pipe(struct gembuf_buffer *buffer)
{
	int ends[2];

	expect_eq(pipe2(ends, O_CLOEXEC), 0);
	expect_ok(gembuf_buffer_wait_fence(buffer, WRITER, keep_fd(ends[0])));
	return ends[1];
}

/* Returns when the library has heard of it, and runs no callback. */
static void fail_fence(int write_end)
{
	const size_t descriptors = count_descriptors();

	close(write_end);
	expect_soon(count_descriptors() <= descriptors - 2);
}

static struct gembuf_buffer *make_idle_buffer(void)
{
	struct gembuf_buffer *buffer = make_client(1).buffer;

	finish_work();
	return buffer;
}

TEST(an_earlier_idle_request_is_spared_and_the_map_fails)
{
	struct gembuf_buffer *buffer = make_idle_buffer();
	const struct outcome *idle = request_idle(buffer);
	const int fence = hold_by_pipe(buffer);
	const struct outcome *map = request_map(buffer, GEMBUF_MAP_READ);

	fail_fence(fence);
	expect_ok(await(idle));
	expect_result(await(map), -EIO);
	expect_words(map->message, "fence");
	expect_eq(gembuf_buffer_get_map_state(buffer), GEMBUF_UNMAPPED);
}

TEST(an_earlier_map_is_spared_and_the_idle_request_fails)
{
	struct gembuf_buffer *buffer = make_idle_buffer();
	const struct outcome *map = request_map(buffer, GEMBUF_MAP_READ);
	const int fence = hold_by_pipe(buffer);
	const struct outcome *idle = request_idle(buffer);

	fail_fence(fence);
	expect_ok(await(map));
	expect_result(await(idle), -EIO);
}

TEST_EACH_HOLD(a_request_behind_an_earlier_fence_is_spared)
{
	struct gembuf_buffer *buffer = make_idle_buffer();
	const struct hold good = hold(buffer, WRITER, kind);
	const struct outcome *before = request_idle(buffer);
	const int fence = hold_by_pipe(buffer);
	const struct outcome *after = request_idle(buffer);

	fail_fence(fence);
	lift(good);
	expect_ok(await(before));
	expect_result(await(after), -EIO);
}

TEST(two_failures_reach_their_own_requests_in_any_order)
{
	struct gembuf_buffer *buffer = make_idle_buffer();
	const int first_fence = hold_by_pipe(buffer);
	const struct outcome *first = request_idle(buffer);
	const int second_fence = hold_by_pipe(buffer);
	const struct outcome *second = request_idle(buffer);

	fail_fence(second_fence);
	fail_fence(first_fence);
	expect_result(await(first), -EIO);
	expect_result(await(second), -EIO);
	expect_ok(await(request_idle(buffer)));
}

TEST(a_failure_waits_for_the_next_blocking_map_or_access)
{
	struct gembuf_buffer *buffer = make_idle_buffer();
	const struct outcome *earlier = request_idle(buffer);
	void *bytes = UNTOUCHED;

	fail_fence(hold_by_pipe(buffer));
	expect_ok(await(earlier));
	expect_ok(await(request_work_done()));
	expect_result(gembuf_buffer_map(buffer, GEMBUF_MAP_READ, 0, WHOLE, PATIENCE), -EIO);

	fail_fence(hold_by_pipe(buffer));
	expect_refusal(gembuf_buffer_begin_access(buffer, READER, PATIENCE, &bytes), -EIO, "fence");
	expect(bytes == UNTOUCHED);
	expect_result(gembuf_buffer_end_access(buffer, READER), -EINVAL);
	expect_ok(gembuf_buffer_map(buffer, GEMBUF_MAP_WRITE, 0, WHOLE, PATIENCE));
}

TEST(a_cancelled_map_passes_the_failure_on)
{
	struct gembuf_buffer *buffer = make_idle_buffer();
	const int fence = hold_by_pipe(buffer);
	const struct outcome *map = request_map(buffer, GEMBUF_MAP_READ);

	fail_fence(fence);
	gembuf_buffer_unmap(buffer);
	expect_result(await(map), -ECANCELED);
	expect_result(await(request_idle(buffer)), -EIO);
}

TEST(a_cancelled_map_passes_the_failure_to_a_request_that_is_due)
{
	struct gembuf_buffer *buffer = make_idle_buffer();
	const int fence = hold_by_pipe(buffer);
	const struct outcome *map = request_map(buffer, GEMBUF_MAP_READ);
	const struct outcome *idle = request_idle(buffer);

	fail_fence(fence);
	gembuf_buffer_unmap(buffer);
	expect_result(await(map), -ECANCELED);
	expect_result(await(idle), -EIO);
	expect_ok(await(request_idle(buffer)));
}

TEST(a_map_that_times_out_passes_the_failure_on)
{
	struct gembuf_buffer *buffer = make_idle_buffer();
	struct fence *good = block_for_ever(buffer);

	fail_fence(hold_by_pipe(buffer));
	expect_result(gembuf_buffer_map(buffer, GEMBUF_MAP_READ, 0, WHOLE, 0), -ETIME);
	fence_signal(good);
	expect_result(await(request_idle(buffer)), -EIO);
}
