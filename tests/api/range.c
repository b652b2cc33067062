/* SPDX-License-Identifier: MIT */
/* The three kinds of mapped range. */
#include "steps.h"

#include <string.h>

enum range_kind {
	MUTABLE,
	RELATIVE,
	CONSTANT,
	RANGE_KINDS,
};

static int try_range(struct gembuf_buffer *buffer, enum range_kind kind, uint64_t offset,
		     uint64_t size)
{
	const void *constant = UNTOUCHED;
	void *range = UNTOUCHED;
	int result = 0;

	if (kind == MUTABLE)
		result = gembuf_buffer_get_mapped_range(buffer, offset, size, &range);
	else if (kind == RELATIVE)
		result = gembuf_buffer_get_mapped_range_relative(buffer, offset, size, &range);
	else
		result = gembuf_buffer_get_const_mapped_range(buffer, offset, size, &constant);

	const void *pointer = kind == CONSTANT ? constant : range;

	expect(pointer);
	expect_eq(pointer == UNTOUCHED, result < 0);
	return result;
}

static struct gembuf_buffer *make_mapped(uint32_t mode, uint64_t buffer_size, uint64_t offset,
					 uint64_t size)
{
	struct gembuf_buffer *buffer =
		make_buffer(buffer_size, mode == GEMBUF_MAP_READ ? USAGE_READBACK : USAGE_UPLOAD,
			    0);

	expect_ok(gembuf_buffer_map(buffer, mode, offset, size, PATIENCE));
	return buffer;
}

static void expect_no_range(struct gembuf_buffer *buffer)
{
	for (enum range_kind kind = 0; kind < RANGE_KINDS; kind++) {
		expect_refusal(try_range(buffer, kind, 0, WHOLE), -ERANGE, "map");
		expect_result(try_range(buffer, kind, 0, 0), -ERANGE);
	}
}

TEST(a_range_needs_a_mapped_buffer)
{
	struct gembuf_buffer *buffer = make_buffer(16, USAGE_READBACK, 0);

	expect_no_range(buffer);

	const struct outcome *map = request_map(buffer, GEMBUF_MAP_READ);

	expect_no_range(buffer);
	expect_ok(await(map));
	expect_ok(try_range(buffer, MUTABLE, 0, 8));
	gembuf_buffer_unmap(buffer);
	expect_no_range(buffer);
	map_all(buffer, GEMBUF_MAP_READ);
	gembuf_buffer_destroy(buffer);
	expect_no_range(buffer);
}

/* In a mapping of bytes 16 to 44 of 64. */
static const struct {
	uint64_t offset, size;
	int result;
} bounds[] = {
	{ 16, 28, 0 },
	{ 16, WHOLE, 0 },
	{ 16, 0, 0 },
	{ 24, 4, 0 },
	{ 40, 4, 0 },
	{ 40, WHOLE, 0 },
	{ 20, 4, -ERANGE },
	{ 17, 0, -ERANGE },
	{ 16, 2, -ERANGE },
	{ 16, 32, -ERANGE },
	{ 40, 8, -ERANGE },
	{ 48, 0, -ERANGE },
	{ 48, WHOLE, -ERANGE },
	{ 72, WHOLE, -ERANGE },
	{ 8, 8, -ERANGE },
	{ 8, 16, -ERANGE },
	{ 0, 0, -ERANGE },
	{ 0, WHOLE, -ERANGE },
	{ 24, UINT64_MAX - 7, -ERANGE },
	{ UINT64_MAX - 7, 32, -ERANGE },
	{ (UINT64_C(1) << 32) + 16, 4, -ERANGE },
};

TEST(range_alignment_and_bounds)
{
	for (uint32_t mode = GEMBUF_MAP_READ; mode <= GEMBUF_MAP_WRITE; mode++) {
		for (enum range_kind kind = 0; kind < RANGE_KINDS; kind++) {
			for (size_t i = 0; i < ARRAY_SIZE(bounds); i++) {
				/* Before the mapping this wraps, which must not lead back into it. */
				const uint64_t offset = bounds[i].offset -
							(kind == RELATIVE ? 16 : 0);

				test_context("mode %u, kind %d, case %zu", mode, kind, i);
				expect_result(try_range(make_mapped(mode, 64, 16, 28), kind, offset,
							bounds[i].size),
					      bounds[i].result);
			}
		}
	}
}

