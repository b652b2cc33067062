/* SPDX-License-Identifier: MIT */
/* What write, copy and clear refuse, and in which order. */
#include "steps.h"

#define SIZE 64

/* Each way to change a buffer, and each way to read one, with every other argument legal. */
struct operation {
	const char *name;
	int (*run)(struct gembuf_buffer *buffer, uint64_t offset, uint64_t size);
	uint32_t usage;
	bool needs_alignment;
};

static const uint8_t data[2 * SIZE] = { 1, 2, 3, 4, 5, 6, 7, 8 };

static int write_to(struct gembuf_buffer *buffer, uint64_t offset, uint64_t size)
{
	return gembuf_queue_write_buffer(test_queue(), buffer, offset, data, (size_t)size);
}

static int write_elements_to(struct gembuf_buffer *buffer, uint64_t offset, uint64_t size)
{
	return gembuf_queue_write_elements(test_queue(), buffer, offset, data, 1, sizeof(data), 0,
					   size);
}

static int clear(struct gembuf_buffer *buffer, uint64_t offset, uint64_t size)
{
	return gembuf_queue_clear_buffer(test_queue(), buffer, offset, size);
}

static struct gembuf_buffer *make_partner(void)
{
	return make_buffer_with(data, sizeof(data), USAGE_COPY, 0);
}

static int copy_to(struct gembuf_buffer *buffer, uint64_t offset, uint64_t size)
{
	return gembuf_queue_copy_buffer(test_queue(), make_partner(), 0, buffer, offset, size);
}

static int copy_from(struct gembuf_buffer *buffer, uint64_t offset, uint64_t size)
{
	return gembuf_queue_copy_buffer(test_queue(), buffer, offset, make_partner(), 0, size);
}

static int write_region_to(struct gembuf_buffer *buffer, uint64_t offset, uint64_t size)
{
	const struct gembuf_region region = { .destination_offset = offset,
					      .row_bytes = size,
					      .rows = 1 };

	return gembuf_queue_write_regions(test_queue(), buffer, data, sizeof(data), &region, 1);
}

static int copy_region_to(struct gembuf_buffer *buffer, uint64_t offset, uint64_t size)
{
	const struct gembuf_region region = { .destination_offset = offset,
					      .row_bytes = size,
					      .rows = 1 };

	return gembuf_queue_copy_regions(test_queue(), make_partner(), buffer, &region, 1);
}

static int copy_region_from(struct gembuf_buffer *buffer, uint64_t offset, uint64_t size)
{
	const struct gembuf_region region = { .source_offset = offset,
					      .row_bytes = size,
					      .rows = 1 };

	return gembuf_queue_copy_regions(test_queue(), buffer, make_partner(), &region, 1);
}

static const struct operation operations[] = {
	{ "write", write_to, GEMBUF_USAGE_COPY_DST, true },
	{ "write_elements", write_elements_to, GEMBUF_USAGE_COPY_DST, true },
	{ "clear", clear, GEMBUF_USAGE_COPY_DST, true },
	{ "copy to", copy_to, GEMBUF_USAGE_COPY_DST, true },
	{ "copy from", copy_from, GEMBUF_USAGE_COPY_SRC, true },
	{ "write_regions", write_region_to, GEMBUF_USAGE_COPY_DST, false },
	{ "copy_regions to", copy_region_to, GEMBUF_USAGE_COPY_DST, false },
	{ "copy_regions from", copy_region_from, GEMBUF_USAGE_COPY_SRC, false },
};

static void for_each_operation(void (*check)(const struct operation *operation))
{
	for (size_t i = 0; i < ARRAY_SIZE(operations); i++) {
		test_context("%s", operations[i].name);
		check(&operations[i]);
	}
}

static void check_usage(const struct operation *operation)
{
	const char *name = operation->usage == GEMBUF_USAGE_COPY_DST ? "COPY_DST" : "COPY_SRC";

	for (uint32_t usage = 1; usage <= GEMBUF_USAGE_QUERY_RESOLVE; usage <<= 1) {
		struct gembuf_buffer *buffer = make_buffer(SIZE, usage, 0);

		if (usage == operation->usage) {
			expect_ok(operation->run(buffer, 0, 8));
			continue;
		}
		expect_refusal(operation->run(buffer, 0, 8), -EINVAL, name);
		expect_result(operation->run(buffer, 0, 0), -EINVAL);
	}
}

TEST(an_operation_needs_its_usage)
{
	for_each_operation(check_usage);
}

