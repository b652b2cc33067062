/* SPDX-License-Identifier: MIT */
/* A device that is lost, and fences that signal an error. */
#include <string.h>

#include "inject.h"
#include "steps.h"

#define SIZE (4 * KIB)
/* Vulkan's VK_ERROR_DEVICE_LOST, for builds without its header. */
#define DEVICE_LOST (-4)

struct scene {
	const uint8_t *data;
	const uint8_t *live_range;
	struct gembuf_buffer *busy, *parked;
	struct gembuf_timeline *peers_timeline; /* on a device that lives on */
	struct outcome *pending[4];
	unsigned int logged_errors;
	pthread_t blocked_thread;
};

static void count_error(enum gembuf_log_level level, const char *message, void *scene)
{
	if (level != GEMBUF_LOG_ERROR)
		return;
	expect_words(message, "lost");
	((struct scene *)scene)->logged_errors++;
}

static void *map_until_lost(void *buffer)
{
	expect_refusal(gembuf_buffer_map(buffer, GEMBUF_MAP_READ, 0, WHOLE, PATIENCE), -ENODEV,
		       "lost");
	return NULL;
}

static void expect_no_leak(void *before)
{
	expect_holdings(before);
}

static void promise_point(struct gembuf_buffer *buffer, struct gembuf_timeline *peers_timeline)
{
	struct gembuf_timeline *timeline = NULL;
	int fd = -1;

	expect_ok(gembuf_timeline_export(peers_timeline, &fd));
	expect_ok(gembuf_timeline_import(test_device(), keep_fd(fd), &timeline));
	expect_ok(gembuf_buffer_signal_point(buffer, GEMBUF_ACCESS_READ, timeline, 1));
	gembuf_timeline_unref(timeline);
}

/* Requests of every kind, behind a GPU that is stalled or a fence that never signals. */
static struct scene *set_the_scene(void)
{
	struct holdings *before = test_alloc(sizeof(*before));
	struct scene *scene = test_alloc(sizeof(*scene));

	*before = count_holdings();
	test_defer(expect_no_leak, before);

	struct gembuf_device_options *options = test_options();

	scene->peers_timeline = have_timelines() ? make_timeline() : NULL;
	expect_ok(gembuf_device_options_set_direct(options, 0));
	expect_ok(gembuf_device_options_set_log(options, count_error, scene));
	use_own_device(options);
	scene->data = make_pattern(SIZE, 1);

	struct gembuf_buffer *mapped = make_buffer_with(scene->data, SIZE, USAGE_READBACK, 0);
	struct gembuf_buffer *awaited = make_buffer(SIZE, USAGE_READBACK, 0);

	scene->busy = make_buffer(SIZE, USAGE_READBACK, 0);
	scene->parked = make_buffer(SIZE, USAGE_READBACK, 0);
	map_all(mapped, GEMBUF_MAP_READ);
	scene->live_range = get_const_range(mapped, 0, SIZE);
	block_for_ever(scene->parked);
	write_bytes(scene->parked, 0, scene->data, SIZE);
	if (scene->peers_timeline)
		promise_point(scene->parked, scene->peers_timeline);

	inject_reset_later();
	pretence.gpu_is_stalled = true;
	write_bytes(scene->busy, 0, scene->data, SIZE);
	write_bytes(awaited, 0, scene->data, SIZE);
	scene->pending[0] = request_map(scene->busy, GEMBUF_MAP_READ);
	scene->pending[1] = request_map(scene->parked, GEMBUF_MAP_READ);
	scene->pending[2] = request_idle(scene->busy);
	scene->pending[3] = request_work_done();
	scene->blocked_thread = start_thread(map_until_lost, awaited);
	expect_soon(gembuf_buffer_get_map_state(awaited) == GEMBUF_MAP_PENDING);
	expect(stays_pending(scene->pending[0]));
	return scene;
}

static void expect_a_clean_loss(const struct scene *scene)
{
	expect(is_readable(gembuf_device_get_fd(test_device()), PATIENCE));
	join_thread(scene->blocked_thread);
	for (size_t i = 0; i < ARRAY_SIZE(scene->pending); i++) {
		expect_result(await(scene->pending[i]), -ENODEV);
		expect_words(scene->pending[i]->message, "lost");
	}
	expect_result(gembuf_device_dispatch(test_device(), PATIENCE), -ENODEV);
	expect_eq(scene->logged_errors, 1);

	expect_eq(gembuf_buffer_get_map_state(scene->busy), GEMBUF_UNMAPPED);
	expect_refusal(gembuf_queue_clear_buffer(test_queue(), scene->busy, 1, 1), -ENODEV, "lost");
	expect_result(gembuf_queue_wait_idle(test_queue(), PATIENCE), -ENODEV);
	expect_bytes(scene->live_range, scene->data, SIZE);
	if (scene->peers_timeline)
		await_point(scene->peers_timeline, 1);
}

static bool has_gpu_with_sync_files(void)
{
	return engine_is_vulkan() && have_vgem();
}

static void fail_with_loss(const char *function)
{
	inject_arm((struct fault_plan){
		.kinds = CALL_VULKAN, .name = function, .lasting = true, .code = DEVICE_LOST });
}

TEST_IF(the_gpu_is_lost_while_maps_wait_for_it, engine_is_vulkan)
{
	const struct scene *scene = set_the_scene();

	fail_with_loss("vkWaitForFences");
	pretence.gpu_is_stalled = false;
	expect_a_clean_loss(scene);
}

