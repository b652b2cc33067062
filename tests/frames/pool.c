/* SPDX-License-Identifier: MIT */
/* The pool: who gets which buffer when, and that every callback runs once. */
#include "steps.h"

#include <drm_fourcc.h>
#include <stdatomic.h>
#include <string.h>

#define SIZE 256
#define THREADS 4

struct grant {
	struct outcome outcome;
	struct gembuf_buffer *buffer;
	size_t index;
};

/* The pool of the running test. */
static struct gembuf_pool *pool;

static void drop_pool(void *unused)
{
	(void)unused;
	gembuf_pool_unref(pool);
	pool = NULL;
}

static void make_pool(size_t count)
{
	expect_ok(gembuf_pool_create(test_device(), SIZE, USAGE_ALL, 0, count, &pool));
	test_defer(drop_pool, NULL);
}

static void record_grant(int status, struct gembuf_buffer *buffer, size_t index, void *user_data)
{
	struct grant *grant = user_data;

	grant->buffer = buffer;
	grant->index = index;
	expect_eq(buffer != NULL, status == 0);
	record_outcome(status, &grant->outcome);
}

static struct grant *request_buffer(void)
{
	struct grant *grant = test_alloc(sizeof(*grant));

	expect_ok(gembuf_pool_acquire(pool, record_grant, grant));
	expect_eq(grant->outcome.calls, 0);
	return grant;
}

static size_t await_buffer(const struct grant *grant)
{
	expect_ok(await(&grant->outcome));
	expect(grant->buffer == gembuf_pool_get_buffer(pool, grant->index));
	return grant->index;
}

static size_t acquire(void)
{
	return await_buffer(request_buffer());
}

TEST(a_pool_holds_shared_buffers)
{
	make_pool(2);
	expect_eq(gembuf_buffer_get_size(gembuf_pool_get_buffer(pool, 1)), SIZE);
	expect_eq(gembuf_buffer_get_usage(gembuf_pool_get_buffer(pool, 1)), USAGE_ALL);
	export_memory(gembuf_pool_get_buffer(pool, 1));
	expect(gembuf_pool_get_buffer(pool, 2) == NULL);
}

TEST(buffers_for_frames_take_the_size_of_a_checked_layout)
{
	struct gembuf_device *device = test_device();
	struct gembuf_buffer *buffer = NULL;
	struct gembuf_layout layout;

	expect_ok(gembuf_layout_compute(DRM_FORMAT_R8, DRM_FORMAT_MOD_LINEAR, 5, 3, 0, 0, &layout));
	expect_ok(gembuf_pool_create_frames(device, &layout, USAGE_ALL, 0, 2, &pool));
	test_defer(drop_pool, NULL);
	expect_eq(gembuf_buffer_get_size(gembuf_pool_get_buffer(pool, 1)), 4096);
	expect_result(gembuf_pool_create_frames(device, NULL, USAGE_ALL, 0, 2, &pool), -EINVAL);
	expect_result(gembuf_buffer_create_frame(device, NULL, USAGE_COPY, 0, &buffer), -EINVAL);

	layout.size = 516;
	expect_refusal(gembuf_buffer_create_frame(device, &layout, USAGE_COPY, 0, &buffer), -EINVAL,
		       "516", "517");
	layout.size = 517;
	expect_ok(gembuf_buffer_create_frame(device, &layout, USAGE_COPY, 0, &buffer));
	expect_eq(gembuf_buffer_get_size(keep_buffer(buffer)), 517);
}