static void check_bounds(const struct operation *operation)
{
	struct gembuf_buffer *buffer = make_buffer(SIZE, USAGE_COPY, 0);

	expect_refusal(operation->run(buffer, 48, 20), -EINVAL, "48", "20", "64");
	expect_result(operation->run(buffer, 0, SIZE + 4), -EINVAL);
	expect_result(operation->run(buffer, SIZE, 4), -EINVAL);
	expect_result(operation->run(buffer, UINT64_MAX - 3, 8), -EINVAL);
	expect_result(operation->run(buffer, UINT64_C(1) << 32, 8), -EINVAL);
	expect_result(operation->run(make_buffer(SIZE - 1, USAGE_COPY, 0), 0, SIZE), -EINVAL);
	if (operation->needs_alignment) {
		expect_result(operation->run(buffer, SIZE + 4, 0), -EINVAL);
		expect_refusal(operation->run(buffer, 6, 4), -EINVAL, "offset 6", "multiple of 4");
		expect_result(operation->run(buffer, 1, 0), -EINVAL);
	}
	expect_contents(buffer, 0, NULL, SIZE);

	expect_ok(operation->run(buffer, 0, SIZE));
	expect_ok(operation->run(buffer, SIZE - 4, 4));
	expect_ok(operation->run(buffer, SIZE, 0));
}

TEST(an_operation_stays_inside_its_buffers)
{
	for_each_operation(check_bounds);
}

static void expect_busy(const struct operation *operation, struct gembuf_buffer *buffer)
{
	expect_refusal(operation->run(buffer, 0, 8), -EBUSY, "map");
	expect_result(operation->run(buffer, 32, 8), -EBUSY);
	expect_result(operation->run(buffer, 0, 0), -EBUSY);
	expect_result(operation->run(buffer, SIZE, 8), -EINVAL);
}

static void check_state(const struct operation *operation)
{
	const bool is_target = operation->usage == GEMBUF_USAGE_COPY_DST;
	struct gembuf_buffer *buffer = make_buffer(SIZE, is_target ? USAGE_READBACK : USAGE_UPLOAD,
						   GEMBUF_BUFFER_MAPPED_AT_CREATION);
	struct outcome *map = make_outcome();

	expect_busy(operation, buffer);
	gembuf_buffer_unmap(buffer);
	expect_ok(gembuf_buffer_map_async(buffer, is_target ? GEMBUF_MAP_READ : GEMBUF_MAP_WRITE, 0,
					  8, record_outcome, map));
	expect_busy(operation, buffer);
	expect_ok(await(map));
	expect_busy(operation, buffer);
	gembuf_buffer_unmap(buffer);
	expect_contents(buffer, 0, NULL, SIZE);

	expect_ok(operation->run(buffer, 0, 8));
	gembuf_buffer_destroy(buffer);
	expect_refusal(operation->run(buffer, 0, 8), -EINVAL, "destroyed");
	expect_result(operation->run(buffer, 0, 0), -EINVAL);
}

TEST(an_operation_needs_a_live_unmapped_buffer)
{
	for_each_operation(check_state);
}

TEST(another_devices_buffer_is_refused)
{
	struct gembuf_buffer *stranger = make_stranger(SIZE, USAGE_COPY);

	for (size_t i = 0; i < ARRAY_SIZE(operations); i++) {
		test_context("%s", operations[i].name);
		expect_refusal(operations[i].run(stranger, 0, 8), -EINVAL, "device");
	}
}

TEST(an_odd_size_is_erange_for_a_write_and_einval_for_the_others)
{
	struct gembuf_buffer *buffer = make_buffer(SIZE, USAGE_COPY, 0);

	expect_refusal(write_to(buffer, 0, 6), -ERANGE, "6", "multiple of 4");
	expect_refusal(write_elements_to(buffer, 0, 6), -ERANGE, "6", "multiple of 4");
	expect_refusal(copy_to(buffer, 0, 6), -EINVAL, "6", "multiple of 4");
	expect_refusal(clear(buffer, 0, 6), -EINVAL, "6", "multiple of 4");
}

TEST(a_write_reports_erange_before_all_else)
{
	struct gembuf_buffer *buffer = make_buffer(SIZE, GEMBUF_USAGE_VERTEX,
						   GEMBUF_BUFFER_MAPPED_AT_CREATION);

	expect_result(write_to(buffer, 2 * SIZE + 1, 6), -ERANGE);
	expect_result(write_elements_to(buffer, 1, sizeof(data) + 4), -ERANGE);
	expect_result(write_region_to(buffer, 1, sizeof(data) + 4), -ERANGE);
	expect_result(write_to(buffer, 0, 4), -EINVAL);
	gembuf_buffer_destroy(buffer);
	expect_result(write_to(buffer, 0, 6), -ERANGE);
}

