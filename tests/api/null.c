/* SPDX-License-Identifier: MIT */
/* NULL for each pointer of the API. */
#include "steps.h"

#define expect_einval(call) expect_refusal(call, -EINVAL, "NULL")

TEST(getters_and_destructors_accept_null)
{
	gembuf_device_options_free(NULL);
	gembuf_device_destroy(NULL);
	gembuf_device_unref(NULL);
	gembuf_buffer_unmap(NULL);
	gembuf_buffer_destroy(NULL);
	gembuf_buffer_unref(NULL);
	gembuf_timeline_unref(NULL);
	expect(!gembuf_device_ref(NULL) && !gembuf_buffer_ref(NULL));
	expect(!gembuf_device_get_queue(NULL));
	expect(!gembuf_device_get_allocator_name(NULL));
	expect(!gembuf_device_get_engine_name(NULL));
	expect(!gembuf_device_get_waiter_name(NULL));
	expect(!gembuf_device_get_info(NULL, GEMBUF_INFO_GPU));
	expect(!gembuf_device_get_passed_over(NULL, GEMBUF_PART_ENGINE, "cpu"));
	expect(!gembuf_device_get_passed_over(test_device(), GEMBUF_PART_ENGINE, NULL));
	expect(!gembuf_device_get_rejection(NULL, 0));
	expect_eq(gembuf_device_get_max_buffer_size(NULL), 0);
	expect_eq(gembuf_device_get_limit(NULL, GEMBUF_LIMIT_STAGING), 0);
	expect_eq(gembuf_device_get_stat(NULL, GEMBUF_STAT_MEMORY_HELD), 0);
	expect_eq(gembuf_buffer_get_size(NULL), 0);
	expect_eq(gembuf_buffer_get_usage(NULL), 0);
	expect_eq(gembuf_buffer_is_cached(NULL), 0);
	expect_eq(gembuf_buffer_get_map_state(NULL), GEMBUF_UNMAPPED);
}

TEST(device_calls_refuse_null)
{
	expect_einval(gembuf_device_options_create(NULL));
	expect_einval(gembuf_device_options_set_part(NULL, GEMBUF_PART_ENGINE, "cpu"));
	expect_einval(gembuf_device_options_set_node(NULL, NULL));
	expect_einval(gembuf_device_options_set_node_fd(NULL, 0));
	expect_einval(gembuf_device_options_set_heap(NULL, "system"));
	expect_einval(gembuf_device_options_set_direct(NULL, 0));
	expect_einval(gembuf_device_options_set_discrete(NULL, 0));
	expect_einval(gembuf_device_options_set_staging_budget(NULL, MIB));
	expect_einval(gembuf_device_options_set_parking_budget(NULL, MIB));
	expect_einval(gembuf_device_options_set_log(NULL, NULL, NULL));
	expect_einval(gembuf_device_create(NULL, NULL));
	expect_einval(gembuf_device_get_fd(NULL));
	expect_einval(gembuf_device_dispatch(NULL, 0));
}

TEST(buffer_calls_refuse_null)
{
	struct gembuf_buffer *buffer = NULL;
	const void *constant = NULL;
	void *range = NULL;

	expect_einval(gembuf_buffer_create(NULL, 8, USAGE_COPY, 0, &buffer));
	expect_einval(gembuf_buffer_create(test_device(), 8, USAGE_COPY, 0, NULL));
	expect_einval(gembuf_buffer_map_async(NULL, GEMBUF_MAP_READ, 0, 8, record_outcome, NULL));
	expect_einval(gembuf_buffer_map(NULL, GEMBUF_MAP_READ, 0, 8, 0));
	expect_einval(gembuf_buffer_get_mapped_range(NULL, 0, 8, &range));
	expect_einval(gembuf_buffer_get_mapped_range_relative(NULL, 0, 8, &range));
	expect_einval(gembuf_buffer_get_const_mapped_range(NULL, 0, 8, &constant));
	expect_einval(gembuf_buffer_on_idle(NULL, record_outcome, NULL));

	buffer = make_buffer(8, USAGE_COPY, GEMBUF_BUFFER_MAPPED_AT_CREATION);
	expect_einval(gembuf_buffer_get_mapped_range(buffer, 0, 8, NULL));
	expect_einval(gembuf_buffer_get_mapped_range_relative(buffer, 0, 8, NULL));
	expect_einval(gembuf_buffer_get_const_mapped_range(buffer, 0, 8, NULL));
	expect_einval(gembuf_buffer_on_idle(buffer, NULL, NULL));
	get_range(buffer, 0, 8);
}