TEST(bad_pools_are_refused)
{
	struct gembuf_device *device = test_device();
	struct gembuf_pool *none = NULL;

	expect_result(gembuf_pool_create(device, SIZE, USAGE_ALL, 0, 0, &none), -EINVAL);
	expect_refusal(gembuf_pool_create(device, SIZE, USAGE_ALL, 0, 257, &none), -EINVAL, "256",
		       "257");
	expect_refusal(gembuf_pool_create(device, SIZE, 0, 0, 2, &none), -EINVAL, "usage");
	expect_result(gembuf_pool_create(device, SIZE, USAGE_ALL, GEMBUF_BUFFER_MAPPED_AT_CREATION,
					 2, &none),
		      -EINVAL);
	expect_result(gembuf_pool_create(NULL, SIZE, USAGE_ALL, 0, 2, &none), -EINVAL);
	expect(none == NULL);

	expect_result(gembuf_pool_acquire(NULL, record_grant, NULL), -EINVAL);
	expect_result(gembuf_pool_release(NULL, 0, -1), -EINVAL);
	expect_result(gembuf_pool_release_point(NULL, 0, NULL, 1), -EINVAL);
	expect(gembuf_pool_get_buffer(NULL, 0) == NULL);
	gembuf_pool_unref(NULL);
}

TEST(a_refused_release_leaves_the_buffer_acquired)
{
	struct gembuf_buffer *buffer;

	make_pool(1);
	buffer = gembuf_pool_get_buffer(pool, 0);
	expect_result(gembuf_pool_acquire(pool, NULL, NULL), -EINVAL);
	expect_refusal(gembuf_pool_release(pool, 0, -1), -EINVAL, "not acquired");
	acquire();

	expect_result(gembuf_pool_release(pool, 1, -1), -EINVAL);
	expect_result(gembuf_pool_release(pool, 0, 1 << 30), -EINVAL);
	expect_result(gembuf_pool_release_point(pool, 0, NULL, 1), -EINVAL);
	expect_ok(gembuf_buffer_map(buffer, GEMBUF_MAP_READ, 0, SIZE, PATIENCE));
	expect_result(gembuf_pool_release(pool, 0, -1), -EBUSY);
	gembuf_buffer_unmap(buffer);

	expect_ok(gembuf_pool_release(pool, 0, -1));
	expect_result(gembuf_pool_release(pool, 0, -1), -EINVAL);
}

TEST(idle_buffers_take_turns)
{
	make_pool(3);
	for (size_t i = 0; i < 7; i++) {
		expect_eq(acquire(), i % 3);
		expect_ok(gembuf_pool_release(pool, i % 3, -1));
	}
}

TEST(acquires_wait_in_call_order_and_wake_the_descriptor)
{
	struct grant *first;
	struct grant *second;

	make_pool(2);
	acquire();
	acquire();
	first = request_buffer();
	second = request_buffer();
	expect(stays_pending(&first->outcome));
	expect(!is_readable(gembuf_device_get_fd(test_device()), 0));

	expect_ok(gembuf_pool_release(pool, 1, -1));
	expect(is_readable(gembuf_device_get_fd(test_device()), PATIENCE));
	expect_eq(await_buffer(first), 1);
	expect(stays_pending(&second->outcome));
	expect_ok(gembuf_pool_release(pool, 0, -1));
	expect_eq(await_buffer(second), 0);
}

TEST(a_dead_fence_costs_only_its_own_buffer)
{
	struct fence *dead = make_eventfd_fence();

	make_pool(2);
	expect_ok(gembuf_pool_release(pool, acquire(), dead->fd));
	for (size_t i = 0; i < 5; i++) {
		struct fence *fence = make_fence();
		struct grant *next;

		expect_eq(acquire(), 1);
		expect_ok(gembuf_pool_release(pool, 1, fence->fd));
		next = request_buffer();
		expect(stays_pending(&next->outcome));
		fence_signal(fence);
		expect_eq(await_buffer(next), 1);
		expect_ok(gembuf_pool_release(pool, 1, -1));
	}
	/* Neither that fence nor the pool itself counts as unfinished work. */
	expect_ok(gembuf_queue_wait_idle(test_queue(), PATIENCE));
	expect_ok(await(request_work_done()));
}