TEST(a_copy_reports_einval_for_either_buffer_before_ebusy)
{
	struct gembuf_buffer *mapped = make_buffer(SIZE, USAGE_COPY,
						   GEMBUF_BUFFER_MAPPED_AT_CREATION);
	struct gembuf_buffer *unusable = make_buffer(SIZE, GEMBUF_USAGE_VERTEX, 0);

	expect_result(gembuf_queue_copy_buffer(test_queue(), mapped, 0, unusable, 0, 8), -EINVAL);
	expect_result(gembuf_queue_copy_buffer(test_queue(), unusable, 0, mapped, 0, 8), -EINVAL);
	expect_result(gembuf_queue_copy_buffer(test_queue(), mapped, 0, mapped, 8, 8), -EINVAL);
}

TEST(a_buffer_cannot_be_copied_to_itself)
{
	struct gembuf_buffer *buffer = make_buffer(SIZE, USAGE_COPY, 0);
	const struct gembuf_region region = { .destination_offset = 32, .row_bytes = 8, .rows = 1 };

	expect_refusal(gembuf_queue_copy_buffer(test_queue(), buffer, 0, buffer, 32, 8), -EINVAL,
		       "source");
	expect_result(gembuf_queue_copy_buffer(test_queue(), buffer, 0, buffer, 0, 0), -EINVAL);
	expect_result(gembuf_queue_copy_regions(test_queue(), buffer, buffer, &region, 1), -EINVAL);
}

TEST(omitted_and_huge_sizes_obey_the_rules)
{
	struct gembuf_buffer *buffer = make_buffer(SIZE, USAGE_COPY, 0);
	struct gembuf_buffer *odd = make_buffer(SIZE + 2, USAGE_COPY, 0);

	expect_ok(clear(buffer, SIZE, WHOLE));
	expect_ok(copy_from(buffer, SIZE, WHOLE));
	expect_result(clear(buffer, SIZE + 4, WHOLE), -EINVAL);
	expect_result(copy_from(buffer, SIZE + 4, WHOLE), -EINVAL);
	expect_result(clear(odd, 0, WHOLE), -EINVAL);
	expect_result(copy_from(odd, 0, WHOLE), -EINVAL);
	/* The rest of the source, not what the destination has room for. */
	expect_result(copy_to(buffer, 0, WHOLE), -EINVAL);
	expect_result(clear(buffer, 8, UINT64_MAX - 7), -EINVAL);
	expect_result(copy_from(buffer, 8, UINT64_MAX - 7), -EINVAL);
	expect_result(clear(buffer, 0, UINT64_C(1) << 32), -EINVAL);
}

TEST(write_elements_stays_inside_the_data)
{
	static const struct {
		size_t element_size, length;
		uint64_t offset, count;
		int result;
	} cases[] = {
		{ 1, 16, 3, 12, 0 },
		{ 1, 16, 3, WHOLE, -ERANGE },
		{ 1, 15, 3, WHOLE, 0 },
		{ 2, 8, 1, 2, 0 },
		{ 2, 8, 0, 3, -ERANGE },
		{ 3, 8, 4, 4, 0 },
		{ 4, 4, 4, 0, 0 },
		{ 4, 4, 4, WHOLE, 0 },
		{ 4, 4, 5, 0, -ERANGE },
		{ 4, 4, 5, WHOLE, -ERANGE },
		{ 4, 4, 0, 5, -ERANGE },
		{ 4, 4, 2, 3, -ERANGE },
		{ 4, 4, UINT64_MAX, 2, -ERANGE },
		{ 4, 4, 2, UINT64_MAX - 1, -ERANGE },
		{ 8, 4, UINT64_C(1) << 61, 1, -ERANGE },
		{ 8, 4, 0, UINT64_C(1) << 61, -ERANGE },
		{ 8, SIZE_MAX / 8 + 2, 0, WHOLE, -ERANGE },
		{ 8, 9, 0, WHOLE, -EINVAL },
		{ 0, 4, 0, 4, -EINVAL },
	};
	struct gembuf_buffer *buffer = make_buffer(SIZE, USAGE_COPY, 0);

	for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
		test_context("case %zu", i);
		expect_result(gembuf_queue_write_elements(test_queue(), buffer, 0, data,
							  cases[i].element_size, cases[i].length,
							  cases[i].offset, cases[i].count),
			      cases[i].result);
	}
	expect_refusal(gembuf_queue_write_elements(test_queue(), buffer, 0, data, 4, 11, 7, 5),
		       -ERANGE, "11", "7", "5");
}
