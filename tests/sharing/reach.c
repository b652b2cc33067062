/* SPDX-License-Identifier: MIT */
/* Memory that only the CPU or only the GPU can reach. */
#include "sharing.h"

#include <string.h>

/* Shared memory is imported when the engine is first to use it: here, behind a long clear. */
static void have_vulkan_refuse(struct gembuf_buffer *buffer)
{
	struct gembuf_buffer *busy = make_buffer(2 * SIZE, USAGE_COPY, 0);
	const size_t refusals = spy_refuse_imports(true);

	expect_ok(gembuf_queue_clear_buffer(test_queue(), busy, 0, WHOLE));
	expect_ok(gembuf_queue_copy_buffer(test_queue(), busy, 0, buffer, 0, SIZE));
	finish_work();
	expect_at_least(spy_refuse_imports(false), refusals + 1);
}

static struct foreign import_for_the_cpu(void)
{
	const struct foreign foreign = import_foreign(make_foreign_memory(SIZE), 0);

	have_vulkan_refuse(foreign.buffer);
	return foreign;
}

/* Every kind of operation, each depending on the last, with and without the CPU's memory. */
static void queue_a_relay(struct gembuf_buffer *first, struct gembuf_buffer *second,
			  const uint8_t *data)
{
	struct gembuf_buffer *before = make_buffer(SIZE, USAGE_COPY, 0);
	struct gembuf_buffer *between = make_buffer(SIZE, USAGE_COPY, 0);

	write_bytes(before, 0, data, SIZE);
	copy_all(before, first);
	expect_ok(gembuf_queue_clear_buffer(test_queue(), before, 0, WHOLE));
	write_bytes(first, 0, "data", 4);
	copy_all(first, between);
	expect_ok(gembuf_queue_clear_buffer(test_queue(), first, 0, WHOLE));
	copy_all(between, second);
	expect_ok(gembuf_queue_copy_buffer(test_queue(), second, 0, first, 64, 4));
}

static void expect_relay_result(const uint8_t *first, const uint8_t *second, const uint8_t *data)
{
	finish_work();
	expect_bytes(second, "data", 4);
	expect_bytes(second + 4, data + 4, SIZE - 4);
	expect_bytes(first, NULL, 64);
	expect_bytes(first + 64, "data", 4);
	expect_bytes(first + 68, NULL, SIZE - 68);
}

TEST_IF(memory_that_vulkan_refuses_works_in_order_through_the_cpu, engine_is_vulkan)
{
	const uint8_t *data = make_pattern(SIZE, 1);
	const struct foreign first = import_for_the_cpu(), second = import_for_the_cpu();

	queue_a_relay(first.buffer, second.buffer, data);
	expect_relay_result(first.bytes, second.bytes, data);
	expect_contents(second.buffer, 0, "data", 4);
}

TEST_IF(memory_that_vulkan_refuses_is_parked_like_any_other, engine_is_vulkan)
{
	const uint8_t *data = make_pattern(SIZE, 1);
	const struct foreign first = import_for_the_cpu(), second = import_for_the_cpu();
	struct fence *fence = block_for_ever(first.buffer);

	queue_a_relay(first.buffer, second.buffer, data);
	expect(work_waits());
	expect_bytes(first.bytes, NULL, SIZE);
	expect_bytes(second.bytes, NULL, SIZE);
	fence_signal(fence);
	expect_relay_result(first.bytes, second.bytes, data);
}

TEST_IF(the_cpu_does_not_overtake_the_gpu, engine_is_vulkan)
{
	const uint8_t *data = make_pattern(SIZE, 1);
	const struct foreign foreign = import_for_the_cpu();
	struct gembuf_buffer *source = make_buffer(MIB, USAGE_COPY, 0);
	struct gembuf_buffer *middle = make_buffer(MIB, USAGE_COPY, 0);
	struct fence *fence = block_for_ever(foreign.buffer);

	write_bytes(source, 0, data, SIZE);
	finish_work();
	spy_hold_queue();
	copy_all(source, middle);
	expect_ok(gembuf_queue_copy_buffer(test_queue(), middle, 0, foreign.buffer, 0, SIZE));
	fence_signal(fence);
	sleep_ns(MOMENT);
	spy_release_queue();
	expect_contents(foreign.buffer, 0, data, SIZE);
}

TEST_IF(a_shared_buffer_that_vulkan_refuses_still_works, engine_is_vulkan)
{
	const uint8_t *data = make_pattern(SIZE, 1);
	struct gembuf_buffer *buffer = NULL;

	/* An allocator of memory other than Vulkan's own. */
	if (strcmp(gembuf_device_get_allocator_name(test_device()), "vulkan") == 0) {
		need_foreign_imports();
		test_setenv("GEMBUF_ALLOCATOR", "memfd");
		use_own_device(NULL);
	}
	buffer = make_buffer(SIZE, USAGE_COPY, GEMBUF_BUFFER_SHARED);
	have_vulkan_refuse(buffer);
	write_bytes(buffer, 0, data, SIZE);
	expect_contents(buffer, 0, data, SIZE);
}

TEST_IF(a_dmabuf_without_mmap_works_for_copies_only, engine_is_vulkan)
{
	const uint8_t *data = make_pattern(SIZE, 1);
	const int fd = make_dmabuf(SIZE);
	const uint8_t *outside = map_descriptor(fd, SIZE);
	const struct foreign for_the_cpu = import_for_the_cpu();
	struct gembuf_buffer *refused = NULL;

	spy_refuse_mmap(fd);
	expect_refusal(gembuf_buffer_import(test_device(), fd, 0, WHOLE, USAGE_READBACK, 0,
					    &refused),
		       -EINVAL, "map");

	struct gembuf_buffer *buffer = import_all(fd, USAGE_COPY, 0);

	expect_result(gembuf_buffer_import(test_device(), fd, 0, WHOLE, USAGE_UPLOAD, 0, &refused),
		      -EINVAL);

	/* The hardest partner: no part can reach both. */
	queue_a_relay(buffer, for_the_cpu.buffer, data);
	expect_relay_result(outside, for_the_cpu.bytes, data);
	queue_a_relay(for_the_cpu.buffer, buffer, data);
	expect_relay_result(for_the_cpu.bytes, outside, data);
}

TEST(memory_that_nothing_can_reach_is_refused)
{
	const int fd = make_foreign_memory(SIZE);
	const size_t descriptors = count_descriptors();
	struct gembuf_buffer *buffer = UNTOUCHED;

	spy_refuse_imports(true);
	spy_refuse_mmap(fd);
	expect_refusal(gembuf_buffer_import(test_device(), fd, 0, WHOLE, USAGE_COPY, 0, &buffer),
		       -EOPNOTSUPP, "mapped", "engine");
	expect(buffer == UNTOUCHED);
	expect_at_most(count_descriptors(), descriptors);
}