TEST(a_refused_range_names_the_rule_and_the_numbers)
{
	struct gembuf_buffer *buffer = make_mapped(GEMBUF_MAP_WRITE, 200, 0, 100);

	expect_refusal(try_range(buffer, MUTABLE, 12, 4), -ERANGE, "offset 12", "multiple of 8");
	expect_refusal(try_range(buffer, MUTABLE, 0, 6), -ERANGE, "size 6", "multiple of 4");
	expect_refusal(try_range(buffer, MUTABLE, 96, 12), -ERANGE, "96", "12", "100");
	expect_ok(try_range(buffer, MUTABLE, 0, 64));
	expect_refusal(try_range(buffer, MUTABLE, 56, 16), -ERANGE, "overlap", "56");
}

/* The second range, after one of bytes 24 to 48. */
static const struct {
	uint64_t offset, size;
	bool overlaps;
} neighbours[] = {
	{ 0, 16, false }, { 8, 16, false }, { 48, 8, false }, { 56, 8, false },
	{ 24, 0, false }, { 48, 0, false }, { 32, 0, true },  { 8, 20, true },
	{ 24, 24, true }, { 32, 4, true },  { 40, 16, true }, { 0, WHOLE, true },
};

static void check_neighbours(uint32_t mode, enum range_kind first, enum range_kind second)
{
	const bool may_overlap = first == CONSTANT && second == CONSTANT;

	for (size_t i = 0; i < ARRAY_SIZE(neighbours); i++) {
		const int wanted = neighbours[i].overlaps && !may_overlap ? -ERANGE : 0;
		struct gembuf_buffer *buffer = make_mapped(mode, 80, 0, 80);

		test_context("mode %u, kinds %d and %d, case %zu", mode, first, second, i);
		expect_ok(try_range(buffer, first, 24, 24));
		expect_result(try_range(buffer, second, neighbours[i].offset, neighbours[i].size),
			      wanted);

		/* The order of the two makes no difference, and a new map forgets both. */
		gembuf_buffer_unmap(buffer);
		map_all(buffer, mode);
		expect_ok(try_range(buffer, second, neighbours[i].offset, neighbours[i].size));
		expect_result(try_range(buffer, first, 24, 24), wanted);
	}
}

TEST(ranges_are_disjoint_unless_both_are_const)
{
	for (uint32_t mode = GEMBUF_MAP_READ; mode <= GEMBUF_MAP_WRITE; mode++) {
		for (enum range_kind first = 0; first < RANGE_KINDS; first++) {
			for (enum range_kind second = 0; second < RANGE_KINDS; second++)
				check_neighbours(mode, first, second);
		}
	}
}

TEST(an_empty_range_fits_between_two_const_ranges_that_touch)
{
	struct gembuf_buffer *buffer = make_mapped(GEMBUF_MAP_WRITE, 64, 0, 64);

	expect_ok(try_range(buffer, CONSTANT, 0, 16));
	expect_ok(try_range(buffer, CONSTANT, 16, 16));
	expect_ok(try_range(buffer, MUTABLE, 16, 0));
	expect_ok(try_range(buffer, MUTABLE, 16, 0));
	expect_result(try_range(buffer, CONSTANT, 8, 16), -ERANGE);
}

TEST(a_short_const_range_does_not_hide_a_long_one)
{
	struct gembuf_buffer *buffer = make_mapped(GEMBUF_MAP_READ, 128, 0, 128);

	expect_ok(try_range(buffer, CONSTANT, 0, 96));
	expect_ok(try_range(buffer, CONSTANT, 16, 8));
	expect_result(try_range(buffer, MUTABLE, 64, 8), -ERANGE);
	expect_ok(try_range(buffer, MUTABLE, 96, 8));
}

TEST(a_refused_range_reserves_nothing)
{
	struct gembuf_buffer *buffer = make_mapped(GEMBUF_MAP_WRITE, 64, 0, 64);

	expect_ok(try_range(buffer, MUTABLE, 0, 16));
	expect_result(try_range(buffer, MUTABLE, 8, 32), -ERANGE);
	expect_ok(try_range(buffer, MUTABLE, 16, 48));
}

TEST(a_relative_offset_counts_from_the_mapping)
{
	const uint8_t *data = make_pattern(128, 1);
	struct gembuf_buffer *buffer = make_buffer_with(data, 128, USAGE_READBACK, 0);
	void *range = NULL;

	expect_ok(gembuf_buffer_map(buffer, GEMBUF_MAP_READ, 32, 64, PATIENCE));
	expect_ok(gembuf_buffer_get_mapped_range_relative(buffer, 8, WHOLE, &range));
	expect_bytes(range, data + 40, 56);
	expect_result(try_range(buffer, MUTABLE, 88, 8), -ERANGE);
	expect_bytes(get_range(buffer, 32, 8), data + 32, 8);
}

