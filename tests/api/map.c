/* SPDX-License-Identifier: MIT */
/* map_async, the blocking map and unmap. */
#include "steps.h"

#include <string.h>

#define READ GEMBUF_MAP_READ
#define WRITE GEMBUF_MAP_WRITE

static struct gembuf_buffer *make_mappable(uint64_t size, uint32_t mode)
{
	return make_buffer(size, mode == READ ? USAGE_READBACK : USAGE_UPLOAD, 0);
}

/* Tries both forms, which must agree, and leaves the buffer as it was. */
static int try_map(struct gembuf_buffer *buffer, uint32_t mode, uint64_t offset, uint64_t size)
{
	const enum gembuf_map_state before = gembuf_buffer_get_map_state(buffer);
	struct outcome *outcome = make_outcome();
	const int result = gembuf_buffer_map_async(buffer, mode, offset, size, record_outcome,
						   outcome);

	if (result == 0) {
		expect_ok(await(outcome));
		expect_eq(gembuf_buffer_get_map_state(buffer), GEMBUF_MAPPED);
		gembuf_buffer_unmap(buffer);
	}
	expect_result(gembuf_buffer_map(buffer, mode, offset, size, PATIENCE), result);
	if (result == 0)
		gembuf_buffer_unmap(buffer);
	expect_eq(gembuf_buffer_get_map_state(buffer), before);
	return result;
}

TEST(a_map_needs_the_matching_usage)
{
	for (uint32_t usage = 1; usage <= GEMBUF_USAGE_QUERY_RESOLVE; usage <<= 1) {
		struct gembuf_buffer *buffer = make_buffer(16, usage, 0);

		test_context("usage 0x%x", usage);
		expect_result(try_map(buffer, READ, 0, 16),
			      usage == GEMBUF_USAGE_MAP_READ ? 0 : -EINVAL);
		expect_result(try_map(buffer, WRITE, 0, 16),
			      usage == GEMBUF_USAGE_MAP_WRITE ? 0 : -EINVAL);
	}
	expect_refusal(try_map(make_mappable(16, WRITE), READ, 0, 16), -EINVAL, "MAP_READ");
	expect_refusal(try_map(make_mappable(16, READ), WRITE, 0, 16), -EINVAL, "MAP_WRITE");
}

TEST(the_mode_is_exactly_read_or_write)
{
	static const uint32_t modes[] = { 0, READ | WRITE, 4, READ | 4, 0x80000000 | WRITE };
	struct gembuf_buffer *buffer = make_buffer(16, USAGE_ALL, GEMBUF_BUFFER_SHARED);

	for (size_t i = 0; i < ARRAY_SIZE(modes); i++)
		expect_refusal(try_map(buffer, modes[i], 0, 16), -EINVAL, "mode");
	expect_ok(try_map(buffer, READ, 0, 16));
	expect_ok(try_map(buffer, WRITE, 0, 16));
}

TEST(map_alignment_and_bounds)
{
	static const struct {
		uint64_t buffer_size, offset, size;
		int result;
	} cases[] = {
		{ 0, 0, 0, 0 },
		{ 0, 0, WHOLE, 0 },
		{ 0, 0, 4, -EINVAL },
		{ 0, 8, 0, -EINVAL },
		{ 0, 8, WHOLE, -EINVAL },
		{ 16, 0, 16, 0 },
		{ 16, 8, 4, 0 },
		{ 16, 8, WHOLE, 0 },
		{ 16, 16, 0, 0 },
		{ 16, 16, WHOLE, 0 },
		{ 16, 4, 4, -EINVAL },
		{ 16, 1, 0, -EINVAL },
		{ 16, 0, 2, -EINVAL },
		{ 16, 0, 20, -EINVAL },
		{ 16, 8, 12, -EINVAL },
		{ 16, 16, 4, -EINVAL },
		{ 16, 24, 0, -EINVAL },
		{ 16, 24, WHOLE, -EINVAL },
		{ 16, 8, UINT64_MAX - 7, -EINVAL },
		{ 16, UINT64_MAX - 7, 8, -EINVAL },
		{ 16, UINT64_C(1) << 32, 8, -EINVAL },
		{ 16, 0, (UINT64_C(1) << 32) + 8, -EINVAL },
		{ 18, 0, 16, 0 },
		{ 18, 0, WHOLE, -EINVAL },
		{ 18, 0, 20, -EINVAL },
	};

	for (uint32_t mode = READ; mode <= WRITE; mode++) {
		for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
			struct gembuf_buffer *buffer = make_mappable(cases[i].buffer_size, mode);

			test_context("mode %u, case %zu", mode, i);
			expect_result(try_map(buffer, mode, cases[i].offset, cases[i].size),
				      cases[i].result);
		}
	}
}

