/* SPDX-License-Identifier: MIT */
/* One buffer's long work delays another buffer by a few slices at most. */
#include "brake.h"
#include "scheduling.h"

#include <sys/mman.h>

/* A slice is 1 MiB, and in staged mode each byte of a write is copied twice. */
#define LARGEST_SLICE (2 * MIB)
#define MOST_BYTES_AHEAD (12 * MIB)

struct scene {
	size_t size;
	struct gembuf_buffer *large;
	struct gembuf_buffer *source;
	const void *data;
	void (*action)(const struct scene *scene);
	pthread_t thread;
	bool has_thread;

	struct gembuf_buffer *idle;
	/* Both are behind the fence, and `written` has a write parked. */
	struct gembuf_buffer *fenced;
	struct gembuf_buffer *written;
	struct fence *fence;
	const uint8_t *pattern;
};

static void join_actor(void *object)
{
	struct scene *scene = object;

	if (scene->has_thread)
		join_thread(scene->thread);
	scene->has_thread = false;
}

static void release_data(void *object)
{
	const struct scene *scene = object;

	munmap((void *)scene->data, scene->size);
}

/* Memory that is touched for the first time is costly, so few tests take the full size. */
static struct scene *make_scene(bool is_full_size)
{
	struct scene *scene = test_alloc(sizeof(*scene));

