/* SPDX-License-Identifier: MIT */
/* Whoever uses up a limit is the only one to be refused, and a repeat uses up nothing. */
#include "scheduling.h"

#include <sys/eventfd.h>
#include <sys/resource.h>
#include <unistd.h>

#define REPEATS 5000

static void ignore(int status, void *user_data)
{
	(void)status;
	(void)user_data;
}

static void ignore_acquire(int status, struct gembuf_buffer *buffer, size_t index, void *user_data)
{
	(void)buffer;
	(void)index;
	ignore(status, user_data);
}

static uint64_t limit_of(enum gembuf_limit limit)
{
	return gembuf_device_get_limit(test_device(), limit);
}

static void expect_buffers_and_pools_to_work(void)
{
	struct gembuf_buffer *buffer = make_buffer(8, USAGE_READBACK, 0);

	fence_signal(block_for_ever(buffer));
	expect_ok(await(request_map(buffer, GEMBUF_MAP_READ)));
	expect_ok(await(request_idle(buffer)));
	expect_ok(await(request_acquire(make_pool(1))));
}

TEST_IF(a_buffer_uses_up_only_its_own_requests, is_main_pairing)
{
	use_own_device(NULL);
	struct gembuf_buffer *greedy = make_buffer(8, USAGE_READBACK, 0);

	block_for_ever(greedy);
	for (uint64_t i = 0; i < limit_of(GEMBUF_LIMIT_REQUESTS); i++)
		expect_ok(gembuf_buffer_on_idle(greedy, ignore, NULL));
	expect_result(gembuf_buffer_on_idle(greedy, ignore, NULL), -EAGAIN);
	expect_result(gembuf_buffer_map_async(greedy, GEMBUF_MAP_READ, 0, WHOLE, ignore, NULL),
		      -EAGAIN);

	expect_buffers_and_pools_to_work();
	expect_ok(await(request_work_done()));
}

TEST_IF(a_pool_uses_up_only_its_own_requests, is_main_pairing)
{
	use_own_device(NULL);
	struct gembuf_pool *greedy = make_pool(1);

	expect_ok(await(request_acquire(greedy)));
	for (uint64_t i = 0; i < limit_of(GEMBUF_LIMIT_REQUESTS); i++)
		expect_ok(gembuf_pool_acquire(greedy, ignore_acquire, NULL));
	expect_result(gembuf_pool_acquire(greedy, ignore_acquire, NULL), -EAGAIN);

	expect_buffers_and_pools_to_work();
	expect_ok(await(request_work_done()));
}

TEST_IF(the_queue_uses_up_only_its_own_requests, is_main_pairing)
{
	use_own_device(NULL);
	struct gembuf_buffer *stalled = make_buffer(8, USAGE_READBACK, 0);

	block_for_ever(stalled);
	write_bytes(stalled, 0, "data", 4);
	for (uint64_t i = 0; i < limit_of(GEMBUF_LIMIT_REQUESTS); i++)
		expect_ok(gembuf_queue_on_work_done(test_queue(), ignore, NULL));
	expect_result(gembuf_queue_on_work_done(test_queue(), ignore, NULL), -EAGAIN);

	expect_buffers_and_pools_to_work();
}

TEST(a_buffer_leaves_descriptors_for_the_others)
{
	struct gembuf_buffer *greedy = make_buffer(8, USAGE_READBACK, 0);
	size_t accepted = 0;
	int result;

	limit_resource(RLIMIT_NOFILE, 512);
	do {
		const int fd = eventfd(0, EFD_CLOEXEC);

		expect_at_least(fd, 0);
		result = gembuf_buffer_wait_fence(greedy, WRITER, fd);
		accepted += result == 0;
		close(fd);
	} while (result == 0);
	expect_refusal(result, -EMFILE, "descriptors");
	expect_at_least(accepted, 256);

	expect_buffers_and_pools_to_work();
}

TEST_IF(a_const_range_can_be_asked_for_without_end, is_main_pairing)
{
	struct gembuf_buffer *buffer = make_buffer(SIZE, USAGE_READBACK, 0);

	map_all(buffer, GEMBUF_MAP_READ);
	const uint8_t *first = get_const_range(buffer, 0, 64);

	for (uint64_t i = 0; i <= limit_of(GEMBUF_LIMIT_RANGES); i++) {
		expect(get_const_range(buffer, 0, 64) == first);
		expect(get_const_range(buffer, 8, 16) == first + 8);
	}
	get_range(buffer, 64, 64);
}

TEST(a_repeated_wait_for_a_descriptor_takes_no_memory)
{
	struct gembuf_buffer *buffer = make_buffer(8, USAGE_READBACK, 0);
	struct fence *fence = block_for_ever(buffer);
	const size_t before = heap_bytes();

	for (size_t i = 0; i < test_scaled(REPEATS); i++)
		expect_ok(gembuf_buffer_wait_fence(buffer, WRITER, fence->fd));
	expect_at_most(heap_bytes(), before + 16 * KIB);
	fence_signal(fence);
	expect_ok(await(request_idle(buffer)));
}

TEST(a_repeated_wait_for_a_point_takes_no_memory)
{
	struct gembuf_buffer *buffer = make_buffer(8, USAGE_READBACK, 0);
	const struct hold point = hold(buffer, WRITER, BY_POINT);
	const size_t before = heap_bytes();

	for (size_t i = 0; i < test_scaled(REPEATS); i++)
		expect_ok(gembuf_buffer_wait_point(buffer, WRITER, point.timeline, 1));
	expect_at_most(heap_bytes(), before + 16 * KIB);
	lift(point);
	expect_ok(await(request_idle(buffer)));
}