TEST(queue_calls_refuse_null)
{
	struct gembuf_buffer *a = make_buffer(8, USAGE_COPY, 0), *b = make_buffer(8, USAGE_COPY, 0);
	const struct gembuf_region region = { .row_bytes = 4, .rows = 1 };
	struct gembuf_queue *queue = test_queue();

	expect_einval(gembuf_queue_write_buffer(NULL, a, 0, "data", 4));
	expect_einval(gembuf_queue_write_buffer(queue, NULL, 0, "data", 4));
	expect_einval(gembuf_queue_write_buffer(queue, a, 0, NULL, 4));
	expect_einval(gembuf_queue_write_elements(NULL, a, 0, "data", 1, 4, 0, 4));
	expect_einval(gembuf_queue_write_elements(queue, NULL, 0, "data", 1, 4, 0, 4));
	expect_einval(gembuf_queue_write_elements(queue, a, 0, NULL, 1, 8, 4, 4));
	expect_einval(gembuf_queue_copy_buffer(NULL, a, 0, b, 0, 4));
	expect_einval(gembuf_queue_copy_buffer(queue, NULL, 0, b, 0, WHOLE));
	expect_einval(gembuf_queue_copy_buffer(queue, a, 0, NULL, 0, 4));
	expect_einval(gembuf_queue_clear_buffer(NULL, a, 0, 4));
	expect_einval(gembuf_queue_clear_buffer(queue, NULL, 0, WHOLE));
	expect_einval(gembuf_queue_write_regions(NULL, a, "data", 4, &region, 1));
	expect_einval(gembuf_queue_write_regions(queue, NULL, "data", 4, &region, 1));
	expect_einval(gembuf_queue_write_regions(queue, a, NULL, 4, &region, 1));
	expect_einval(gembuf_queue_write_regions(queue, a, "data", 4, NULL, 1));
	expect_einval(gembuf_queue_copy_regions(NULL, a, b, &region, 1));
	expect_einval(gembuf_queue_copy_regions(queue, NULL, b, &region, 1));
	expect_einval(gembuf_queue_copy_regions(queue, a, NULL, &region, 1));
	expect_einval(gembuf_queue_copy_regions(queue, a, b, NULL, 1));
	expect_einval(gembuf_queue_submit(NULL));
	expect_einval(gembuf_queue_on_work_done(NULL, record_outcome, NULL));
	expect_einval(gembuf_queue_on_work_done(queue, NULL, NULL));
	expect_einval(gembuf_queue_wait_idle(NULL, 0));
}

TEST(sharing_calls_refuse_null)
{
	struct gembuf_buffer *buffer = make_buffer(8, USAGE_COPY, GEMBUF_BUFFER_SHARED);
	struct gembuf_timeline *timeline = NULL;
	uint64_t point = 0;
	int fd = make_memfd(8);

	expect_einval(gembuf_buffer_export(NULL, &fd));
	expect_einval(gembuf_buffer_export(buffer, NULL));
	expect_einval(gembuf_buffer_import(NULL, fd, 0, 8, USAGE_COPY, 0, &buffer));
	expect_einval(gembuf_buffer_import(test_device(), fd, 0, 8, USAGE_COPY, 0, NULL));
	expect_einval(gembuf_buffer_wait_fence(NULL, GEMBUF_ACCESS_READ, -1));
	expect_einval(gembuf_buffer_export_fence(NULL, GEMBUF_ACCESS_READ, &fd));
	expect_einval(gembuf_buffer_export_fence(buffer, GEMBUF_ACCESS_READ, NULL));
	expect_einval(gembuf_buffer_wait_point(buffer, GEMBUF_ACCESS_READ, NULL, 1));
	expect_einval(gembuf_buffer_signal_point(buffer, GEMBUF_ACCESS_READ, NULL, 1));
	expect_einval(gembuf_timeline_create(NULL, &timeline));
	expect_einval(gembuf_timeline_create(test_device(), NULL));
	expect_einval(gembuf_timeline_import(NULL, fd, &timeline));
	expect_einval(gembuf_timeline_import(test_device(), fd, NULL));
	expect_einval(gembuf_timeline_export(NULL, &fd));
	expect_einval(gembuf_timeline_signal(NULL, 1));
	expect_einval(gembuf_timeline_query(NULL, &point));
}
