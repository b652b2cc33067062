/* SPDX-License-Identifier: MIT */
/* A request or an operation waits for the fences that came before it, never for later ones. */
#include "scheduling.h"

#include "sync/sync-file.h"

/* NOLINTBEGIN(bugprone-reserved-identifier,cert-dcl37-c,cert-dcl51-cpp): the linker's names */
__typeof__(gb_sync_file_is_covered) __wrap_gb_sync_file_is_covered, __real_gb_sync_file_is_covered;

/* Each vgem fence has a queue of its own. A client's GPU puts them all on one. */
static _Thread_local bool fences_share_a_queue;

bool __wrap_gb_sync_file_is_covered(int fd, int ours)
{
	return fences_share_a_queue || __real_gb_sync_file_is_covered(fd, ours);
}
/* NOLINTEND(bugprone-reserved-identifier,cert-dcl37-c,cert-dcl51-cpp) */

static void separate_queues(void *unused)
{
	(void)unused;
	fences_share_a_queue = false;
}

/* Holds the buffer anew, and only then lifts the earlier hold. */
static struct hold draw_next_frame(struct gembuf_buffer *buffer, struct hold earlier,
				   enum hold_kind kind)
{
	const struct hold later = hold(buffer, WRITER, kind);

	lift(earlier);
	return later;
}

TEST_EACH_HOLD(a_map_reports_at_the_first_fence)
{
	struct gembuf_buffer *buffer = make_client(1).buffer;
	const struct hold first = hold(buffer, WRITER, kind);
	const struct outcome *map = request_map(buffer, GEMBUF_MAP_READ);
	const struct hold second = draw_next_frame(buffer, first, kind);

	expect_ok(await(map));
	gembuf_buffer_unmap(buffer);
	expect(is_held(second));
}

TEST_EACH_HOLD(each_idle_request_reports_at_its_own_fence)
{
	struct gembuf_buffer *buffer = make_client(1).buffer;
	struct hold holds[4];
	const struct outcome *idle[ARRAY_SIZE(holds)];

	for (size_t i = 0; i < ARRAY_SIZE(holds); i++) {
		holds[i] = hold(buffer, WRITER, kind);
		idle[i] = request_idle(buffer);
	}
	for (size_t i = 0; i < ARRAY_SIZE(holds); i++) {
		expect(stays_pending(idle[i]));
		expect(is_held(holds[i]));
		lift(holds[i]);
		expect_ok(await(idle[i]));
	}
}

TEST_EACH_HOLD(a_point_signals_at_the_first_fence)
{
	struct gembuf_timeline *timeline = make_timeline();
	struct gembuf_buffer *buffer = make_client(1).buffer;
	const struct hold first = hold(buffer, WRITER, kind);

	expect_ok(gembuf_buffer_signal_point(buffer, WRITER, timeline, 1));
	const struct hold second = draw_next_frame(buffer, first, kind);

	await_point(timeline, 1);
	expect(is_held(second));
}

TEST_EACH_HOLD(a_copy_runs_at_the_first_fence)
{
	const struct client client = make_client(1);
	struct gembuf_buffer *screen = make_buffer(SIZE, USAGE_READBACK, 0);
	const struct hold first = hold(client.buffer, WRITER, kind);

	copy_all(client.buffer, screen);
	const struct hold second = draw_next_frame(client.buffer, first, kind);

	expect_contents(screen, 0, client.bytes, SIZE);
	expect(is_held(second));
}

/* A driver with implicit sync would hold its whole queue until the later fence. */
TEST(released_work_keeps_a_later_fence_off_the_engine)
{
	need_hold(BY_IMPLICIT_FENCE);

	const struct client client = make_client(1);
	const struct client screen = make_client(2);
	const struct hold first = hold(client.buffer, WRITER, BY_IMPLICIT_FENCE);
	const uint64_t submissions = test_stat(GEMBUF_STAT_SUBMISSIONS);

	copy_all(client.buffer, screen.buffer);
	const struct hold second = draw_next_frame(client.buffer, first, BY_IMPLICIT_FENCE);

	finish_work();
	expect(is_held(second));
	expect_bytes(screen.bytes, client.bytes, SIZE);
	expect_eq(test_stat(GEMBUF_STAT_SUBMISSIONS), submissions);
}

TEST_EACH_HOLD(a_write_and_a_clear_run_at_the_first_fence)
{
	const struct client client = make_client(1);
	const struct hold first = hold(client.buffer, WRITER, kind);

	expect_ok(gembuf_queue_clear_buffer(test_queue(), client.buffer, 0, WHOLE));
	write_bytes(client.buffer, 0, "data", 4);
	const struct hold second = draw_next_frame(client.buffer, first, kind);

	finish_work();
	expect(is_held(second));
	expect_bytes(client.bytes, "data", 4);
	expect_bytes(client.bytes + 4, NULL, SIZE - 4);
}

TEST(requests_keep_up_with_a_queue_that_is_always_ahead)
{
	need_hold(BY_IMPLICIT_FENCE);

	struct gembuf_buffer *buffer = make_client(1).buffer;
	struct hold holds[10];
	const struct outcome *idle[ARRAY_SIZE(holds)];

	fences_share_a_queue = true;
	test_defer(separate_queues, NULL);
	for (size_t frame = 0; frame < ARRAY_SIZE(holds); frame++) {
		holds[frame] = hold(buffer, WRITER, BY_IMPLICIT_FENCE);
		idle[frame] = request_idle(buffer);
		if (frame < 2)
			continue;

		/* Requests on one queue share a descriptor in pairs, so the first is a frame late. */
		lift(holds[frame - 2]);
		for (size_t done = 0; done <= frame / 2 * 2 - 2; done++)
			expect_ok(await(idle[done]));
		expect(is_held(holds[frame - 1]));
	}
}