TEST_IF(the_gpu_is_lost_at_a_submission, engine_is_vulkan)
{
	const struct scene *scene = set_the_scene();

	write_bytes(make_buffer(SIZE, USAGE_COPY, 0), 0, scene->data, SIZE);
	fail_with_loss("vkQueueSubmit");
	expect_refusal(gembuf_queue_submit(test_queue()), -ENODEV, "lost");
	pretence.gpu_is_stalled = false;
	expect_a_clean_loss(scene);
}

/* radv, NVK and v3dv let vkWaitForFences succeed after a reset. Only a sync_file tells. */
TEST_IF(a_reset_of_the_gpu_is_not_taken_for_success, has_gpu_with_sync_files)
{
	struct gembuf_device_options *options = test_options();

	inject_reset_later();
	pretence.gpu_is_hardware = true;
	expect_ok(gembuf_device_options_set_direct(options, 0));
	use_own_device(options);

	struct gembuf_buffer *buffer = make_buffer(8, USAGE_READBACK, 0);

	pretence.fence_error = -ETIMEDOUT;
	write_bytes(buffer, 0, "dropped", 8);
	expect_refusal(gembuf_buffer_map(buffer, GEMBUF_MAP_READ, 0, WHOLE, PATIENCE), -ENODEV,
		       "lost");
}

TEST_IF(a_wait_that_runs_out_of_memory_does_not_lose_the_device, engine_is_vulkan)
{
	struct gembuf_device_options *options = test_options();
	const uint8_t *data = make_pattern(SIZE, 1);

	expect_ok(gembuf_device_options_set_direct(options, 0));
	use_own_device(options);

	struct gembuf_buffer *buffer = make_buffer(SIZE, USAGE_READBACK, 0);

	inject_reset_later();
	inject_arm((struct fault_plan){
		.kinds = CALL_VULKAN, .name = "vkWaitForFences", .lasting = true });
	write_bytes(buffer, 0, data, SIZE);
	expect_contents(buffer, 0, data, SIZE);
	expect_at_least(inject_report().failures, 1);
}

/* As when the program installs a seccomp filter on all its threads after the start. */
TEST(a_waiter_that_cannot_wait_loses_the_device)
{
	use_own_device(NULL);

	struct gembuf_buffer *buffer = make_buffer(8, USAGE_READBACK, 0);
	struct fence *first = block_for_ever(buffer);

	block_for_ever(buffer);

	const struct outcome *mapped = request_map(buffer, GEMBUF_MAP_READ);

	inject_reset_later();
	inject_arm((struct fault_plan){
		.kinds = CALL_BLOCKING, .name = "the waiter's wait", .code = EPERM });
	fence_signal(first);
	expect_result(await(mapped), -ENODEV);
	expect_words(mapped->message, "lost", strerror(EPERM));
	expect_result(gembuf_queue_submit(test_queue()), -ENODEV);
}

/* ---- Fences that fail ---- */

static void fail_fence(struct fence *fence)
{
	inject_reset_later();
	pretence.fence_error = -ETIMEDOUT;
	fence_signal(fence);
}

TEST(a_failed_fence_releases_the_work_and_the_next_map_reports_it_once)
{
	struct gembuf_buffer *buffer = make_buffer(8, USAGE_READBACK, 0);
	struct gembuf_buffer *bystander = make_buffer(8, USAGE_READBACK, 0);
	struct fence *fence = block(buffer, GEMBUF_ACCESS_WRITE);

	write_bytes(buffer, 0, "parked!", 8);

	const struct outcome *mapped = request_map(buffer, GEMBUF_MAP_READ);
	const struct outcome *done = request_work_done();

	fail_fence(fence);
	expect_result(await(mapped), -EIO);
	expect_words(mapped->message, "fence");
	expect_ok(await(done));
	expect_eq(gembuf_buffer_get_map_state(buffer), GEMBUF_UNMAPPED);
	expect_contents(buffer, 0, "parked!", 8);
	expect_contents(bystander, 0, NULL, 8);
}

TEST(on_idle_reports_a_failed_fence_once)
{
	struct gembuf_buffer *buffer = make_buffer(8, USAGE_READBACK, 0);

	fail_fence(block(buffer, GEMBUF_ACCESS_WRITE));
	expect_result(await(request_idle(buffer)), -EIO);
	expect_ok(await(request_idle(buffer)));
}

TEST(a_fence_that_has_failed_already_is_reported_too)
{
	struct gembuf_buffer *buffer = make_buffer(8, USAGE_READBACK, 0);
	struct fence *fence = make_fence();

	fail_fence(fence);
	expect_ok(gembuf_buffer_wait_fence(buffer, GEMBUF_ACCESS_WRITE, fence->fd));
	expect_refusal(gembuf_buffer_map(buffer, GEMBUF_MAP_READ, 0, WHOLE, PATIENCE), -EIO,
		       "fence");
	map_all(buffer, GEMBUF_MAP_READ);
}

TEST_IF(a_failed_implicit_fence_is_reported, have_vgem)
{
	const int dmabuf = make_dmabuf(SIZE);
	struct gembuf_buffer *buffer = import_all(dmabuf, USAGE_READBACK, 0);
	struct fence *fence = make_implicit_fence(dmabuf, GEMBUF_ACCESS_WRITE);
	const struct outcome *mapped = request_map(buffer, GEMBUF_MAP_READ);

	fail_fence(fence);
	expect_result(await(mapped), -EIO);
	map_all(buffer, GEMBUF_MAP_READ);
}
