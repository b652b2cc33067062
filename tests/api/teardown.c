/* SPDX-License-Identifier: MIT */
/* Destroying the device. */
#include "steps.h"

#include <string.h>

TEST(teardown_reports_every_callback_once_behind_a_dead_fence)
{
	struct gembuf_device *device = use_own_device(NULL);
	struct gembuf_buffer *blocked = make_buffer(8, USAGE_READBACK, 0);
	struct gembuf_buffer *busy = make_buffer(MIB, USAGE_READBACK, 0);

	block_for_ever(blocked);
	write_bytes(blocked, 0, "data", 4);
	expect_ok(gembuf_queue_clear_buffer(test_queue(), busy, 0, WHOLE));

	const struct outcome *outcomes[] = {
		request_map(blocked, GEMBUF_MAP_READ),
		request_idle(blocked),
		request_map(busy, GEMBUF_MAP_READ),
		request_map(make_buffer(8, USAGE_UPLOAD, 0), GEMBUF_MAP_WRITE),
		request_work_done(),
	};

	gembuf_device_destroy(device);
	for (size_t i = 0; i < ARRAY_SIZE(outcomes); i++) {
		test_context("request %zu", i);
		expect_eq(outcomes[i]->calls, 1);
		expect_eq(outcomes[i]->status, -ENODEV);
		expect_words(outcomes[i]->message, "device");
	}
	expect_eq(gembuf_buffer_get_map_state(blocked), GEMBUF_UNMAPPED);
	expect_eq(gembuf_buffer_get_map_state(busy), GEMBUF_UNMAPPED);
	expect_eq(test_stat(GEMBUF_STAT_BYTES_PARKED), 0);
	gembuf_device_destroy(device);
	expect_result(gembuf_device_dispatch(device, -1), -ENODEV);
}

/* Most of these calls break another rule as well. */
static void expect_enodev_first(struct gembuf_buffer *buffer, struct gembuf_buffer *other)
{
	const struct gembuf_region region = { .row_bytes = 100, .rows = 1 };
	struct gembuf_queue *queue = test_queue();
	struct gembuf_timeline *timeline = NULL;
	struct gembuf_buffer *created = NULL;
	void *range = NULL;
	int fd = -1;

	expect_refusal(gembuf_buffer_create(test_device(), 6, 0, GEMBUF_BUFFER_MAPPED_AT_CREATION,
					    &created),
		       -ENODEV, "destroyed");
	expect_result(gembuf_buffer_import(test_device(), -1, 1, 1, 0, 0, &created), -ENODEV);
	expect_result(gembuf_buffer_map(buffer, 0, 1, 1, 0), -ENODEV);
	expect_result(gembuf_buffer_map_async(buffer, 0, 1, 1, record_outcome, NULL), -ENODEV);
	expect_result(gembuf_buffer_get_mapped_range(buffer, 1, 1, &range), -ENODEV);
	expect_result(gembuf_buffer_on_idle(buffer, record_outcome, NULL), -ENODEV);
	expect_result(gembuf_buffer_export(buffer, &fd), -ENODEV);
	expect_result(gembuf_buffer_wait_fence(buffer, 0, -1), -ENODEV);
	expect_result(gembuf_buffer_export_fence(buffer, 0, &fd), -ENODEV);
	expect_result(gembuf_queue_write_buffer(queue, buffer, 1, "x", 1), -ENODEV);
	expect_result(gembuf_queue_write_elements(queue, buffer, 1, "x", 1, 1, 2, 2), -ENODEV);
	expect_result(gembuf_queue_write_regions(queue, buffer, "x", 1, &region, 1), -ENODEV);
	expect_result(gembuf_queue_copy_buffer(queue, buffer, 1, other, 1, 1), -ENODEV);
	expect_result(gembuf_queue_copy_regions(queue, buffer, other, &region, 1), -ENODEV);
	expect_result(gembuf_queue_clear_buffer(queue, buffer, 1, 1), -ENODEV);
	expect_result(gembuf_queue_submit(queue), -ENODEV);
	expect_result(gembuf_queue_on_work_done(queue, record_outcome, NULL), -ENODEV);
	expect_result(gembuf_queue_wait_idle(queue, 0), -ENODEV);
	expect_result(gembuf_timeline_create(test_device(), &timeline), -ENODEV);
	expect_result(gembuf_timeline_import(test_device(), -1, &timeline), -ENODEV);
}

