/* SPDX-License-Identifier: MIT */
/* When callbacks run, in which order, and what they may do. */
#include "steps.h"

#define LARGE (512 * KIB)

/* What a callback works on. */
struct scene {
	struct gembuf_buffer *buffer;
	struct outcome *outcome;
	struct outcome *next;
	const uint8_t *data;
	unsigned int rounds;
};

static struct scene *make_scene(void)
{
	struct scene *scene = test_alloc(sizeof(*scene));

	scene->data = make_pattern(64, 1);
	scene->buffer = make_buffer(64, USAGE_READBACK, 0);
	scene->outcome = make_outcome();
	write_bytes(scene->buffer, 0, scene->data, 64);
	return scene;
}

static void map_with(struct scene *scene, gembuf_callback callback)
{
	expect_ok(
		gembuf_buffer_map_async(scene->buffer, GEMBUF_MAP_READ, 0, WHOLE, callback, scene));
}

static struct gembuf_buffer *make_busy_buffer(void)
{
	struct gembuf_buffer *buffer = make_buffer(LARGE, USAGE_READBACK, 0);

	copy_all(make_buffer(LARGE, USAGE_COPY, 0), buffer);
	return buffer;
}

TEST(work_done_follows_every_earlier_map)
{
	struct gembuf_buffer *busy = make_busy_buffer();
	const struct outcome *slow = request_map(busy, GEMBUF_MAP_READ);
	const struct outcome *quick = request_map(make_buffer(8, USAGE_UPLOAD, 0),
						  GEMBUF_MAP_WRITE);
	const struct outcome *done = request_work_done();

	expect_ok(await(done));
	expect(slow->calls == 1 && slow->order < done->order);
	expect(quick->calls == 1 && quick->order < done->order);
}

TEST(work_done_waits_for_an_earlier_map_behind_a_fence)
{
	struct gembuf_buffer *buffer = make_buffer(8, USAGE_READBACK, 0);
	struct fence *fence = block(buffer, GEMBUF_ACCESS_WRITE);
	const struct outcome *map = request_map(buffer, GEMBUF_MAP_READ);
	const struct outcome *done = request_work_done();

	expect(stays_pending(done));
	fence_signal(fence);
	expect_ok(await(done));
	expect(map->calls == 1 && map->order < done->order);
}

TEST(work_done_follows_an_earlier_map_that_is_cancelled)
{
	struct gembuf_buffer *buffer = make_buffer(8, USAGE_READBACK, 0);

	block_for_ever(buffer);

	const struct outcome *map = request_map(buffer, GEMBUF_MAP_READ);
	const struct outcome *done = request_work_done();

	gembuf_buffer_unmap(buffer);
	expect_ok(await(done));
	expect(map->status == -ECANCELED && map->order < done->order);
}

TEST(work_done_does_not_wait_for_later_requests)
{
	struct gembuf_buffer *later = make_buffer(8, USAGE_READBACK, 0);

	make_busy_buffer();

	const struct outcome *done = request_work_done();

	block_for_ever(later);
	write_bytes(later, 0, "late", 4);
	request_map(later, GEMBUF_MAP_READ);
	expect_ok(await(done));
}

TEST(work_done_callbacks_keep_their_order)
{
	const struct outcome *outcomes[12];

	for (size_t i = 0; i < ARRAY_SIZE(outcomes); i++) {
		if (i % 3 == 0)
			make_busy_buffer();
		outcomes[i] = request_work_done();
	}
	expect_ok(await(outcomes[ARRAY_SIZE(outcomes) - 1]));
	for (size_t i = 1; i < ARRAY_SIZE(outcomes); i++)
		expect(outcomes[i - 1]->calls == 1 && outcomes[i - 1]->order < outcomes[i]->order);
}

TEST(after_work_done_or_idle_a_map_need_not_wait)
{
	struct gembuf_buffer *first = make_busy_buffer();

	expect_ok(await(request_work_done()));
	expect_ok(gembuf_buffer_map(first, GEMBUF_MAP_READ, 0, WHOLE, 0));

	struct gembuf_buffer *second = make_busy_buffer();

	expect_ok(await(request_idle(second)));
	expect_ok(gembuf_buffer_map(second, GEMBUF_MAP_READ, 0, WHOLE, 0));
}

TEST(destroy_cancels_on_idle)
{
	struct gembuf_buffer *buffer = make_buffer(8, USAGE_COPY, 0);

	block_for_ever(buffer);

	const struct outcome *idle = request_idle(buffer);

	gembuf_buffer_unmap(buffer);
	expect(stays_pending(idle));
	gembuf_buffer_destroy(buffer);
	expect_eq(await(idle), -ECANCELED);
	expect_refusal(gembuf_buffer_on_idle(buffer, record_outcome, make_outcome()), -EINVAL,
		       "destroyed");
}

TEST(only_dispatch_runs_callbacks)
{
	const struct outcome *outcomes[] = {
		request_map(make_busy_buffer(), GEMBUF_MAP_READ),
		request_idle(make_busy_buffer()),
		request_work_done(),
	};

	expect_ok(gembuf_queue_submit(test_queue()));
	finish_work();
	map_all(make_busy_buffer(), GEMBUF_MAP_READ);
	for (size_t i = 0; i < ARRAY_SIZE(outcomes); i++)
		expect_eq(outcomes[i]->calls, 0);
	expect_eq(gembuf_device_dispatch(test_device(), 0), ARRAY_SIZE(outcomes));
	expect_eq(gembuf_device_dispatch(test_device(), 0), 0);
}

