/* SPDX-License-Identifier: MIT */
/* write_regions and copy_regions. */
#include "steps.h"

#include <string.h>

#define SIZE (16 * KIB)

/* Through both calls, at once and parked behind a fence. */
static void check_regions(const struct gembuf_region *regions, size_t count, size_t size)
{
	const uint8_t *before = make_pattern(size, 1), *data = make_pattern(size, 2);
	uint8_t *wanted = memcpy(test_alloc(size), before, size);
	struct gembuf_buffer *source = make_buffer_with(data, size, USAGE_COPY, 0);

	apply_regions(wanted, data, regions, count);
	for (int parked = 0; parked <= 1; parked++) {
		struct gembuf_buffer *written = make_buffer_with(before, size, USAGE_COPY, 0);
		struct gembuf_buffer *copied = make_buffer_with(before, size, USAGE_READBACK, 0);
		struct fence *fence = make_eventfd_fence();

		expect_ok(gembuf_buffer_wait_fence(written, GEMBUF_ACCESS_READ,
						   parked ? fence->fd : -1));
		expect_ok(gembuf_buffer_wait_fence(copied, GEMBUF_ACCESS_READ,
						   parked ? fence->fd : -1));
		expect_ok(gembuf_queue_write_regions(test_queue(), written, data, size, regions,
						     count));
		expect_ok(gembuf_queue_copy_regions(test_queue(), source, copied, regions, count));
		fence_signal(fence);
		expect_contents(written, 0, wanted, size);
		expect_contents(copied, 0, wanted, size);
	}
}

TEST(a_region_needs_no_alignment_and_touches_nothing_else)
{
	/* Source offset and pitch, destination offset and pitch, bytes of a row, rows. */
	static const struct gembuf_region regions[] = {
		{ 0, 0, 0, 0, 1, 1 },
		{ 5, 0, SIZE - 3, 0, 3, 1 },
		{ 1, 7, 2, 9, 7, 33 },
		{ 3, 100, 13, 61, 61, 100 },
		{ 0, 256, 0, 256, 256, 64 },
		{ 7, 1, 9, 2, 1, 500 },
		{ 0, 64, 0, 64, 0, 10 },
		{ 0, 64, 0, 64, 10, 0 },
		/* The last row needs no padding after it. */
		{ SIZE - 1010, 1000, SIZE - 2010, 2000, 10, 2 },
	};

	for (size_t i = 0; i < ARRAY_SIZE(regions); i++) {
		test_context("region %zu", i);
		check_regions(&regions[i], 1, SIZE);
	}
}

TEST(overlapping_regions_take_effect_in_order)
{
	struct gembuf_region regions[40];

	for (size_t i = 0; i < ARRAY_SIZE(regions); i++)
		regions[i] =
			(struct gembuf_region){ i * 97, 50, i * 37 % 200, 64, 1 + i, 1 + i % 5 };
	check_regions(regions, ARRAY_SIZE(regions), SIZE);
	check_regions(regions, 0, SIZE);
}

TEST(regions_larger_than_the_staging_budget_go_in_pieces)
{
	static const struct gembuf_region regions[] = {
		{ 1, 1001, 3, 1024, 999, 200 },
		{ 7, 0, 100 * KIB + 1, 0, 150 * KIB + 1, 1 },
	};

	use_budgets(64 * KIB, 0);
	check_regions(regions, ARRAY_SIZE(regions), 256 * KIB);
}

TEST(one_bad_region_refuses_them_all)
{
	static const struct {
		struct gembuf_region region;
		int write_result;
	} cases[] = {
		{ { SIZE - 3, 0, 0, 0, 4, 1 }, -ERANGE },
		{ { 0, SIZE, 0, 8, 1, 2 }, -ERANGE },
		{ { UINT64_MAX, 0, 0, 0, 2, 1 }, -ERANGE },
		{ { 0, UINT64_C(1) << 63, 0, 8, 8, 3 }, -ERANGE },
		{ { 0, 8, 0, 8, 8, (UINT64_C(1) << 61) + 1 }, -ERANGE },
		{ { SIZE, 0, SIZE, 0, 1, 1 }, -ERANGE },
		{ { 0, 0, SIZE - 3, 0, 4, 1 }, -EINVAL },
		{ { 0, 8, 0, SIZE, 1, 2 }, -EINVAL },
		{ { 0, 0, UINT64_MAX, 0, 2, 1 }, -EINVAL },
		{ { 0, 8, 0, UINT64_C(1) << 63, 8, 3 }, -EINVAL },
		{ { 0, 7, 0, 8, 8, 2 }, -EINVAL },
		{ { 0, 8, 0, 7, 8, 2 }, -EINVAL },
	};
	const uint8_t *data = make_pattern(SIZE, 1);
	struct gembuf_buffer *source = make_buffer_with(data, SIZE, USAGE_COPY, 0);
	struct gembuf_buffer *target = make_buffer(SIZE, USAGE_READBACK, 0);

	for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
		const struct gembuf_region regions[] = { { 0, 0, 0, 0, 64, 1 }, cases[i].region };

		test_context("case %zu", i);
		expect_refusal(gembuf_queue_write_regions(test_queue(), target, data, SIZE, regions,
							  2),
			       cases[i].write_result, "region");
		expect_refusal(gembuf_queue_copy_regions(test_queue(), source, target, regions, 2),
			       -EINVAL, "region");
	}
	expect_contents(target, 0, NULL, SIZE);
}

TEST(erange_in_a_later_region_comes_before_einval_in_an_earlier)
{
	const struct gembuf_region regions[] = { { 0, 1, 0, 1, 4, 2 }, { 8, 0, 0, 0, 4, 1 } };
	struct gembuf_buffer *target = make_buffer(64, USAGE_READBACK, 0);

	expect_result(gembuf_queue_write_regions(test_queue(), target, "12345678", 8, regions, 2),
		      -ERANGE);
}

TEST(empty_rows_cost_nothing_however_many)
{
	const struct gembuf_region region = { .rows = UINT64_MAX };
	struct gembuf_buffer *source = make_buffer(64, USAGE_COPY, 0);
	struct gembuf_buffer *target = make_buffer(64, USAGE_READBACK, 0);

	expect_ok(gembuf_queue_write_regions(test_queue(), target, "", 0, &region, 1));
	expect_ok(gembuf_queue_copy_regions(test_queue(), source, target, &region, 1));
	expect_contents(target, 0, NULL, 64);
}