TEST(after_teardown_calls_give_enodev_and_mappings_stay_valid)
{
	struct gembuf_device *device = use_own_device(NULL);
	const uint8_t *data = make_pattern(8192, 1);
	struct gembuf_buffer *read = make_buffer_with(data, 8192, USAGE_READBACK, 0);
	struct gembuf_buffer *created = make_buffer(8192, USAGE_COPY,
						    GEMBUF_BUFFER_MAPPED_AT_CREATION);
	struct gembuf_buffer *unmapped = make_buffer(8, USAGE_COPY, 0);

	map_all(read, GEMBUF_MAP_READ);

	const uint8_t *constant = get_const_range(read, 0, 4096),
		      *copy = get_range(read, 4096, 4096);
	uint8_t *writable = get_range(created, 0, 8192);

	gembuf_device_destroy(device);
	expect_enodev_first(read, unmapped);
	expect_enodev_first(unmapped, created);
	expect_bytes(constant, data, 4096);
	expect_bytes(copy, data + 4096, 4096);
	expect_bytes(memcpy(writable, data, 8192), data, 8192);
	expect_eq(gembuf_buffer_get_map_state(read), GEMBUF_MAPPED);
	gembuf_buffer_unmap(read);
	gembuf_buffer_unmap(created);
	expect_eq(gembuf_buffer_get_map_state(read), GEMBUF_UNMAPPED);
	expect_at_least(test_stat(GEMBUF_STAT_BYTES_COPIED), 4096);
}

TEST(teardown_finishes_submitted_work_and_drops_parked_work)
{
	struct gembuf_device *device = use_own_device(NULL);
	const uint8_t *data = make_pattern(MIB, 1);
	const int submitted = make_memfd(MIB), parked = make_memfd(MIB);
	struct gembuf_buffer *source = make_buffer_with(data, MIB, USAGE_COPY, 0);
	struct gembuf_buffer *blocked = import_all(parked, USAGE_COPY, 0);
	struct fence *fence = block_for_ever(blocked);

	copy_all(source, import_all(submitted, USAGE_COPY, 0));
	copy_all(source, blocked);
	expect_ok(gembuf_queue_submit(test_queue()));
	gembuf_device_destroy(device);
	expect_bytes(map_descriptor(submitted, MIB), data, MIB);
	fence_signal(fence);
	sleep_ns(MOMENT);
	expect_bytes(map_descriptor(parked, MIB), NULL, MIB);
}

/* Long enough to go to the worker, which the teardown must not stop between two slices. */
TEST(teardown_finishes_a_long_copy_and_the_work_behind_it)
{
	const size_t size = 24 * MIB;
	struct gembuf_device *device = use_own_device(NULL);
	uint8_t *data = make_pattern(size, 1);
	const int target = make_memfd(size);
	struct gembuf_buffer *source = make_buffer_with(data, size, USAGE_COPY, 0);
	struct gembuf_buffer *imported = import_all(target, USAGE_COPY, 0);

	copy_all(source, imported);
	write_bytes(imported, size - 4, data, 4);
	expect_ok(gembuf_queue_submit(test_queue()));
	gembuf_device_destroy(device);
	memcpy(data + size - 4, data, sizeof(uint32_t));
	expect_bytes(map_descriptor(target, size), data, size);
}

TEST(the_last_reference_tears_down_and_leaves_nothing)
{
	const struct fence *fence = make_eventfd_fence();
	const size_t descriptors = count_descriptors(), threads = count_threads();
	struct outcome *done = make_outcome();
	struct gembuf_device *device = NULL;
	struct gembuf_buffer *buffer = NULL;

	expect_ok(gembuf_device_create(NULL, &device));
	expect_at_least(gembuf_device_get_fd(device), 0);
	expect_ok(gembuf_buffer_create(device, 8, USAGE_ALL, GEMBUF_BUFFER_SHARED, &buffer));
	expect(gembuf_device_ref(device) == device);
	gembuf_device_unref(device);
	gembuf_device_unref(device);

	/* The buffer keeps the device alive. */
	expect_ok(gembuf_buffer_wait_fence(buffer, GEMBUF_ACCESS_WRITE, fence->fd));
	expect_ok(gembuf_queue_write_buffer(gembuf_device_get_queue(device), buffer, 0, "data", 4));
	expect_ok(gembuf_queue_on_work_done(gembuf_device_get_queue(device), record_outcome, done));
	gembuf_buffer_unref(buffer);
	expect_eq(done->calls, 1);
	expect_eq(done->status, -ENODEV);
	expect_at_most(count_descriptors(), descriptors);
	expect_soon(count_threads() <= threads);
}

