/* SPDX-License-Identifier: MIT */
/* Acquire and release points on DRM syncobj timelines. */
#include "sharing.h"

#include <fcntl.h>
#include <string.h>
#include <xf86drm.h>

TEST(a_timeline_is_signalled_and_queried_from_the_cpu)
{
	const uint64_t far = (UINT64_C(1) << 40) + 1;
	struct gembuf_timeline *timeline = make_timeline();

	expect_eq(query_point(timeline), 0);
	expect_ok(gembuf_timeline_signal(timeline, 5));
	expect_eq(query_point(timeline), 5);
	expect_ok(gembuf_timeline_signal(timeline, far));
	expect_eq(query_point(timeline), far);
}

TEST(a_timeline_never_goes_back)
{
	struct gembuf_timeline *timeline = make_timeline();
	struct gembuf_buffer *buffer = make_buffer(8, USAGE_READBACK, 0);

	expect_ok(gembuf_timeline_signal(timeline, 5));
	expect_ok(gembuf_timeline_signal(timeline, 3));
	expect_eq(query_point(timeline), 5);
	/* To the kernel, point 0 means "replace the whole timeline". */
	expect_ok(gembuf_timeline_signal(timeline, 0));
	signal_point(buffer, WRITER, timeline, 0);
	finish_work();
	expect_eq(query_point(timeline), 5);
}

TEST(an_exported_timeline_is_a_syncobj)
{
	struct syncobj theirs = make_syncobj();
	struct gembuf_timeline *timeline = make_timeline();
	uint64_t point = 9;
	int fd = -1;

	expect_ok(gembuf_timeline_export(timeline, &fd));
	expect_eq(fcntl(keep_fd(fd), F_GETFD), FD_CLOEXEC);
	expect_eq(drmSyncobjFDToHandle(theirs.node, fd, &theirs.handle), 0);

	expect_ok(gembuf_timeline_signal(timeline, 4));
	expect_eq(syncobj_query(theirs), 4);
	expect_eq(drmSyncobjTimelineSignal(theirs.node, &theirs.handle, &point, 1), 0);
	expect_eq(query_point(timeline), 9);
	expect_eq(query_point(import_timeline(fd)), 9);
}

TEST(a_point_is_awaited_before_and_after_it_gets_a_fence)
{
	const uint8_t *frame = make_pattern(SIZE, 1);
	const struct syncobj client = make_syncobj();
	const struct foreign foreign = import_foreign(make_foreign_memory(SIZE), 0);
	struct gembuf_buffer *copy = make_buffer(SIZE, USAGE_READBACK, 0);

	wait_point(foreign.buffer, WRITER, import_timeline(client.fd), 2);
	copy_all(foreign.buffer, copy);

	const struct outcome *map = request_map(copy, GEMBUF_MAP_READ);
	struct fence *earlier = make_fence(), *fence = make_fence();

	expect(stays_pending(map));
	syncobj_submit(client, 1, earlier);
	fence_signal(earlier);
	expect(stays_pending(map));
	syncobj_submit(client, 2, fence);
	expect(stays_pending(map));

	memcpy(foreign.bytes, frame, SIZE);
	fence_signal(fence);
	expect_ok(await(map));
	expect_bytes(get_const_range(copy, 0, SIZE), frame, SIZE);
}

/* The kernel's own wait for a point to be submitted blocks for 5 seconds, or for ever. */
TEST(a_point_that_never_gets_a_fence_freezes_nothing)
{
	struct gembuf_timeline *acquire = make_timeline(), *release = make_timeline();
	struct gembuf_buffer *client = make_buffer(8, USAGE_READBACK, 0);
	int fd = -2;

	wait_point(client, WRITER, acquire, 1);
	write_bytes(client, 0, "data", 4);
	signal_point(client, WRITER, release, 1);
	expect_result(gembuf_buffer_export_fence(client, READER, &fd), -EAGAIN);
	expect_ok(gembuf_queue_submit(test_queue()));

	const struct outcome *map = request_map(client, GEMBUF_MAP_READ);

	expect_others_to_work();
	expect(stays_pending(map));
	expect_eq(query_point(release), 0);

	gembuf_buffer_destroy(client);
	expect_result(await(map), -ECANCELED);
	await_point(release, 1);
}