TEST(a_refused_map_names_the_rule_and_the_numbers)
{
	struct gembuf_buffer *buffer = make_mappable(100, READ);

	expect_refusal(try_map(buffer, READ, 4, 4), -EINVAL, "map offset 4 is not a multiple of 8");
	expect_refusal(try_map(buffer, READ, 0, 6), -EINVAL, "size 6", "multiple of 4");
	expect_refusal(try_map(buffer, READ, 64, 40), -EINVAL, "64", "40", "100");
	gembuf_buffer_destroy(buffer);
	expect_refusal(try_map(buffer, READ, 0, 4), -EINVAL, "destroyed");
}

TEST(a_refused_map_has_no_callback)
{
	struct gembuf_buffer *buffer = make_mappable(16, READ);
	struct outcome *outcome = make_outcome();

	expect_result(gembuf_buffer_map_async(buffer, READ, 4, 4, record_outcome, outcome),
		      -EINVAL);
	expect_result(gembuf_buffer_map_async(buffer, READ, 0, 4, NULL, NULL), -EINVAL);
	expect(stays_pending(outcome));
	expect_eq(gembuf_buffer_get_map_state(buffer), GEMBUF_UNMAPPED);
}

TEST(only_an_unmapped_buffer_can_be_mapped)
{
	struct gembuf_buffer *buffer = make_buffer(16, USAGE_READBACK,
						   GEMBUF_BUFFER_MAPPED_AT_CREATION);

	expect_refusal(try_map(buffer, READ, 0, 16), -EBUSY, "mapped");
	gembuf_buffer_unmap(buffer);

	const struct outcome *first = request_map(buffer, READ);

	expect_refusal(try_map(buffer, READ, 0, 16), -EBUSY, "pending");
	expect_result(try_map(buffer, READ, 4, 4), -EINVAL);
	expect_ok(await(first));
	expect_result(try_map(buffer, READ, 0, 16), -EBUSY);
	expect_result(try_map(buffer, WRITE, 0, 16), -EINVAL);
	get_range(buffer, 0, 16);
}

TEST(a_map_is_pending_until_its_callback)
{
	struct gembuf_buffer *buffer = make_mappable(16, READ);
	const struct outcome *map = request_map(buffer, READ);

	finish_work();
	sleep_ns(MOMENT);
	expect_eq(map->calls, 0);
	expect_eq(gembuf_buffer_get_map_state(buffer), GEMBUF_MAP_PENDING);
	expect_eq(gembuf_device_dispatch(test_device(), PATIENCE), 1);
	expect_eq(gembuf_buffer_get_map_state(buffer), GEMBUF_MAPPED);
}

enum wait_kind {
	NOTHING_TO_WAIT_FOR,
	BEHIND_WORK,
	BEHIND_A_FENCE,
	WAIT_KINDS,
};

static struct gembuf_buffer *make_waiting(enum wait_kind kind)
{
	struct gembuf_buffer *buffer = make_mappable(256 * KIB, READ);

	test_context("wait kind %d", kind);
	if (kind == BEHIND_WORK)
		copy_all(make_mappable(256 * KIB, WRITE), buffer);
	if (kind == BEHIND_A_FENCE)
		block_for_ever(buffer);
	return buffer;
}

TEST(unmap_and_destroy_cancel_a_pending_map)
{
	for (enum wait_kind kind = 0; kind < WAIT_KINDS; kind++) {
		struct gembuf_buffer *buffer = make_waiting(kind);
		const struct outcome *unmapped = request_map(buffer, READ);

		gembuf_buffer_unmap(buffer);
		expect_eq(gembuf_buffer_get_map_state(buffer), GEMBUF_UNMAPPED);
		expect_eq(unmapped->calls, 0);
		expect_eq(await(unmapped), -ECANCELED);
		expect_words(unmapped->message, "unmap");

		const struct outcome *destroyed = request_map(buffer, READ);

		gembuf_buffer_destroy(buffer);
		expect_eq(destroyed->calls, 0);
		expect_eq(await(destroyed), -ECANCELED);
		expect_words(destroyed->message, "destroy");
		expect_eq(gembuf_buffer_get_map_state(buffer), GEMBUF_UNMAPPED);
	}
}

TEST(a_cancelled_map_does_not_disturb_the_next)
{
	const uint8_t *data = make_pattern(64, 1);
	struct gembuf_buffer *buffer = make_waiting(BEHIND_WORK);
	const struct outcome *first = request_map(buffer, READ);
	struct outcome *second = make_outcome();
	void *range = NULL;

	gembuf_buffer_unmap(buffer);
	write_bytes(buffer, 64, data, 64);
	expect_ok(gembuf_buffer_map_async(buffer, READ, 64, 64, record_outcome, second));
	expect_ok(await(second));
	expect_eq(await(first), -ECANCELED);
	expect_eq(gembuf_buffer_get_map_state(buffer), GEMBUF_MAPPED);
	expect_bytes(get_const_range(buffer, 64, WHOLE), data, 64);
	expect_result(gembuf_buffer_get_mapped_range(buffer, 0, 8, &range), -ERANGE);
}