TEST(a_released_buffer_can_be_copied_from)
{
	const uint8_t *data = make_pattern(SIZE, 1);
	struct gembuf_buffer *front;
	struct gembuf_buffer *back;

	make_pool(2);
	front = gembuf_pool_get_buffer(pool, acquire());
	expect_ok(gembuf_queue_write_buffer(test_queue(), front, 0, data, SIZE));
	expect_ok(gembuf_pool_release(pool, 0, make_eventfd_fence()->fd));
	back = gembuf_pool_get_buffer(pool, acquire());
	expect_ok(gembuf_queue_copy_buffer(test_queue(), front, 0, back, 0, SIZE));
	expect_contents(back, 0, data, SIZE);
}

TEST(a_release_point_need_not_have_a_fence_yet)
{
	struct gembuf_timeline *timeline = make_timeline();
	struct grant *next;

	make_pool(1);

	expect_ok(gembuf_pool_release_point(pool, acquire(), timeline, 2));
	next = request_buffer();
	expect_ok(gembuf_timeline_signal(timeline, 1));
	expect(stays_pending(&next->outcome));
	expect_ok(gembuf_timeline_signal(timeline, 2));
	await_buffer(next);
}

TEST_IF(an_implicit_fence_after_the_release_is_respected, allocator_makes_dmabufs)
{
	struct fence *fence;
	struct grant *next;
	int fd;

	make_pool(2);
	fd = export_memory(gembuf_pool_get_buffer(pool, 1));
	expect_eq(acquire(), 0);
	/* By now the pool has seen the other buffer idle. */
	expect_ok(await(request_work_done()));

	fence = make_implicit_fence(fd, GEMBUF_ACCESS_READ);
	next = request_buffer();
	expect(stays_pending(&next->outcome));
	fence_signal(fence);
	expect_eq(await_buffer(next), 1);
}

TEST(dropping_the_pool_cancels_acquires_even_of_an_idle_buffer)
{
	struct gembuf_buffer *kept;
	struct grant *first;
	struct grant *second;

	make_pool(3);
	kept = keep_buffer(gembuf_buffer_ref(gembuf_pool_get_buffer(pool, acquire())));
	expect_ok(gembuf_pool_release(pool, acquire(), make_eventfd_fence()->fd));
	first = request_buffer();
	second = request_buffer();
	drop_pool(NULL);

	expect_eq(first->outcome.calls, 0);
	expect_eq(await(&first->outcome), -ECANCELED);
	expect_eq(await(&second->outcome), -ECANCELED);
	expect_words(second->outcome.message, "pool", "destroyed");
	expect_contents(kept, 0, NULL, SIZE);
}

static void drop_pool_inside(int status, struct gembuf_buffer *buffer, size_t index, void *grant)
{
	struct gembuf_pool *dropped = pool;

	drop_pool(NULL);
	expect_result(gembuf_pool_release(dropped, index, -1), -EINVAL);
	expect_result(gembuf_pool_acquire(dropped, record_grant, grant), -EINVAL);
	expect(gembuf_pool_get_buffer(dropped, index) == NULL);
	expect_eq(gembuf_buffer_get_size(buffer), SIZE);
	record_grant(status, buffer, index, grant);
}

TEST(a_callback_may_drop_the_pool)
{
	struct grant *first = test_alloc(sizeof(*first));

	make_pool(2);
	expect_ok(gembuf_pool_acquire(pool, drop_pool_inside, first));
	expect_eq(await(&request_buffer()->outcome), -ECANCELED);
	expect_eq(first->outcome.calls, 1);
}

TEST(device_teardown_reaches_an_acquire_with_nothing_released)
{
	struct grant *grant;

	use_own_device(NULL);
	make_pool(1);
	acquire();
	grant = request_buffer();
	gembuf_device_destroy(test_device());

	expect_eq(grant->outcome.calls, 1);
	expect_eq(grant->outcome.status, -ENODEV);
	expect_result(gembuf_pool_acquire(pool, record_grant, grant), -ENODEV);
	expect_result(gembuf_pool_release(pool, 0, -1), -ENODEV);
}

