/* SPDX-License-Identifier: MIT */
/* Promised points signal in order on a syncobj, by whichever handles they were promised. */
#include "scheduling.h"

static int export_timeline(struct gembuf_timeline *timeline)
{
	int fd = -1;

	expect_ok(gembuf_timeline_export(timeline, &fd));
	return keep_fd(fd);
}

static void release_timeline(void *timeline)
{
	gembuf_timeline_unref(timeline);
}

static struct gembuf_timeline *import_timeline(int fd)
{
	struct gembuf_timeline *timeline = NULL;

	expect_ok(gembuf_timeline_import(test_device(), fd, &timeline));
	test_defer(release_timeline, timeline);
	return timeline;
}

/* Returns the fence behind which the point waits. */
static struct fence *promise_late(struct gembuf_timeline *timeline, uint64_t point)
{
	struct gembuf_buffer *buffer = make_buffer(8, USAGE_COPY, 0);
	struct fence *fence = block_for_ever(buffer);

	expect_ok(gembuf_buffer_signal_point(buffer, WRITER, timeline, point));
	return fence;
}

static void promise_now(struct gembuf_timeline *timeline, uint64_t point)
{
	struct gembuf_buffer *buffer = make_buffer(8, USAGE_COPY, 0);

	expect_ok(gembuf_buffer_signal_point(buffer, WRITER, timeline, point));
	expect_ok(await(request_idle(buffer)));
}

static void expect_one_order(struct gembuf_timeline *first, struct gembuf_timeline *second)
{
	const uint64_t start = query_point(first);
	struct fence *fence = promise_late(first, start + 1);

	promise_now(second, start + 2);
	expect_eq(query_point(first), start);
	fence_signal(fence);
	await_point(first, start + 2);
}

TEST(one_descriptor_imported_twice)
{
	const int fd = export_timeline(make_timeline());
	struct gembuf_timeline *one = import_timeline(fd);
	struct gembuf_timeline *other = import_timeline(fd);

	expect_one_order(one, other);
	expect_one_order(other, one);
}

TEST(two_exports_of_one_syncobj)
{
	struct gembuf_timeline *timeline = make_timeline();
	struct gembuf_timeline *first = import_timeline(export_timeline(timeline));

	expect_ok(gembuf_timeline_signal(timeline, 7));
	expect_one_order(first, import_timeline(export_timeline(timeline)));
}

TEST(an_import_of_our_own_export)
{
	struct gembuf_timeline *timeline = make_timeline();
	struct gembuf_timeline *alias = import_timeline(export_timeline(timeline));

	expect_one_order(timeline, alias);
	expect_one_order(alias, timeline);
}

TEST(an_export_made_while_a_promise_is_pending)
{
	struct gembuf_timeline *timeline = make_timeline();
	struct fence *fence = promise_late(timeline, 1);

	promise_now(import_timeline(export_timeline(timeline)), 2);
	expect_eq(query_point(timeline), 0);
	fence_signal(fence);
	await_point(timeline, 2);
}

TEST(a_handle_that_has_gone_keeps_its_place)
{
	const int fd = export_timeline(make_timeline());
	struct gembuf_timeline *gone = NULL;

	expect_ok(gembuf_timeline_import(test_device(), fd, &gone));
	struct fence *fence = promise_late(gone, 1);
	gembuf_timeline_unref(gone);

	struct gembuf_timeline *timeline = import_timeline(fd);

	promise_now(timeline, 2);
	expect_eq(query_point(timeline), 0);
	fence_signal(fence);
	await_point(timeline, 2);
}

TEST(one_point_promised_by_two_handles_waits_for_both)
{
	const int fd = export_timeline(make_timeline());
	struct gembuf_timeline *timeline = import_timeline(fd);
	struct fence *fence = promise_late(timeline, 1);

	promise_now(import_timeline(fd), 1);
	expect_eq(query_point(timeline), 0);
	fence_signal(fence);
	await_point(timeline, 1);
}

TEST(different_syncobjs_do_not_wait_for_each_other)
{
	struct gembuf_timeline *stalled = import_timeline(export_timeline(make_timeline()));
	struct gembuf_timeline *other = import_timeline(export_timeline(make_timeline()));

	promise_late(stalled, 1);
	promise_now(other, 2);
	await_point(other, 2);
	expect_eq(query_point(stalled), 0);
}
