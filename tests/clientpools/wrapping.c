/* SPDX-License-Identifier: MIT */
/* Buffers over the caller's memory, and maps that reach the last byte of any size. */
#include "clientpools/client.h"

#include <string.h>

#define SIZE ((size_t)30 * CLIENT_PITCH)
/* A tight 35x19 YUV420 frame. */
#define ODD_SIZE 1025

static struct gembuf_buffer *wrap(void *data, size_t size, struct outcome *released)
{
	struct gembuf_buffer *buffer = NULL;

	expect_ok(gembuf_buffer_wrap(test_device(), data, size, USAGE_ALL,
				     released ? record_outcome : NULL, released, &buffer));
	return keep_buffer(buffer);
}

TEST(memory_at_any_address_is_source_and_target)
{
	const size_t around = 2 * 4096 + SIZE;
	uint8_t *memory = test_alloc(around);
	uint8_t *wanted = test_alloc(around);
	uint8_t *ours = make_pattern(SIZE, 99);

	for (size_t i = 0; i < 2 * OPERATIONS; i++) {
		const enum operation operation = i % OPERATIONS;
		const size_t offset = 4096 - (uintptr_t)memory % 4096 +
				      (i < OPERATIONS ? 0 : 1 + i);
		struct gembuf_buffer *wrapped = wrap(memory + offset, SIZE, NULL);
		struct gembuf_buffer *own = make_buffer_with(ours, SIZE, USAGE_COPY, 0);

		test_context("offset %zu, operation %d", offset, operation);
		memcpy(wanted, fill_pattern(memory, around, operation), around);
		operate(operation, wrapped, own, ours);
		expect_ok(await(request_idle(wrapped)));

		if (reads_client(operation))
			expect_contents(own, 0, wanted + offset, SIZE);
		else if (operation == CLEAR)
			memset(wanted + offset, 0, SIZE);
		else
			memcpy(wanted + offset, ours, SIZE);
		expect_bytes(memory, wanted, around);
	}
}

TEST(a_map_of_wrapped_memory_is_that_memory)
{
	uint8_t *memory = test_alloc(SIZE + 1);
	struct gembuf_buffer *wrapped = wrap(memory + 1, SIZE, NULL);
	int fd = -1;

	map_all(wrapped, GEMBUF_MAP_WRITE);
	expect(get_range(wrapped, 8, 8) == memory + 9);
	expect_result(gembuf_buffer_export(wrapped, &fd), -EINVAL);
}

TEST(memory_is_released_after_its_last_operation)
{
	const uint8_t *pixels = make_pattern(SIZE, 1);
	struct gembuf_buffer *screen = make_buffer_with(pixels, SIZE, USAGE_COPY, 0);
	struct outcome *released = make_outcome();
	uint8_t *capture = test_alloc(SIZE);
	struct gembuf_buffer *wrapped = wrap(capture, SIZE, released);
	struct fence *fence = block_for_ever(screen);

	/* The caller still looks at its memory, so the parked capture must not be dropped. */
	operate(BLIT_TO, wrapped, screen, NULL);
	gembuf_buffer_destroy(wrapped);
	expect(stays_pending(released));
	fence_signal(fence);
	expect_ok(await(released));
	expect_bytes(capture, pixels, SIZE);
}

TEST(idle_memory_is_released_only_once_its_buffer_is_destroyed)
{
	struct outcome *released = make_outcome();
	struct gembuf_buffer *wrapped = wrap(test_alloc(SIZE), SIZE, released);

	expect(stays_pending(released));
	gembuf_buffer_destroy(wrapped);
	expect_eq(released->calls, 0);
	expect_ok(await(released));
}

TEST(abandoned_memory_is_released_unwritten)
{
	struct gembuf_buffer *screen = make_buffer_with(make_pattern(SIZE, 1), SIZE, USAGE_COPY, 0);
	struct outcome *released = make_outcome();
	uint8_t *capture = test_alloc(SIZE);
	struct gembuf_buffer *wrapped = wrap(capture, SIZE, released);
	struct fence *fence = block_for_ever(screen);

	operate(BLIT_TO, wrapped, screen, NULL);
	expect_eq(gembuf_buffer_abandon(wrapped), 1);
	expect_ok(await(released));
	fence_signal(fence);
	finish_work();
	expect_bytes(capture, NULL, SIZE);
}

