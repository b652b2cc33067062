/* SPDX-License-Identifier: MIT */
/* What other parties see of work on the Vulkan queue, while it is held there. */
#include "sharing.h"

#include <string.h>

/* Too large to be copied on the spot. */
#define LARGE MIB

struct scene {
	int source_fd, target_fd;
	struct gembuf_buffer *source, *target;
	const uint8_t *data, *outside;
};

static struct scene make_scene(uint32_t flags)
{
	struct scene scene = { .source_fd = make_dmabuf(LARGE), .target_fd = make_dmabuf(LARGE) };

	scene.data = memcpy(map_descriptor(scene.source_fd, LARGE), make_pattern(SIZE, 1), SIZE);
	scene.outside = map_descriptor(scene.target_fd, LARGE);
	scene.source = import_all(scene.source_fd, USAGE_ALL, flags);
	scene.target = import_all(scene.target_fd, USAGE_ALL, flags);
	return scene;
}

static struct scene hold_a_copy(uint32_t flags)
{
	const struct scene scene = make_scene(flags);

	spy_hold_queue();
	copy_all(scene.source, scene.target);
	expect_ok(gembuf_queue_submit(test_queue()));
	return scene;
}

static void expect_commands(const char *wanted)
{
	const char *commands = spy_take_commands();

	if (strcmp(commands, wanted) != 0)
		fail_test("the commands are \"%s\", not \"%s\"", commands, wanted);
}

/* A software driver reaches a stranger's dma-buf through our mapping, which has no owner. */
static struct scene make_scene_of_owned_dmabufs(void)
{
	const uint32_t flags = GEMBUF_BUFFER_EXPLICIT_SYNC;

	if (spy_presents_gpu())
		return make_scene(flags);
	if (!allocator_makes_dmabufs())
		test_skip("the allocator makes no dma-bufs");
	return (struct scene){
		.source = make_buffer(LARGE, USAGE_ALL, flags | GEMBUF_BUFFER_SHARED),
		.target = make_buffer(LARGE, USAGE_ALL, flags | GEMBUF_BUFFER_SHARED),
	};
}

TEST_IF(each_submission_acquires_and_releases_a_shared_dmabuf, engine_is_vulkan)
{
	const struct scene scene = make_scene_of_owned_dmabufs();
	struct gembuf_buffer *private = make_buffer(LARGE, USAGE_COPY, 0);

	/* Its first use may have to zero it. */
	write_bytes(private, 0, "data", 4);
	finish_work();
	spy_take_commands();
	copy_all(private, scene.target);
	finish_work();
	expect_commands("acquire a; copy b a; release a; ");

	copy_all(scene.target, private);
	finish_work();
	expect_commands("acquire a; copy a b; release a; ");

	copy_all(scene.source, scene.target);
	copy_all(scene.target, scene.source);
	finish_work();
	expect_commands("acquire a; acquire b; copy a b; copy b a; release a; release b; ");
}

TEST_IF(our_fence_is_on_the_dmabufs_from_submission, spy_presents_gpu)
{
	const struct scene scene = hold_a_copy(0);

	expect(is_fenced_for(scene.target_fd, READER));
	expect(is_fenced_for(scene.source_fd, WRITER));
	expect(!is_fenced_for(scene.source_fd, READER));
	expect_bytes(scene.outside, NULL, SIZE);

	spy_release_queue();
	expect(is_readable(scene.target_fd, PATIENCE));
	expect_bytes(scene.outside, scene.data, SIZE);
	expect(!is_fenced_for(scene.source_fd, WRITER));
}

TEST_IF(explicit_sync_adds_no_fence, spy_presents_gpu)
{
	const struct scene scene = hold_a_copy(GEMBUF_BUFFER_EXPLICIT_SYNC);

	expect(work_waits());
	expect(!is_fenced_for(scene.target_fd, WRITER));
	expect(!is_fenced_for(scene.source_fd, WRITER));
}

TEST_IF(our_own_implicit_fence_is_no_reason_to_park, spy_presents_gpu)
{
	const struct scene scene = hold_a_copy(0);

	expect_ok(gembuf_queue_clear_buffer(test_queue(), scene.target, 0, 64));
	expect_eq(test_stat(GEMBUF_STAT_BYTES_PARKED), 0);

	const int fence = export_fence(scene.target, READER);

	expect(fence >= 0 && !is_readable(fence, 0));
	spy_release_queue();
	expect_contents(scene.target, 0, NULL, 64);
	expect_contents(scene.target, 64, scene.data + 64, SIZE - 64);
}

