/* SPDX-License-Identifier: MIT */
/* What write, copy and clear do to the bytes. */
#include "steps.h"

#include <string.h>

/* Either side of the sizes at which a path is likely to change: a page, 64 KiB, a slab. */
static const struct {
	size_t offset, size;
} spans[] = {
	{ 0, 0 },
	{ 0, 4 },
	{ 4, 4 },
	{ 12, 52 },
	{ 60, 256 },
	{ 4092, 8 },
	{ 0, 4096 },
	{ 4, 64 * KIB - 4 },
	{ 8, 64 * KIB + 4 },
	{ 20, MIB + 12 },
};

#define LARGEST (MIB + 64)
#define MARGIN 12

static const uint32_t target_usages[] = { USAGE_READBACK, USAGE_COPY };

enum change {
	BY_WRITE,
	BY_COPY,
	BY_CLEAR,
};

static void check_spans(enum change change)
{
	const uint8_t *before = make_pattern(LARGEST, 1), *data = make_pattern(LARGEST, 2);
	struct gembuf_buffer *source = make_buffer_with(data, LARGEST, USAGE_UPLOAD, 0);

	for (size_t i = 0; i < ARRAY_SIZE(spans) * ARRAY_SIZE(target_usages); i++) {
		const size_t offset = spans[i / 2].offset, size = spans[i / 2].size;
		const size_t end = offset + size;
		struct gembuf_buffer *buffer = make_buffer_with(before, end + MARGIN,
								target_usages[i % 2], 0);

		test_context("%zu bytes at %zu, usage 0x%x", size, offset, target_usages[i % 2]);
		if (change == BY_WRITE)
			write_bytes(buffer, offset, data + 4, size);
		if (change == BY_COPY)
			expect_ok(gembuf_queue_copy_buffer(test_queue(), source, 4, buffer, offset,
							   size));
		if (change == BY_CLEAR)
			expect_ok(gembuf_queue_clear_buffer(test_queue(), buffer, offset, size));

		const uint8_t *after = read_back(buffer, 0, end + MARGIN);

		expect_bytes(after, before, offset);
		expect_bytes(after + offset, change == BY_CLEAR ? NULL : data + 4, size);
		expect_bytes(after + end, before + end, MARGIN);
	}
}

TEST(a_write_changes_its_range_and_no_more)
{
	check_spans(BY_WRITE);
}

TEST(a_copy_changes_its_range_and_no_more)
{
	check_spans(BY_COPY);
}

TEST(a_clear_changes_its_range_and_no_more)
{
	check_spans(BY_CLEAR);
}

TEST(the_data_of_a_write_may_be_unaligned_and_reused_at_once)
{
	const size_t size = 96 * KIB;
	const uint8_t *wanted = make_pattern(size, 1);
	uint8_t *scratch = test_alloc(size + 4);

	for (size_t shift = 0; shift < 4; shift++) {
		struct gembuf_buffer *buffer = make_buffer(size, USAGE_READBACK, 0);

		memcpy(scratch + shift, wanted, size);
		write_bytes(buffer, 0, scratch + shift, size);
		memset(scratch, 0, size + 4);
		expect_contents(buffer, 0, wanted, size);
	}
}

TEST(write_elements_counts_in_elements)
{
	const uint8_t *data = make_pattern(256, 1);

	for (size_t element = 1; element <= 16; element *= 2) {
		struct gembuf_buffer *buffer = make_buffer(256, USAGE_READBACK, 0);

		test_context("elements of %zu bytes", element);
		expect_ok(gembuf_queue_write_elements(test_queue(), buffer, 4, data, element, 15, 3,
						      4));
		expect_ok(gembuf_queue_write_elements(test_queue(), buffer, 128, data, element, 15,
						      11, WHOLE));
		expect_contents(buffer, 4, data + 3 * element, 4 * element);
		expect_contents(buffer, 4 + 4 * element, NULL, 124 - 4 * element);
		expect_contents(buffer, 128, data + 11 * element, 4 * element);
		expect_contents(buffer, 128 + 4 * element, NULL, 128 - 4 * element);
	}
}

TEST(an_omitted_size_is_the_rest)
{
	const uint8_t *data = make_pattern(64, 1);
	struct gembuf_buffer *source = make_buffer_with(data, 64, USAGE_COPY, 0);
	struct gembuf_buffer *target = make_buffer(128, USAGE_READBACK, 0);

	expect_ok(gembuf_queue_copy_buffer(test_queue(), source, 20, target, 8, WHOLE));
	expect_ok(gembuf_queue_clear_buffer(test_queue(), source, 40, WHOLE));
	expect_contents(target, 8, data + 20, 44);
	expect_contents(target, 52, NULL, 76);
	expect_contents(source, 0, data, 40);
	expect_contents(source, 40, NULL, 24);
}

