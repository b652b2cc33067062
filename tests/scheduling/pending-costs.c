/* SPDX-License-Identifier: MIT */
/* What is pending shares descriptors, and what is idle has none. The benchmark has the times. */
#include "scheduling.h"

#include <unistd.h>

#define MANY 200

TEST(waits_for_one_file_share_a_descriptor_and_keep_their_places)
{
	struct gembuf_buffer *buffer = make_buffer(SIZE, USAGE_READBACK, 0);
	struct fence *fence = make_eventfd_fence();
	const int duplicate = keep_fd(dup(fence->fd));
	const size_t before = count_descriptors();

	for (uint32_t i = 1; i <= MANY; i++) {
		expect_ok(gembuf_buffer_wait_fence(buffer, WRITER, i % 2 ? fence->fd : duplicate));
		write_bytes(buffer, 0, &i, sizeof(i));
	}
	expect_at_most(count_descriptors(), before + 1);

	expect(stays_pending(request_idle(buffer)));
	fence_signal(fence);
	expect_contents(buffer, 0, &(uint32_t){ MANY }, 4);
}

TEST(eventfds_are_not_mistaken_for_one_file)
{
	struct gembuf_buffer *buffer = make_buffer(SIZE, USAGE_READBACK, 0);
	struct fence *first = block_for_ever(buffer);
	struct fence *second = block_for_ever(buffer);
	const struct outcome *idle = request_idle(buffer);

	fence_signal(first);
	expect(stays_pending(idle));
	fence_signal(second);
	expect_ok(await(idle));
}

TEST_EACH_HOLD(work_behind_one_fence_takes_few_descriptors)
{
	const struct client client = make_client(1);
	const struct hold writer = hold(client.buffer, WRITER, kind);
	const size_t before = count_descriptors();

	for (uint32_t i = 1; i <= MANY; i++) {
		write_bytes(client.buffer, 0, &i, sizeof(i));
		request_idle(client.buffer);
	}
	expect_at_most(count_descriptors(), before + 16);
	lift(writer);
	expect_contents(client.buffer, 0, &(uint32_t){ MANY }, 4);
}

TEST(dropped_waits_leave_no_descriptor)
{
	struct gembuf_buffer *buffer = make_buffer(SIZE, USAGE_READBACK, 0);
	struct fence *fences[MANY];

	for (size_t i = 0; i < MANY; i++)
		fences[i] = make_eventfd_fence();
	const size_t before = count_descriptors();

	for (size_t i = 0; i < MANY; i++)
		expect_ok(gembuf_buffer_wait_fence(buffer, WRITER, fences[i]->fd));
	expect_soon(library_sleeps_through(MOMENT));
	gembuf_buffer_destroy(buffer);
	expect_at_most(count_descriptors(), before);
}

TEST(a_timeline_that_nobody_waits_for_has_no_descriptor)
{
	struct gembuf_buffer *buffer = make_buffer(SIZE, USAGE_READBACK, 0);
	const size_t before = count_descriptors();

	for (size_t i = 0; i < MANY / 4; i++) {
		const struct hold point = hold(buffer, WRITER, BY_POINT);

		expect_ok(gembuf_buffer_signal_point(buffer, WRITER, point.timeline, 2));
		lift(point);
		await_point(point.timeline, 2);
	}
	expect_at_most(count_descriptors(), before);
}

TEST(many_points_of_a_timeline_share_a_descriptor_in_any_order)
{
	struct gembuf_timeline *timeline = make_timeline();
	const struct outcome *idle[MANY];
	struct gembuf_buffer *buffers[MANY];

	for (size_t i = 0; i < MANY; i++)
		buffers[i] = make_buffer(8, USAGE_READBACK, 0);
	const size_t before = count_descriptors();

	for (size_t i = 0; i < MANY; i++) {
		const size_t scrambled = i * 77 % MANY;

		expect_ok(gembuf_buffer_wait_point(buffers[scrambled], WRITER, timeline,
						   scrambled + 1));
		idle[scrambled] = request_idle(buffers[scrambled]);
	}
	expect_at_most(count_descriptors(), before + 1);

	for (size_t i = 0; i < MANY; i++) {
		expect_eq(idle[i]->calls, 0);
		expect_ok(gembuf_timeline_signal(timeline, i + 1));
		expect_ok(await(idle[i]));
	}
}