	use_budgets(0, 1024 * MIB);
	scene->size = is_full_size && is_main_pairing() ? 256 * MIB : 32 * MIB;
	scene->large = make_buffer(scene->size, USAGE_READBACK, 0);
	scene->source = make_buffer(scene->size, USAGE_COPY, 0);
	scene->data = mmap(NULL, scene->size, PROT_READ, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
	expect(scene->data != MAP_FAILED);
	test_defer(release_data, scene);
	test_defer(join_actor, scene);

	scene->pattern = make_pattern(NEIGHBOUR_SIZE, 1);
	scene->idle = make_buffer(NEIGHBOUR_SIZE, USAGE_UPLOAD, 0);
	scene->fenced = make_buffer(NEIGHBOUR_SIZE, USAGE_READBACK, 0);
	scene->written = make_buffer(NEIGHBOUR_SIZE, USAGE_READBACK, 0);
	finish_work();
	scene->fence = block_for_ever(scene->written);
	write_bytes(scene->written, 0, scene->pattern, NEIGHBOUR_SIZE);
	expect_ok(gembuf_buffer_wait_fence(scene->fenced, WRITER, scene->fence->fd));
	return scene;
}

static void *act(void *argument)
{
	const struct scene *scene = argument;

	scene->action(scene);
	return NULL;
}

/* The action runs on a thread of its own, until the brake stops the work. */
static void start(struct scene *scene, void (*action)(const struct scene *scene),
		  enum brake_target target)
{
	brake_apply(target);
	scene->action = action;
	scene->thread = start_thread(act, scene);
	scene->has_thread = true;
	brake_await_stop();
}

/* None of this may wait for the stopped work. It leaves the parked write released. */
static void be_a_neighbour(const struct scene *scene)
{
	const struct outcome *fenced = request_map(scene->fenced, GEMBUF_MAP_READ);

	expect_ok(gembuf_buffer_map(scene->idle, GEMBUF_MAP_WRITE, 0, WHOLE, 0));
	get_range(scene->idle, 0, NEIGHBOUR_SIZE)[0] = 1;
	gembuf_buffer_unmap(scene->idle);
	expect_ok(await(request_map(scene->idle, GEMBUF_MAP_WRITE)));
	gembuf_buffer_unmap(scene->idle);
	gembuf_buffer_destroy(make_buffer(NEIGHBOUR_SIZE, USAGE_UPLOAD, 0));
	expect_eq(gembuf_device_dispatch(test_device(), 0), 0);
	expect_result(gembuf_queue_wait_idle(test_queue(), 0), -ETIME);

	fence_signal(scene->fence);
	expect_ok(await(fenced));
	/* It only looks, but in looking it notices the fence if the waiter has yet to. */
	const int result = gembuf_buffer_map(scene->written, GEMBUF_MAP_READ, 0, WHOLE, 0);

	expect(result == 0 || result == -ETIME);
	gembuf_buffer_unmap(scene->written);
}

static void finish(struct scene *scene)
{
	brake_release();
	join_actor(scene);
	finish_work();
	expect(!brake_read().on_waiter);
}

/* For work on the library's threads, which the neighbour's released write has to share. */
static void expect_turns(struct scene *scene, void (*action)(const struct scene *scene),
			 uint64_t size)
{
	start(scene, action, BRAKE_LIBRARY_COPIES);
	be_a_neighbour(scene);
	expect_result(gembuf_buffer_map(scene->large, GEMBUF_MAP_READ, 0, WHOLE, 0), -ETIME);
	finish(scene);

	const struct brake_record record = brake_read();

	expect_at_least(record.bytes, size);
	expect_at_most(record.largest_copy, LARGEST_SLICE);
	expect_at_least(record.bytes_before_neighbour, 1);
	expect_at_most(record.bytes_before_neighbour, MOST_BYTES_AHEAD);
	expect_contents(scene->written, 0, scene->pattern, NEIGHBOUR_SIZE);
}

/* For work elsewhere, which holds up not even that. */
static void expect_no_delay(struct scene *scene, void (*action)(const struct scene *scene),
			    enum brake_target target)
{
	start(scene, action, target);
	be_a_neighbour(scene);
	expect_contents(scene->written, 0, scene->pattern, NEIGHBOUR_SIZE);
	finish(scene);
}

static void copy(const struct scene *scene)
{
	copy_all(scene->source, scene->large);
}

TEST_IF(a_large_copy_takes_turns, engine_is_cpu)
{
	struct scene *scene = make_scene(true);

	expect_turns(scene, copy, scene->size);
}

static void clear(const struct scene *scene)
{
	expect_ok(gembuf_queue_clear_buffer(test_queue(), scene->large, 0, WHOLE));
}

TEST_IF(a_large_clear_takes_turns, engine_is_cpu)
{
	struct scene *scene = make_scene(true);

	expect_turns(scene, clear, scene->size);
}

static void copy_rows(const struct scene *scene)
{
	const struct gembuf_region rows = {
		.source_pitch = 4 * KIB,
		.destination_pitch = 4 * KIB,
		.row_bytes = 3 * KIB,
		.rows = scene->size / (4 * KIB),
	};

	expect_ok(gembuf_queue_copy_regions(test_queue(), scene->source, scene->large, &rows, 1));
}

TEST_IF(a_large_rectangle_takes_turns, engine_is_cpu)
{
	struct scene *scene = make_scene(false);

	expect_turns(scene, copy_rows, scene->size / 4 * 3);
}

static void release_small_writes(const struct scene *scene)
{
	struct fence fence;

	fence_open_eventfd(&fence);
	expect_ok(gembuf_buffer_wait_fence(scene->large, WRITER, fence.fd));
	for (size_t offset = 0; offset < scene->size / 8 * 3; offset += 4 * KIB)
		write_bytes(scene->large, offset, scene->data, 4 * KIB);
	fence_close(&fence);
}

TEST_IF(many_released_writes_take_turns, engine_is_cpu)
{
	struct scene *scene = make_scene(true);

	/* The copies into parking are counted too, and come before the neighbour's. */
	start(scene, release_small_writes, BRAKE_LIBRARY_COPIES);
	const uint64_t parked = brake_read().bytes;

	be_a_neighbour(scene);
	finish(scene);
	expect_at_least(brake_read().bytes_before_neighbour, parked);
	expect_at_most(brake_read().bytes_before_neighbour - parked, MOST_BYTES_AHEAD / 2);
	expect_at_least(brake_read().bytes - parked, scene->size / 8 * 3 - 4 * KIB);
}

static void write_all(const struct scene *scene)
{
	write_bytes(scene->large, 0, scene->data, scene->size);
}

TEST_IF(a_large_write_holds_up_nobody, engine_is_cpu)
{
	expect_no_delay(make_scene(false), write_all, BRAKE_CALLER_COPIES);
}

static void park_write(const struct scene *scene)
{
	struct fence fence;

	fence_open_eventfd(&fence);
	expect_ok(gembuf_buffer_wait_fence(scene->large, WRITER, fence.fd));
	write_all(scene);
	gembuf_buffer_destroy(scene->large);
	fence_close(&fence);
}

TEST_IF(parking_a_large_write_holds_up_nobody, engine_is_cpu)
{
	expect_no_delay(make_scene(false), park_write, BRAKE_CALLER_COPIES);
}

static void take_private_range(const struct scene *scene)
{
	map_all(scene->large, GEMBUF_MAP_READ);
	get_range(scene->large, 0, WHOLE);
}

TEST_IF(a_large_private_range_holds_up_nobody, engine_is_cpu)
{
	expect_no_delay(make_scene(false), take_private_range, BRAKE_CALLER_COPIES);
}

static void destroy(const struct scene *scene)
{
	gembuf_buffer_destroy(scene->large);
}

TEST_IF(freeing_a_large_buffer_holds_up_nobody, engine_is_cpu)
{
	expect_no_delay(make_scene(true), destroy, BRAKE_UNMAPPING);
}

/* The buffer goes when the library notices the fence, and not in a call. */
static void destroy_behind_fence(const struct scene *scene)
{
	struct gembuf_buffer *word = NULL;
	struct fence fence;

	fence_open_eventfd(&fence);
	expect_ok(gembuf_buffer_create(test_device(), 4, USAGE_COPY, 0, &word));
	expect_ok(gembuf_buffer_wait_fence(word, WRITER, fence.fd));
	expect_ok(gembuf_queue_copy_buffer(test_queue(), scene->source, 0, word, 0, 4));
	gembuf_buffer_destroy(scene->source);
	fence_close(&fence);
	expect_ok(gembuf_queue_submit(test_queue()));
	brake_await_stop();
	gembuf_buffer_unref(word);
}

TEST_IF(freeing_after_a_fence_holds_up_nobody, engine_is_cpu)
{
	expect_no_delay(make_scene(true), destroy_behind_fence, BRAKE_UNMAPPING);
}

/* A queue runs in order, so another buffer's work can come only between submissions. */
TEST_IF(a_large_copy_reaches_a_vulkan_queue_in_slices, engine_is_vulkan)
{
	struct gembuf_device_options *options = test_options();

	expect_ok(gembuf_device_options_set_direct(options, 0));
	use_own_device(options);

	/* On a GPU, a call records up to 128 MiB by itself. */
	const size_t size = (engine_is_lavapipe() ? 32 : 144) * MIB;
	struct gembuf_buffer *source = make_buffer(size, USAGE_COPY, 0);
	struct gembuf_buffer *target = make_buffer(size, USAGE_COPY, 0);

	finish_work();
	const uint64_t before = test_stat(GEMBUF_STAT_SUBMISSIONS);

	copy_all(source, target);
	finish_work();
	expect_at_least(test_stat(GEMBUF_STAT_SUBMISSIONS) - before, 2);
}