TEST(a_late_cancellation_leaves_a_blocking_map_mapped)
{
	struct gembuf_buffer *buffer = make_mappable(16, WRITE);
	const struct outcome *first = request_map(buffer, WRITE);

	gembuf_buffer_unmap(buffer);
	map_all(buffer, WRITE);
	expect_eq(first->calls, 0);
	expect_eq(await(first), -ECANCELED);
	expect_eq(gembuf_buffer_get_map_state(buffer), GEMBUF_MAPPED);
}

TEST(a_map_that_times_out_leaves_the_buffer_unmapped)
{
	struct gembuf_buffer *buffer = make_mappable(16, READ);
	struct fence *fence = block(buffer, GEMBUF_ACCESS_WRITE);
	const int64_t start = now_ns();

	expect_result(gembuf_buffer_map(buffer, READ, 0, 16, 0), -ETIME);
	expect_result(gembuf_buffer_map(buffer, READ, 0, 16, MOMENT), -ETIME);
	expect_at_least(now_ns() - start, MOMENT);
	expect_eq(gembuf_buffer_get_map_state(buffer), GEMBUF_UNMAPPED);
	fence_signal(fence);
	expect_ok(gembuf_buffer_map(buffer, READ, 0, 16, -1));
	gembuf_buffer_unmap(buffer);
	expect_ok(gembuf_buffer_map(buffer, READ, 0, 16, 0));
}

TEST(the_largest_timeout_does_not_wrap)
{
	struct gembuf_buffer *buffer = make_waiting(BEHIND_WORK);

	expect_ok(gembuf_buffer_map(buffer, READ, 0, WHOLE, INT64_MAX));
}

static const struct {
	size_t buffer_size, offset, size;
} windows[] = {
	{ 4, 0, 4 },
	{ 12, 8, 4 },
	{ 28, 8, 8 },
	{ 28, 8, 20 },
	{ 4100, 4088, 12 },
	{ 8192, 8192, 0 },
	{ 512 * KIB, 0, 512 * KIB },
	{ 512 * KIB, 100 * KIB + 8, 300 * KIB + 4 },
};

TEST(a_read_mapping_shows_its_window)
{
	const uint8_t *data = make_pattern(512 * KIB, 1);

	for (size_t i = 0; i < ARRAY_SIZE(windows); i++) {
		struct gembuf_buffer *buffer = make_mappable(windows[i].buffer_size, READ);
		const size_t offset = windows[i].offset, size = windows[i].size;

		test_context("window %zu", i);
		write_bytes(buffer, 0, data, windows[i].buffer_size);
		expect_ok(gembuf_buffer_map(buffer, READ, offset, size, PATIENCE));
		expect_bytes(get_range(buffer, offset, WHOLE), data + offset, size);
	}
}

TEST(a_write_mapping_shows_the_contents_and_changes_only_its_window)
{
	const uint8_t *change = make_pattern(512 * KIB, 2);

	for (size_t i = 0; i < ARRAY_SIZE(windows); i++) {
		const size_t offset = windows[i].offset, size = windows[i].size;
		uint8_t *wanted = make_pattern(windows[i].buffer_size, 1);
		struct gembuf_buffer *buffer = make_buffer_with(wanted, windows[i].buffer_size,
								USAGE_UPLOAD, 0);

		test_context("window %zu", i);
		expect_ok(gembuf_buffer_map(buffer, WRITE, offset, size, PATIENCE));

		uint8_t *range = get_range(buffer, offset, size);

		expect_bytes(range, wanted + offset, size);
		memcpy(range, change, size);
		memcpy(wanted + offset, change, size);
		gembuf_buffer_unmap(buffer);
		expect_contents(buffer, 0, wanted, windows[i].buffer_size);
	}
}

TEST(changes_to_a_read_mapping_are_discarded)
{
	const uint8_t *data = make_pattern(8192, 1);
	struct gembuf_buffer *buffer = make_buffer_with(data, 8192, USAGE_READBACK, 0);

	map_all(buffer, READ);
	memset(get_range(buffer, 0, 16), 0, 16);
	memset(get_range(buffer, 16, WHOLE), 0, 8176);
	gembuf_buffer_unmap(buffer);
	expect_contents(buffer, 0, data, 8192);
}

TEST(a_write_mapping_waits_for_copies_out_of_the_buffer)
{
	const size_t size = 256 * KIB;
	struct gembuf_buffer *source = make_mappable(size, WRITE);
	struct gembuf_buffer *targets[6];
	const uint8_t *data = make_pattern(size + ARRAY_SIZE(targets), 1);

	for (size_t i = 0; i < ARRAY_SIZE(targets); i++) {
		targets[i] = make_mappable(size, READ);
		if (i % 2 == 0)
			map_all(source, WRITE);
		else
			expect_ok(await(request_map(source, WRITE)));
		memcpy(get_range(source, 0, size), data + i, size);
		gembuf_buffer_unmap(source);
		copy_all(source, targets[i]);
	}
	for (size_t i = 0; i < ARRAY_SIZE(targets); i++)
		expect_contents(targets[i], 0, data + i, size);
}