static void read_the_range(int status, void *user_data)
{
	const struct scene *scene = user_data;

	expect_eq(gembuf_buffer_get_map_state(scene->buffer), GEMBUF_MAPPED);
	expect_bytes(get_range(scene->buffer, 0, 32), scene->data, 32);
	expect_bytes(get_const_range(scene->buffer, 32, 32), scene->data + 32, 32);
	gembuf_buffer_unmap(scene->buffer);
	record_outcome(status, scene->outcome);
}

TEST(a_callback_may_ask_for_its_range)
{
	struct scene *scene = make_scene();

	map_with(scene, read_the_range);
	expect_ok(await(scene->outcome));
}

static void map_again(int status, void *user_data)
{
	struct scene *scene = user_data;

	expect_ok(status);
	gembuf_buffer_unmap(scene->buffer);
	if (++scene->rounds < 5)
		map_with(scene, map_again);
}

TEST(a_request_from_a_callback_reports_in_a_later_dispatch)
{
	struct scene *scene = make_scene();

	map_with(scene, map_again);
	for (unsigned int round = 1; round <= 5; round++) {
		expect_eq(gembuf_device_dispatch(test_device(), PATIENCE), 1);
		expect_eq(scene->rounds, round);
	}
}

static void use_the_whole_api(int status, void *user_data)
{
	struct scene *scene = user_data;
	struct gembuf_buffer *fresh = make_buffer(64, USAGE_COPY, GEMBUF_BUFFER_SHARED);

	gembuf_buffer_unmap(scene->buffer);
	write_bytes(fresh, 0, scene->data + 32, 32);
	copy_all(fresh, scene->buffer);
	finish_work();
	expect_contents(import_all(export_memory(fresh), USAGE_READBACK, 0), 0, scene->data + 32,
			32);
	expect_contents(scene->buffer, 32, NULL, 32);
	gembuf_buffer_destroy(scene->buffer);
	scene->next = request_work_done();
	record_outcome(status, scene->outcome);
}

TEST(a_callback_may_create_write_block_and_destroy)
{
	struct scene *scene = make_scene();

	map_with(scene, use_the_whole_api);
	expect_ok(await(scene->outcome));
	expect_ok(await(scene->next));
}

static void dispatch_inside(int status, void *user_data)
{
	const struct scene *scene = user_data;

	expect_at_least(gembuf_device_dispatch(test_device(), 0), 0);
	record_outcome(status, scene->outcome);
}

TEST(a_callback_may_dispatch)
{
	struct scene *scene = make_scene();

	map_with(scene, dispatch_inside);

	const struct outcome *other = request_map(make_buffer(8, USAGE_UPLOAD, 0),
						  GEMBUF_MAP_WRITE);

	finish_work();
	expect_ok(await(other));
	expect_ok(await(scene->outcome));
}

static void drop_the_buffer(int status, void *user_data)
{
	const struct scene *scene = user_data;

	gembuf_buffer_unref(scene->buffer);
	record_outcome(status, scene->outcome);
}

TEST(a_callback_may_drop_the_last_reference_to_its_buffer)
{
	struct scene scene = { .outcome = make_outcome() };

	expect_ok(gembuf_buffer_create(test_device(), 64, USAGE_READBACK, 0, &scene.buffer));
	map_with(&scene, drop_the_buffer);
	expect_ok(await(scene.outcome));
}

static void unmap_the_other(int status, void *user_data)
{
	const struct scene *scene = user_data;

	expect_eq(gembuf_buffer_get_map_state(scene->buffer), GEMBUF_MAP_PENDING);
	gembuf_buffer_unmap(scene->buffer);
	record_outcome(status, scene->outcome);
}

TEST(a_callback_may_cancel_a_map_that_is_due_in_the_same_dispatch)
{
	struct scene *scene = make_scene();

	finish_work();
	expect_ok(gembuf_buffer_on_idle(make_buffer(8, USAGE_COPY, 0), unmap_the_other, scene));
	expect_eq(await(request_map(scene->buffer, GEMBUF_MAP_READ)), -ECANCELED);
	expect_eq(scene->outcome->calls, 1);
	expect_eq(gembuf_buffer_get_map_state(scene->buffer), GEMBUF_UNMAPPED);
}

static void count_call(int status, void *user_data)
{
	expect_ok(status);
	(*(uint64_t *)user_data)++;
}

TEST_IF(past_the_limit_of_requests_comes_eagain, run_is_thorough)
{
	const uint64_t limit = gembuf_device_get_limit(test_device(), GEMBUF_LIMIT_REQUESTS);
	struct gembuf_buffer *buffer = make_buffer(8, USAGE_READBACK, 0);
	uint64_t *calls = test_alloc(sizeof(*calls));

	for (uint64_t i = 0; i < limit; i++)
		expect_ok(gembuf_buffer_on_idle(buffer, count_call, calls));
	expect_refusal(gembuf_buffer_on_idle(buffer, count_call, calls), -EAGAIN, "requests");
	expect_result(gembuf_buffer_map_async(buffer, GEMBUF_MAP_READ, 0, 8, count_call, calls),
		      -EAGAIN);
	expect_eq(gembuf_buffer_get_map_state(buffer), GEMBUF_UNMAPPED);

	/* The limit is the buffer's own. */
	expect_ok(await(request_work_done()));
	while (*calls < limit)
		expect_at_least(gembuf_device_dispatch(test_device(), PATIENCE), 1);
	expect_ok(await(request_map(buffer, GEMBUF_MAP_READ)));
	expect_eq(*calls, limit);
}