TEST(a_later_point_stands_for_the_earlier_ones)
{
	struct gembuf_timeline *timeline = make_timeline();
	struct gembuf_buffer *buffers[3];

	for (size_t i = 0; i < ARRAY_SIZE(buffers); i++) {
		buffers[i] = make_buffer(8, USAGE_READBACK, 0);
		wait_point(buffers[i], WRITER, timeline, 10 * (i + 1));
	}
	expect_ok(gembuf_timeline_signal(timeline, 25));
	map_all(buffers[0], GEMBUF_MAP_READ);
	map_all(buffers[1], GEMBUF_MAP_READ);
	expect(map_waits(buffers[2], GEMBUF_MAP_READ));
}

TEST(a_point_that_has_signalled_holds_nothing)
{
	struct gembuf_timeline *timeline = make_timeline();
	struct gembuf_buffer *buffer = make_buffer(8, USAGE_READBACK, 0);

	wait_point(buffer, WRITER, timeline, 0);
	expect_contents(buffer, 0, NULL, 8);
	expect_ok(gembuf_timeline_signal(timeline, 3));
	wait_point(buffer, WRITER, timeline, 3);
	write_bytes(buffer, 0, "data", 4);
	expect_contents(buffer, 0, "data", 4);
}

TEST(a_readers_point_holds_only_our_writes)
{
	struct gembuf_timeline *timeline = make_timeline();
	struct gembuf_buffer *buffer = make_buffer(8, USAGE_ALL, GEMBUF_BUFFER_SHARED);

	wait_point(buffer, READER, timeline, 1);
	expect_contents(buffer, 0, NULL, 8);
	expect(map_waits(buffer, GEMBUF_MAP_WRITE));
	expect_ok(gembuf_timeline_signal(timeline, 1));
	map_all(buffer, GEMBUF_MAP_WRITE);
}

TEST(a_promised_point_follows_our_work_with_no_further_call)
{
	const uint8_t *data = make_pattern(SIZE, 1);
	struct gembuf_timeline *timeline = make_timeline();
	const struct foreign foreign = import_foreign(make_foreign_memory(SIZE), 0);

	signal_point(foreign.buffer, READER, timeline, 1);
	await_point(timeline, 1);

	copy_all(make_buffer_with(data, SIZE, USAGE_COPY, 0), foreign.buffer);
	signal_point(foreign.buffer, READER, timeline, 2);
	await_point(timeline, 2);
	expect_bytes(foreign.bytes, data, SIZE);

	struct fence *fence = block(foreign.buffer, READER);

	write_bytes(foreign.buffer, 0, "data", 4);
	signal_point(foreign.buffer, READER, timeline, 3);
	expect(point_waits(timeline, 3));
	fence_signal(fence);
	await_point(timeline, 3);
	expect_bytes(foreign.bytes, "data", 4);
}

TEST(a_promised_point_waits_only_for_what_conflicts)
{
	struct gembuf_timeline *for_reader = make_timeline(), *for_writer = make_timeline();
	struct gembuf_buffer *source = make_buffer(8, USAGE_COPY, 0);
	struct gembuf_buffer *target = make_buffer(8, USAGE_COPY, 0);
	struct fence *fence = block_for_ever(target);

	copy_all(source, target);
	signal_point(source, WRITER, for_writer, 1);
	signal_point(source, READER, for_reader, 1);
	await_point(for_reader, 1);
	expect(point_waits(for_writer, 1));

	/* Nor for what comes after the promise. */
	block_for_ever(source);
	write_bytes(source, 0, "data", 4);
	fence_signal(fence);
	await_point(for_writer, 1);
}

/* A later point stands for the earlier ones, so it must not signal before them. */
TEST(promised_points_of_one_timeline_signal_in_order)
{
	struct gembuf_timeline *timeline = make_timeline();
	struct gembuf_buffer *slow = make_buffer(8, USAGE_COPY, 0);
	struct fence *fence = block(slow, WRITER);

	write_bytes(slow, 0, "data", 4);
	signal_point(slow, READER, timeline, 1);
	signal_point(make_buffer(8, USAGE_COPY, 0), READER, timeline, 2);
	expect(point_waits(timeline, 1));
	fence_signal(fence);
	await_point(timeline, 2);
}