struct ending {
	struct gembuf_device *device;
	void (*end)(struct gembuf_device *device);
	struct outcome *outcome;
};

static void end_the_device(int status, void *user_data)
{
	const struct ending *ending = user_data;

	ending->end(ending->device);
	record_outcome(status, ending->outcome);
}

static void check_ending_in_a_callback(struct gembuf_device *device,
				       void (*end)(struct gembuf_device *device))
{
	struct ending ending = { device, end, make_outcome() };
	struct gembuf_queue *queue = gembuf_device_get_queue(device);
	struct outcome *later = make_outcome();

	expect_ok(gembuf_queue_on_work_done(queue, end_the_device, &ending));
	expect_ok(gembuf_queue_on_work_done(queue, record_outcome, later));
	expect_at_least(gembuf_device_dispatch(device, PATIENCE), 1);
	expect_eq(ending.outcome->calls, 1);
	expect_eq(later->calls, 1);
}

TEST(a_callback_may_destroy_or_drop_the_device)
{
	struct gembuf_device *device = NULL;

	check_ending_in_a_callback(other_device(), gembuf_device_destroy);
	expect_ok(gembuf_device_create(NULL, &device));
	check_ending_in_a_callback(device, gembuf_device_unref);
}

static void call_during_teardown(int status, void *user_data)
{
	struct gembuf_buffer *buffer = user_data;

	expect_eq(status, -ENODEV);
	expect_result(gembuf_buffer_on_idle(buffer, record_outcome, NULL), -ENODEV);
	expect_result(gembuf_device_dispatch(test_device(), -1), -ENODEV);
	gembuf_device_destroy(test_device());
	gembuf_buffer_unref(buffer);
}

static void *map_for_ever(void *buffer)
{
	expect_result(gembuf_buffer_map(buffer, GEMBUF_MAP_READ, 0, WHOLE, -1), -ENODEV);
	return NULL;
}

static void *wait_for_ever(void *queue)
{
	expect_result(gembuf_queue_wait_idle(queue, -1), -ENODEV);
	return NULL;
}

static void *dispatch_for_ever(void *device)
{
	expect_result(gembuf_device_dispatch(device, -1), -ENODEV);
	return NULL;
}

TEST(teardown_wakes_every_blocked_thread)
{
	struct gembuf_device *device = use_own_device(NULL);
	struct gembuf_buffer *buffer = make_buffer(8, USAGE_READBACK, 0);

	block_for_ever(buffer);
	write_bytes(buffer, 0, "data", 4);

	const pthread_t threads[] = {
		start_thread(dispatch_for_ever, device),
		start_thread(wait_for_ever, test_queue()),
		start_thread(map_for_ever, buffer),
	};

	expect_soon(gembuf_buffer_get_map_state(buffer) == GEMBUF_MAP_PENDING);
	sleep_ns(MOMENT);
	gembuf_device_destroy(device);
	for (size_t i = 0; i < ARRAY_SIZE(threads); i++)
		join_thread(threads[i]);
}

TEST(a_callback_of_the_teardown_may_call_anything)
{
	struct gembuf_device *device = use_own_device(NULL);
	struct gembuf_buffer *buffer = make_buffer(8, USAGE_READBACK, 0);

	block_for_ever(buffer);
	expect_ok(gembuf_buffer_on_idle(gembuf_buffer_ref(buffer), call_during_teardown, buffer));
	gembuf_device_destroy(device);
}

static void destroy_together(int status, void *barrier)
{
	(void)status;
	pthread_barrier_wait(barrier);
	gembuf_device_destroy(test_device());
}

static void *dispatch_once(void *device)
{
	expect_at_least(gembuf_device_dispatch(device, PATIENCE), 1);
	return NULL;
}

TEST(callbacks_on_two_threads_may_both_destroy_the_device)
{
	struct gembuf_device *device = use_own_device(NULL);
	pthread_barrier_t barrier;

	pthread_barrier_init(&barrier, NULL, 2);
	for (int i = 0; i < 2; i++)
		expect_ok(gembuf_buffer_map_async(make_buffer(8, USAGE_READBACK, 0),
						  GEMBUF_MAP_READ, 0, WHOLE, destroy_together,
						  &barrier));

	const struct outcome *done = request_work_done();
	const pthread_t other = start_thread(dispatch_once, device);

	dispatch_once(device);
	join_thread(other);
	pthread_barrier_destroy(&barrier);
	expect_eq(done->calls, 1);
	expect_eq(done->status, -ENODEV);
}