TEST(a_pointer_is_as_aligned_as_its_offset)
{
	static const uint64_t offsets[] = { 0, 8, 16, 32, 64, 96, 128, 4096 };

	for (size_t round = 0; round < 4; round++) {
		/* Odd sizes, so that neighbours in a slab would push each other off alignment. */
		const uint64_t size = 4108 + 4 * round;
		struct gembuf_buffer *read = make_mapped(GEMBUF_MAP_READ, size, 0, size);
		struct gembuf_buffer *written = make_mapped(GEMBUF_MAP_WRITE, size, 0, size);
		struct gembuf_buffer *constant = make_mapped(GEMBUF_MAP_READ, size, 0, size);
		struct gembuf_buffer *created = make_buffer(size, USAGE_COPY,
							    GEMBUF_BUFFER_MAPPED_AT_CREATION);

		for (size_t i = 0; i < ARRAY_SIZE(offsets); i++) {
			const uint64_t offset = offsets[i];
			const uint64_t low_bits = ((offset | 64) & -(offset | 64)) - 1;

			test_context("offset %zu", (size_t)offset);
			expect_eq((uintptr_t)get_range(read, offset, 4) & low_bits, 0);
			expect_eq((uintptr_t)get_range(written, offset, 4) & low_bits, 0);
			expect_eq((uintptr_t)get_range(created, offset, 4) & low_bits, 0);
			expect_eq((uintptr_t)get_const_range(constant, offset, 4) & low_bits, 0);
		}
		expect_eq((uintptr_t)get_range(make_mapped(GEMBUF_MAP_WRITE, 12, 0, 12), 0, 4) % 64,
			  0);
	}
}

TEST(thousands_of_ranges_stay_valid_together)
{
	enum {
		COUNT = 8192,
		STEP = 4099
	}; /* a prime step visits every slot, out of order */
	const uint8_t *data = make_pattern((size_t)COUNT * 8, 1);
	struct gembuf_buffer *buffer = make_buffer_with(data, (size_t)COUNT * 8, USAGE_READBACK, 0);
	const uint8_t **ranges = test_alloc(COUNT * sizeof(*ranges));

	map_all(buffer, GEMBUF_MAP_READ);
	for (size_t i = 0; i < COUNT; i++) {
		const size_t slot = i * STEP % COUNT;

		ranges[slot] = get_range(buffer, slot * 8, 8);
	}
	for (size_t slot = 0; slot < COUNT; slot++) {
		expect_bytes(ranges[slot], data + slot * 8, 8);
		expect_result(try_range(buffer, CONSTANT, slot * 8, 4), -ERANGE);
	}
}

TEST_IF(past_the_limit_of_ranges_comes_enomem, run_is_thorough)
{
	const uint64_t limit = gembuf_device_get_limit(test_device(), GEMBUF_LIMIT_RANGES);
	struct gembuf_buffer *buffer = make_mapped(GEMBUF_MAP_WRITE, (limit + 1) * 8, 0, WHOLE);

	for (uint64_t i = 0; i < limit; i++)
		get_range(buffer, i * 8, 4);
	expect_refusal(try_range(buffer, MUTABLE, limit * 8, 4), -ENOMEM, "ranges");
	gembuf_buffer_unmap(buffer);
	map_all(buffer, GEMBUF_MAP_WRITE);
	get_range(buffer, limit * 8, 4);
}

TEST(only_a_mutable_range_of_a_read_mapping_is_a_copy)
{
	struct gembuf_buffer *read = make_mapped(GEMBUF_MAP_READ, 4096, 0, 4096);
	struct gembuf_buffer *written = make_mapped(GEMBUF_MAP_WRITE, 4096, 0, 4096);
	const uint64_t before = test_stat(GEMBUF_STAT_BYTES_COPIED);

	get_range(written, 0, 4096);
	expect(get_const_range(read, 0, 2048) + 1024 == get_const_range(read, 1024, 8));
	expect_eq(test_stat(GEMBUF_STAT_BYTES_COPIED), before);
	get_range(read, 2048, 512);
	expect_eq(test_stat(GEMBUF_STAT_BYTES_COPIED), before + 512);
}