TEST(overlapping_writes_take_effect_in_order)
{
	enum {
		SIZE = 1024,
		WRITES = 200
	};
	const uint8_t *data = make_pattern(SIZE + WRITES, 1);
	struct gembuf_buffer *buffer = make_buffer(SIZE, USAGE_READBACK, 0);
	uint8_t *wanted = test_alloc(SIZE);

	for (size_t i = 0; i < WRITES; i++) {
		const size_t offset = i * 148 % 768, size = i * 52 % 256;

		if (i % 7 == 6) {
			expect_ok(gembuf_queue_clear_buffer(test_queue(), buffer, offset, size));
			memset(wanted + offset, 0, size);
		} else {
			write_bytes(buffer, offset, data + i, size);
			memcpy(wanted + offset, data + i, size);
		}
	}
	expect_contents(buffer, 0, wanted, SIZE);
}

/* Reads after writes, writes after reads and writes after writes, with or without a submit. */
static void check_hazards(size_t size, bool submits)
{
	const uint8_t *first = make_pattern(size, 1), *second = make_pattern(size, 2);
	struct gembuf_buffer *a = make_buffer(size, USAGE_COPY, 0);
	struct gembuf_buffer *b = make_buffer(size, USAGE_COPY, 0);
	struct gembuf_buffer *c = make_buffer(size, USAGE_COPY, 0);
	struct gembuf_buffer *const swap[][2] = { { a, c }, { b, a }, { c, b } };

	test_context("size %zu, submits %d", size, submits);
	write_bytes(a, 0, first, size);
	write_bytes(b, 0, second, size);
	for (size_t i = 0; i < 3 * ARRAY_SIZE(swap); i++) {
		copy_all(swap[i % 3][0], swap[i % 3][1]);
		if (submits)
			expect_ok(gembuf_queue_submit(test_queue()));
	}
	write_bytes(c, 0, second, size);
	expect_contents(a, 0, second, size);
	expect_contents(b, 0, first, size);
	expect_contents(c, 0, second, size);
}

TEST(copies_that_depend_on_each_other_keep_their_order)
{
	check_hazards(64, false);
	check_hazards(64, true);
	check_hazards(256 * KIB, false);
	check_hazards(256 * KIB, true);
}

TEST(a_small_operation_does_not_overtake_a_large_one)
{
	const size_t size = 2 * MIB;
	const uint8_t *data = make_pattern(size, 1);
	struct gembuf_buffer *source = make_buffer_with(data, size, USAGE_COPY, 0);
	struct gembuf_buffer *middle = make_buffer(size, USAGE_COPY, 0);
	struct gembuf_buffer *tail = make_buffer(8, USAGE_READBACK, 0);

	copy_all(source, middle);
	expect_ok(gembuf_queue_submit(test_queue()));
	write_bytes(source, size - 4, "late", 4);
	expect_ok(gembuf_queue_copy_buffer(test_queue(), middle, size - 8, tail, 0, 8));
	write_bytes(middle, size - 8, "last", 4);
	expect_contents(tail, 0, data + size - 8, 8);
	expect_contents(middle, size - 8, "last", 4);
	expect_contents(middle, size - 4, data + size - 4, 4);
}

TEST(neighbours_in_a_slab_keep_their_own_bytes)
{
	enum {
		COUNT = 64
	};
	const uint8_t *data = make_pattern((size_t)5 * COUNT, 1);
	struct gembuf_buffer *buffers[COUNT];

	for (size_t i = 0; i < COUNT; i++)
		buffers[i] = make_buffer(4 * i + i % 4, USAGE_READBACK, 0);
	for (size_t i = 0; i < COUNT; i++)
		write_bytes(buffers[i], 0, data + i, 4 * i);
	for (size_t i = 0; i < COUNT; i += 2)
		expect_ok(gembuf_queue_clear_buffer(test_queue(), buffers[i], 0, 4 * i));
	for (size_t i = 0; i < COUNT; i++)
		expect_contents(buffers[i], 0, i % 2 ? data + i : NULL, 4 * i);
}

TEST(many_unfinished_submissions_all_arrive)
{
	enum {
		SUBMISSIONS = 150
	}; /* over twice the number that may be in flight */
	const uint8_t *data = make_pattern((size_t)4 * SUBMISSIONS, 1);
	struct gembuf_buffer *buffer = make_buffer((size_t)4 * SUBMISSIONS, USAGE_READBACK, 0);

	for (size_t i = 0; i < SUBMISSIONS; i++) {
		write_bytes(buffer, 4 * i, data + 4 * i, 4);
		expect_ok(gembuf_queue_submit(test_queue()));
	}
	expect_contents(buffer, 0, data, (size_t)4 * SUBMISSIONS);
}

/* Large copies go by whole cache lines, with a head and a tail. */
TEST(a_large_write_between_cache_lines_is_exact)
{
	const size_t size = 4 * MIB + 100;
	const uint8_t *data = make_pattern(size + 1, 1) + 1;
	struct gembuf_buffer *buffer = make_buffer(size + 8, USAGE_READBACK, 0);

	write_bytes(buffer, 4, data, size);
	map_all(buffer, GEMBUF_MAP_READ);

	const uint8_t *bytes = get_const_range(buffer, 0, WHOLE);

	expect_bytes(bytes, NULL, 4);
	expect_bytes(bytes + 4, data, size);
	expect_bytes(bytes + 4 + size, NULL, 4);
}