TEST(points_chain_one_buffer_to_another)
{
	struct gembuf_timeline *timeline = make_timeline();
	struct gembuf_buffer *first = make_buffer(8, USAGE_COPY, 0);
	struct gembuf_buffer *second = make_buffer(8, USAGE_READBACK, 0);

	wait_point(second, WRITER, timeline, 2);
	write_bytes(second, 0, "two.", 4);
	wait_point(first, WRITER, timeline, 1);
	write_bytes(first, 0, "one.", 4);
	signal_point(first, READER, timeline, 2);
	expect(map_waits(second, GEMBUF_MAP_READ));
	expect_ok(gembuf_timeline_signal(timeline, 1));
	expect_contents(second, 0, "two.", 4);
}

TEST(waits_and_signals_outlive_their_timeline)
{
	struct syncobj client = make_syncobj();
	struct gembuf_buffer *buffer = make_buffer(8, USAGE_READBACK, 0);
	struct gembuf_timeline *timeline = NULL;
	uint64_t point = 1;

	expect_ok(gembuf_timeline_import(test_device(), client.fd, &timeline));
	wait_point(buffer, WRITER, timeline, 1);
	write_bytes(buffer, 0, "data", 4);
	signal_point(buffer, WRITER, timeline, 2);
	gembuf_timeline_unref(timeline);
	expect(work_waits());

	expect_eq(drmSyncobjTimelineSignal(client.node, &client.handle, &point, 1), 0);
	expect_soon(syncobj_query(client) == 2);
	expect_contents(buffer, 0, "data", 4);
}

TEST(a_submitted_point_can_be_exported_as_a_fence)
{
	const struct syncobj client = make_syncobj();
	struct gembuf_buffer *buffer = make_buffer(8, USAGE_COPY, 0);
	struct fence *fence = make_fence();
	int fd = -2;

	wait_point(buffer, WRITER, import_timeline(client.fd), 1);
	expect_result(gembuf_buffer_export_fence(buffer, READER, &fd), -EAGAIN);
	syncobj_submit(client, 1, fence);
	fd = export_fence(buffer, READER);
	expect(fd >= 0 && !is_readable(fd, 0));
	fence_signal(fence);
	expect(is_readable(fd, PATIENCE));
}

TEST(timeline_calls_check_their_arguments)
{
	struct gembuf_timeline *timeline = make_timeline(), *refused = UNTOUCHED;
	struct gembuf_buffer *buffer = make_buffer(8, USAGE_COPY, 0);
	struct gembuf_buffer *stranger = make_stranger(8, USAGE_COPY);

	expect_refusal(gembuf_timeline_import(test_device(), make_fence()->fd, &refused), -EINVAL,
		       "syncobj");
	expect_result(gembuf_timeline_import(test_device(), -1, &refused), -EINVAL);
	expect(refused == UNTOUCHED);

	expect_refusal(gembuf_buffer_wait_point(buffer, 0, timeline, 1), -EINVAL, "access");
	expect_refusal(gembuf_buffer_signal_point(buffer, 4, timeline, 1), -EINVAL, "access");
	expect_refusal(gembuf_buffer_wait_point(stranger, WRITER, timeline, 1), -EINVAL, "device");
	expect_refusal(gembuf_buffer_signal_point(stranger, WRITER, timeline, 1), -EINVAL,
		       "device");
	gembuf_buffer_destroy(buffer);
	expect_refusal(gembuf_buffer_wait_point(buffer, WRITER, timeline, 1), -EINVAL, "destroyed");
	expect_refusal(gembuf_buffer_signal_point(buffer, WRITER, timeline, 1), -EINVAL,
		       "destroyed");
	expect_eq(query_point(timeline), 0);
}

TEST(without_timelines_only_the_timeline_calls_are_refused)
{
	struct gembuf_timeline *timeline = UNTOUCHED;

	spy_hide_timelines();
	if (have_timelines())
		use_own_device(NULL);
	expect(!have_timelines());
	expect_refusal(gembuf_timeline_create(test_device(), &timeline), -EOPNOTSUPP, "timeline",
		       "node");
	expect_refusal(gembuf_timeline_import(test_device(), make_memfd(8), &timeline), -EOPNOTSUPP,
		       "timeline", "node");
	expect(timeline == UNTOUCHED);

	struct gembuf_buffer *buffer = make_buffer(8, USAGE_READBACK, 0);
	struct fence *fence = block(buffer, WRITER);

	write_bytes(buffer, 0, "data", 4);
	expect_others_to_work();
	expect(map_waits(buffer, GEMBUF_MAP_READ));
	fence_signal(fence);
	expect_contents(buffer, 0, "data", 4);
}
