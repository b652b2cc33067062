/* SPDX-License-Identifier: MIT */
#include "steps.h"

#include <string.h>

void write_bytes(struct gembuf_buffer *buffer, uint64_t offset, const void *data, size_t size)
{
	expect_ok(gembuf_queue_write_buffer(test_queue(), buffer, offset, data, size));
}

void copy_all(struct gembuf_buffer *source, struct gembuf_buffer *destination)
{
	expect_ok(gembuf_queue_copy_buffer(test_queue(), source, 0, destination, 0, WHOLE));
}

void map_all(struct gembuf_buffer *buffer, uint32_t mode)
{
	expect_ok(gembuf_buffer_map(buffer, mode, 0, WHOLE, PATIENCE));
}

uint8_t *get_range(struct gembuf_buffer *buffer, uint64_t offset, uint64_t size)
{
	void *range = NULL;

	expect_ok(gembuf_buffer_get_mapped_range(buffer, offset, size, &range));
	expect(range);
	return range;
}

const uint8_t *get_const_range(struct gembuf_buffer *buffer, uint64_t offset, uint64_t size)
{
	const void *range = NULL;

	expect_ok(gembuf_buffer_get_const_mapped_range(buffer, offset, size, &range));
	expect(range);
	return range;
}

void finish_work(void)
{
	expect_ok(gembuf_queue_wait_idle(test_queue(), PATIENCE));
}

void apply_regions(uint8_t *destination, const uint8_t *source, const struct gembuf_region *regions,
		   size_t count)
{
	for (const struct gembuf_region *region = regions; region < regions + count; region++) {
		uint8_t *to = destination + region->destination_offset;
		const uint8_t *from = source + region->source_offset;

		for (uint64_t row = 0; row < region->rows; row++)
			memcpy(to + row * region->destination_pitch,
			       from + row * region->source_pitch, (size_t)region->row_bytes);
	}
}

struct gembuf_buffer *make_stranger(uint64_t size, uint32_t usage)
{
	struct gembuf_buffer *buffer = NULL;

	expect_ok(gembuf_buffer_create(other_device(), size, usage, 0, &buffer));
	return keep_buffer(buffer);
}

void use_budgets(uint64_t staging, uint64_t parking)
{
	struct gembuf_device_options *options = test_options();

	if (staging > 0)
		expect_ok(gembuf_device_options_set_staging_budget(options, staging));
	if (parking > 0)
		expect_ok(gembuf_device_options_set_parking_budget(options, parking));
	use_own_device(options);
}

struct gembuf_buffer *import_all(int fd, uint32_t usage, uint32_t flags)
{
	struct gembuf_buffer *buffer = NULL;

	expect_ok(gembuf_buffer_import(test_device(), fd, 0, WHOLE, usage, flags, &buffer));
	return keep_buffer(buffer);
}

int export_memory(struct gembuf_buffer *buffer)
{
	int fd = -1;

	expect_ok(gembuf_buffer_export(buffer, &fd));
	return keep_fd(fd);
}

struct fence *block(struct gembuf_buffer *buffer, uint32_t access)
{
	struct fence *fence = make_fence();

	expect_ok(gembuf_buffer_wait_fence(buffer, access, fence->fd));
	return fence;
}

struct fence *block_for_ever(struct gembuf_buffer *buffer)
{
	struct fence *fence = make_eventfd_fence();

	expect_ok(gembuf_buffer_wait_fence(buffer, GEMBUF_ACCESS_WRITE, fence->fd));
	return fence;
}

bool have_timelines(void)
{
	return gembuf_device_get_info(test_device(), GEMBUF_INFO_SYNCOBJ_NODE) != NULL;
}

static void release_timeline(void *timeline)
{
	gembuf_timeline_unref(timeline);
}

struct gembuf_timeline *make_timeline(void)
{
	struct gembuf_timeline *timeline = NULL;

	if (!have_timelines())
		test_skip("no DRM node has timeline syncobjs");
	expect_ok(gembuf_timeline_create(test_device(), &timeline));
	test_defer(release_timeline, timeline);
	return timeline;
}

uint64_t query_point(struct gembuf_timeline *timeline)
{
	uint64_t point = UINT64_MAX;

	expect_ok(gembuf_timeline_query(timeline, &point));
	return point;
}

void await_point(struct gembuf_timeline *timeline, uint64_t point)
{
	expect_soon(query_point(timeline) >= point);
}

pthread_t start_thread(void *(*run)(void *argument), void *argument)
{
	pthread_t thread;

	expect_eq(pthread_create(&thread, NULL, run, argument), 0);
	return thread;
}

void join_thread(pthread_t thread)
{
	expect_eq(pthread_join(thread, NULL), 0);
}