TEST_IF(a_strangers_fence_is_not_taken_for_our_own, spy_presents_gpu)
{
	const struct scene scene = hold_a_copy(0);
	struct fence *stranger = make_implicit_fence(scene.source_fd, READER);

	write_bytes(scene.source, 0, "data", 4);
	spy_release_queue();
	expect(work_waits());
	expect_bytes(scene.data, make_pattern(SIZE, 1), 4);
	fence_signal(stranger);
	expect_contents(scene.source, 0, "data", 4);
}

TEST_IF(released_work_gets_our_fence_with_no_further_call, spy_presents_gpu)
{
	const struct scene scene = make_scene(0);
	struct fence *fence = block(scene.source, WRITER);

	spy_hold_queue();
	copy_all(scene.source, scene.target);
	expect_ok(gembuf_queue_submit(test_queue()));
	expect(!is_fenced_for(scene.target_fd, READER));
	fence_signal(fence);
	expect_soon(is_fenced_for(scene.target_fd, READER));
}

TEST_IF(an_exported_fence_is_the_submissions, spy_presents_gpu)
{
	const struct scene scene = hold_a_copy(GEMBUF_BUFFER_EXPLICIT_SYNC);
	const int written = export_fence(scene.target, READER);
	const int read = export_fence(scene.source, WRITER);

	expect_eq(export_fence(scene.source, READER), -1);
	expect(written >= 0 && !is_readable(written, MOMENT));
	expect(read >= 0 && !is_readable(read, 0));
	spy_release_queue();
	expect(is_readable(written, PATIENCE) && is_readable(read, PATIENCE));
	expect_bytes(scene.outside, scene.data, SIZE);
}

TEST_IF(a_sync_file_completes_through_a_syncobj_point_and_the_waiter, spy_presents_gpu)
{
	struct gembuf_timeline *timeline = make_timeline();
	const uint64_t completions = test_stat(GEMBUF_STAT_SYNCOBJ_COMPLETIONS);
	const struct scene scene = hold_a_copy(0);
	const struct outcome *map = request_map(scene.target, GEMBUF_MAP_READ);

	signal_point(scene.source, WRITER, timeline, 1);
	expect(stays_pending(map));
	expect_eq(query_point(timeline), 0);

	const uint64_t wakeups = test_stat(GEMBUF_STAT_WAITER_WAKEUPS);

	spy_release_queue();
	expect(is_readable(gembuf_device_get_fd(test_device()), PATIENCE));
	expect_at_least(test_stat(GEMBUF_STAT_SYNCOBJ_COMPLETIONS), completions + 1);
	expect_at_least(test_stat(GEMBUF_STAT_WAITER_WAKEUPS), wakeups + 1);
	await_point(timeline, 1);
	expect_ok(await(map));
	expect_bytes(get_const_range(scene.target, 0, SIZE), scene.data, SIZE);
}

TEST_IF(without_timelines_the_waiter_polls_the_sync_file, spy_presents_gpu)
{
	spy_hide_timelines();
	use_own_device(NULL);

	const struct scene scene = hold_a_copy(0);
	const struct outcome *map = request_map(scene.target, GEMBUF_MAP_READ);

	expect(stays_pending(map));
	expect(is_fenced_for(scene.target_fd, READER));
	spy_release_queue();
	expect(is_readable(gembuf_device_get_fd(test_device()), PATIENCE));
	expect_ok(await(map));
	expect_bytes(get_const_range(scene.target, 0, SIZE), scene.data, SIZE);
	expect_eq(test_stat(GEMBUF_STAT_SYNCOBJ_COMPLETIONS), 0);
}

static void *release_soon(void *unused)
{
	sleep_ns(5 * MOMENT);
	spy_release_queue();
	return unused;
}

static void expect_submit_to_wait(void)
{
	const struct scene scene = make_scene(0);

	spy_hold_queue();
	copy_all(scene.source, scene.target);

	const pthread_t thread = start_thread(release_soon, NULL);
	const int result = gembuf_queue_submit(test_queue());
	const bool arrived = memcmp(scene.outside, scene.data, SIZE) == 0;

	join_thread(thread);
	expect_ok(result);
	expect(arrived);
}

static bool vulkan_is_software(void)
{
	return engine_is_lavapipe() && !spy_presents_gpu();
}

TEST_IF(a_software_driver_has_no_fence_to_add_so_submit_waits, vulkan_is_software)
{
	expect_submit_to_wait();
}

TEST_IF(an_old_kernel_takes_no_fence_so_submit_waits, spy_presents_gpu)
{
	spy_hide_sync_file_ioctls();
	expect_submit_to_wait();
}

TEST_IF(a_software_driver_does_not_wait_with_explicit_sync, vulkan_is_software)
{
	const struct scene scene = hold_a_copy(GEMBUF_BUFFER_EXPLICIT_SYNC);
	int fd = -2;

	expect_result(gembuf_buffer_export_fence(scene.target, READER, &fd), -EAGAIN);
	expect_bytes(scene.outside, NULL, SIZE);
}