TEST(a_pool_may_hold_the_last_reference_to_its_device)
{
	struct fence *dead = make_eventfd_fence();
	const size_t descriptors = count_descriptors();
	struct gembuf_device_options *options = test_options();
	struct gembuf_device *device = NULL;
	struct grant *grant;

	expect_ok(gembuf_device_options_set_part(options, GEMBUF_PART_ALLOCATOR, "memfd"));
	expect_ok(gembuf_device_options_set_part(options, GEMBUF_PART_ENGINE, "cpu"));
	expect_ok(gembuf_device_create(options, &device));
	expect_ok(gembuf_pool_create(device, SIZE, USAGE_ALL, 0, 1, &pool));
	expect_ok(gembuf_buffer_wait_fence(gembuf_pool_get_buffer(pool, 0), GEMBUF_ACCESS_READ,
					   dead->fd));
	gembuf_device_unref(device);
	grant = request_buffer();
	drop_pool(NULL);

	expect_eq(grant->outcome.calls, 1);
	expect_eq(grant->outcome.status, -ECANCELED);
	expect_at_most(count_descriptors(), descriptors);
}

static void count_cancelled(int status, struct gembuf_buffer *buffer, size_t index, void *count)
{
	(void)buffer;
	(void)index;
	*(uint64_t *)count += status == -ECANCELED;
}

TEST_IF(pending_acquires_are_limited, run_is_thorough)
{
	const uint64_t limit = gembuf_device_get_limit(test_device(), GEMBUF_LIMIT_REQUESTS);
	uint64_t *cancelled = test_alloc(sizeof(*cancelled));

	make_pool(1);
	acquire();
	for (uint64_t i = 0; i < limit; i++)
		expect_ok(gembuf_pool_acquire(pool, count_cancelled, cancelled));
	expect_refusal(gembuf_pool_acquire(pool, count_cancelled, cancelled), -EAGAIN, "limit");
	drop_pool(NULL);
	expect_at_least(gembuf_device_dispatch(test_device(), PATIENCE), 1);
	expect_eq(*cancelled, limit);
}

static void hand_index_over(int status, struct gembuf_buffer *buffer, size_t index, void *place)
{
	(void)buffer;
	expect_ok(status);
	expect_eq(atomic_exchange((atomic_int *)place, (int)index), -1);
}

/* Adds to a counter in each buffer that it gets; two holders at once would collide. */
static void *count_in_buffers(void *unused)
{
	(void)unused;
	for (size_t round = 0; round < test_scaled(200); round++) {
		const int64_t deadline = now_ns() + PATIENCE;
		struct gembuf_buffer *buffer;
		atomic_int index = -1;
		void *counter = NULL;

		expect_ok(gembuf_pool_acquire(pool, hand_index_over, &index));
		while (index < 0) {
			expect_at_least(gembuf_device_dispatch(test_device(), MILLISECOND), 0);
			expect_at_most(now_ns(), deadline);
		}
		buffer = gembuf_pool_get_buffer(pool, (size_t)index);
		expect_ok(gembuf_buffer_map(buffer, GEMBUF_MAP_WRITE, 0, SIZE, PATIENCE));
		expect_ok(gembuf_buffer_get_mapped_range(buffer, 0, sizeof(uint32_t), &counter));
		++*(uint32_t *)counter;
		gembuf_buffer_unmap(buffer);
		expect_ok(gembuf_pool_release(pool, (size_t)index, -1));
	}
	return NULL;
}

TEST(threads_never_hold_the_same_buffer)
{
	pthread_t threads[THREADS];
	size_t total = 0;

	make_pool(2);
	for (size_t i = 0; i < THREADS; i++)
		threads[i] = start_thread(count_in_buffers, NULL);
	for (size_t i = 0; i < THREADS; i++)
		join_thread(threads[i]);

	for (size_t i = 0; i < 2; i++) {
		uint32_t counter;

		memcpy(&counter, read_back(gembuf_pool_get_buffer(pool, i), 0, sizeof(counter)),
		       sizeof(counter));
		total += counter;
	}
	expect_eq(total, THREADS * test_scaled(200));
}