TEST(teardown_releases_memory)
{
	struct gembuf_device *device = use_own_device(NULL);
	struct outcome *released = make_outcome();
	struct gembuf_buffer *wrapped = wrap(test_alloc(SIZE), SIZE, released);

	block_for_ever(wrapped);
	operate(CLEAR, wrapped, NULL, NULL);
	gembuf_buffer_destroy(wrapped);
	gembuf_device_destroy(device);
	expect_eq(released->calls, 1);
}

TEST(a_refused_wrap_has_no_callback)
{
	struct gembuf_device *device = test_device();
	struct outcome *released = make_outcome();
	struct gembuf_buffer *buffer = UNTOUCHED;
	uint8_t bytes[8];

	expect_result(gembuf_buffer_wrap(device, bytes, 8, 0, record_outcome, released, &buffer),
		      -EINVAL);
	expect_result(gembuf_buffer_wrap(device, NULL, 8, USAGE_ALL, record_outcome, released,
					 &buffer),
		      -EINVAL);
	expect_result(gembuf_buffer_wrap(device, bytes, SIZE_MAX, USAGE_ALL, record_outcome,
					 released, &buffer),
		      -EINVAL);
	expect_result(gembuf_buffer_wrap(device, bytes, 8, USAGE_ALL, record_outcome, released,
					 NULL),
		      -EINVAL);
	expect_result(gembuf_buffer_wrap(NULL, bytes, 8, USAGE_ALL, record_outcome, released,
					 &buffer),
		      -EINVAL);
	expect(buffer == UNTOUCHED);
	expect(stays_pending(released));
}

static void expect_whole_maps(struct gembuf_buffer *buffer, size_t size)
{
	const uint8_t *pixels = make_pattern(size, 1);
	const size_t tail = size / 8 * 8;
	void *range = NULL;

	map_all(buffer, GEMBUF_MAP_WRITE);
	memcpy(get_range(buffer, 0, WHOLE), pixels, size);
	gembuf_buffer_unmap(buffer);

	expect_ok(await(request_map(buffer, GEMBUF_MAP_READ)));
	expect_bytes(get_const_range(buffer, 0, WHOLE), pixels, size);
	gembuf_buffer_unmap(buffer);

	expect_ok(gembuf_buffer_map(buffer, GEMBUF_MAP_READ, tail, WHOLE, PATIENCE));
	expect_ok(gembuf_buffer_get_mapped_range_relative(buffer, 0, WHOLE, &range));
	expect_bytes(range, pixels + tail, size - tail);
	gembuf_buffer_unmap(buffer);

	/* A size that is spelt out keeps WebGPU's rule. */
	expect_result(gembuf_buffer_map(buffer, GEMBUF_MAP_READ, 0, size, 0), -EINVAL);
}

TEST(a_whole_size_map_reaches_the_last_byte)
{
	static const size_t sizes[] = { ODD_SIZE, 1, 4098, 4103 };

	for (size_t i = 0; i < ARRAY_SIZE(sizes); i++) {
		const size_t size = sizes[i];
		struct gembuf_buffer *piece = NULL;

		test_context("%zu bytes", size);
		expect_whole_maps(import_all(make_memfd(size), USAGE_ALL, 0), size);
		expect_ok(gembuf_buffer_import(test_device(), make_foreign_memory(8192), 5, size,
					       USAGE_ALL, 0, &piece));
		expect_whole_maps(keep_buffer(piece), size);
		expect_whole_maps(make_buffer(size, USAGE_ALL, GEMBUF_BUFFER_SHARED), size);
		expect_whole_maps(wrap(test_alloc(size), size, NULL), size);
	}
}

TEST(a_private_buffer_keeps_webgpus_rule)
{
	struct gembuf_buffer *buffer = make_buffer(ODD_SIZE, USAGE_READBACK, 0);

	expect_refusal(gembuf_buffer_map(buffer, GEMBUF_MAP_READ, 0, WHOLE, 0), -EINVAL, "1025",
		       "4");
}
