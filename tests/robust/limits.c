/* SPDX-License-Identifier: MIT */
/*
 * Past each limit comes a refusal that states the limit. It is quick because it
 * neither allocates nor calls the driver, which is counted here and not timed.
 */
#include <inttypes.h>
#include <stdio.h>

#include "inject.h"
#include "steps.h"

#define COSTLY_CALLS (CALL_HEAP | CALL_MMAP | CALL_DESCRIPTOR | CALL_THREAD | CALL_VULKAN)

#define expect_quick_refusal(call, error, number)                   \
	do {                                                        \
		const uint64_t before = inject_calls(COSTLY_CALLS); \
                                                                    \
		expect_refusal(call, error, number_text(number));   \
		expect_eq(inject_calls(COSTLY_CALLS), before);      \
	} while (0)

static const char *number_text(uint64_t number)
{
	static char text[24];

	snprintf(text, sizeof(text), "%" PRIu64, number);
	return text;
}

static uint64_t get_limit(enum gembuf_limit limit)
{
	return gembuf_device_get_limit(test_device(), limit);
}

TEST(the_size_of_a_buffer)
{
	const uint64_t limit = get_limit(GEMBUF_LIMIT_BUFFER_SIZE);
	const uint64_t sizes[] = { limit + 4, UINT64_C(1) << 63, UINT64_MAX - 3 };
	const uint32_t flags[] = { 0, GEMBUF_BUFFER_SHARED, GEMBUF_BUFFER_MAPPED_AT_CREATION };
	struct gembuf_buffer *buffer = NULL;

	for (size_t size = 0; size < ARRAY_SIZE(sizes); size++) {
		for (size_t flag = 0; flag < ARRAY_SIZE(flags); flag++)
			expect_quick_refusal(gembuf_buffer_create(test_device(), sizes[size],
								  USAGE_COPY, flags[flag], &buffer),
					     -EINVAL, limit);
	}
}

TEST(the_size_of_a_pool)
{
	struct gembuf_pool *pool = NULL;

	expect_quick_refusal(gembuf_pool_create(test_device(), 8, USAGE_COPY, 0, 257, &pool),
			     -EINVAL, 256);
	expect_quick_refusal(gembuf_pool_create(test_device(), 8, USAGE_COPY, 0, SIZE_MAX, &pool),
			     -EINVAL, 256);
}

TEST(the_staging_budget)
{
	struct gembuf_device_options *options = test_options();
	const uint8_t *data = make_pattern(MIB, 1);

	expect_quick_refusal(gembuf_device_options_set_staging_budget(options, 64 * KIB - 1),
			     -EINVAL, 64 * KIB);
	expect_ok(gembuf_device_options_set_staging_budget(options, 64 * KIB));
	expect_ok(gembuf_device_options_set_direct(options, 0));
	use_own_device(options);

	struct gembuf_buffer *buffer = make_buffer(MIB, USAGE_READBACK, 0);

	/* This limit slows a write down and never refuses it. */
	write_bytes(buffer, 0, data, MIB);
	expect_at_most(test_stat(GEMBUF_STAT_STAGING_HELD), 64 * KIB);
	expect_contents(buffer, 0, data, MIB);
}

TEST(the_parking_budget)
{
	const uint8_t *data = make_pattern(MIB, 1);
	struct gembuf_buffer *buffers[3];

	use_budgets(0, MIB);
	for (size_t i = 0; i < ARRAY_SIZE(buffers); i++) {
		buffers[i] = make_buffer(MIB, USAGE_READBACK, 0);
		block_for_ever(buffers[i]);
	}

	expect_quick_refusal(gembuf_queue_write_buffer(test_queue(), buffers[0], 0, data,
						       600 * KIB),
			     -EAGAIN, MIB);
	write_bytes(buffers[0], 0, data, 400 * KIB);
	write_bytes(buffers[1], 0, data, 400 * KIB);
	expect_quick_refusal(gembuf_queue_write_buffer(test_queue(), buffers[2], 0, data,
						       400 * KIB),
			     -EAGAIN, MIB);
	expect_at_most(test_stat(GEMBUF_STAT_BYTES_PARKED), MIB);
	expect_contents(make_buffer_with(data, MIB, USAGE_COPY, 0), 0, data, MIB);
}

static void count_call(int status, void *calls)
{
	(void)status;
	++*(uint64_t *)calls;
}

/* Reaching this limit takes seconds under a sanitizer, and the engine has no part in it. */
static bool engine_is_cpu(void)
{
	return !engine_is_vulkan();
}

TEST_IF(pending_requests, engine_is_cpu)
{
	struct gembuf_buffer *buffer = make_buffer(8, USAGE_READBACK, 0);
	const uint64_t limit = get_limit(GEMBUF_LIMIT_REQUESTS);
	struct gembuf_timeline *timeline = have_timelines() ? make_timeline() : NULL;
	struct fence *fence = block_for_ever(buffer);
	uint64_t *calls = test_alloc(sizeof(*calls));

	for (uint64_t i = 0; i < limit; i++)
		expect_ok(gembuf_buffer_on_idle(buffer, count_call, calls));

	expect_quick_refusal(gembuf_buffer_on_idle(buffer, count_call, calls), -EAGAIN, limit);
	expect_ok(await(request_work_done()));
	expect_quick_refusal(gembuf_buffer_map_async(buffer, GEMBUF_MAP_READ, 0, 8, count_call,
						     calls),
			     -EAGAIN, limit);
	if (timeline)
		expect_quick_refusal(gembuf_buffer_signal_point(buffer, GEMBUF_ACCESS_READ,
								timeline, 1),
				     -EAGAIN, limit);

	fence_signal(fence);
	while (*calls < limit)
		expect_at_least(gembuf_device_dispatch(test_device(), PATIENCE), 1);
	expect_ok(await(request_idle(buffer)));
}

TEST(ranges_of_a_mapping)
{
	const uint64_t limit = get_limit(GEMBUF_LIMIT_RANGES);
	struct gembuf_buffer *buffer = make_buffer((limit + 1) * 8, USAGE_READBACK, 0);
	const void *const_range = NULL;
	void *range = NULL;

	map_all(buffer, GEMBUF_MAP_READ);
	for (uint64_t i = 0; i < limit; i++)
		get_range(buffer, i * 8, 4);

	expect_quick_refusal(gembuf_buffer_get_mapped_range(buffer, limit * 8, 4, &range), -ENOMEM,
			     limit);
	expect_quick_refusal(gembuf_buffer_get_const_mapped_range(buffer, limit * 8, 4,
								  &const_range),
			     -ENOMEM, limit);
}
