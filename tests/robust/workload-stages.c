/* SPDX-License-Identifier: MIT */
/* The calls of the workload, in order. */
#include <drm_fourcc.h>
#include <string.h>

#include "inject.h"
#include "workload-state.h"

#define RANGE_COUNT 40

static void ignore_message(enum gembuf_log_level level, const char *message, void *user_data)
{
	(void)level;
	(void)user_data;
	expect(message[0] != '\0');
}

static void start(void)
{
	insist(gembuf_device_options_create(&made.options));
	insist(gembuf_device_options_set_staging_budget(made.options, STAGING_BUDGET));
	insist(gembuf_device_options_set_log(made.options, ignore_message, NULL));
	while (!attempt(gembuf_device_create(made.options, &made.device)))
		expect(!made.device);
	made.queue = gembuf_device_get_queue(made.device);
}

static void fill_buffers(void)
{
	insist(gembuf_device_get_fd(made.device));
	create_buffer(WITNESS, SIZE, USAGE_COPY, GEMBUF_BUFFER_MAPPED_AT_CREATION);
	made.witness_range = fill_mapping(WITNESS, 1);

	create_buffer(UPLOAD, SIZE, USAGE_UPLOAD, 0);
	map_blocking(made.buffers[UPLOAD], GEMBUF_MAP_WRITE);
	fill_mapping(UPLOAD, 2);
	gembuf_buffer_unmap(made.buffers[UPLOAD]);

	create_buffer(PRIVATE, SIZE, USAGE_COPY, GEMBUF_BUFFER_MAPPED_AT_CREATION);
	fill_mapping(PRIVATE, 3);
	gembuf_buffer_unmap(made.buffers[PRIVATE]);

	create_buffer(LARGE, LARGE_SIZE, USAGE_COPY, 0);
	create_buffer(READBACK, LARGE_SIZE, USAGE_READBACK, 0);
}

static void use_the_queue(void)
{
	write_to(LARGE, 0, LARGE_SIZE);
	copy_between(LARGE, READBACK, 0, LARGE_SIZE);
	copy_between(UPLOAD, PRIVATE, 512, 512);
	if (attempt(gembuf_queue_clear_buffer(made.queue, made.buffers[PRIVATE], 8, 64)))
		memset(made.contents[PRIVATE] + 8, 0, 64);
	if (attempt(gembuf_queue_write_elements(made.queue, made.buffers[PRIVATE], 128,
						given.pattern, 2, 100, 10, 20)))
		memcpy(made.contents[PRIVATE] + 128, given.pattern + 20, 40);
	insist(gembuf_queue_submit(made.queue));
	copy_between(PRIVATE, READBACK, 0, SIZE);

	const struct outcome *mapped = map_async(READBACK);

	attempt_await(made.device, on_work_done());
	finish_map(READBACK, mapped);
}

static void take_ranges(void)
{
	map_blocking(made.buffers[READBACK], GEMBUF_MAP_READ);
	for (size_t offset = 0; offset < RANGE_COUNT * 8; offset += 8) {
		const void *bytes = NULL;
		void *range = NULL;

		if (offset < 16) {
			insist(gembuf_buffer_get_mapped_range_relative(made.buffers[READBACK],
								       offset, 4, &range));
			bytes = range;
		} else {
			insist(gembuf_buffer_get_const_mapped_range(made.buffers[READBACK], offset,
								    4, &bytes));
		}
		expect_bytes(bytes, made.contents[READBACK] + offset, 4);
	}
	gembuf_buffer_unmap(made.buffers[READBACK]);
}

static void copy_rows(uint8_t *to, const uint8_t *from, const struct gembuf_region *region)
{
	for (uint64_t row = 0; row < region->rows; row++)
		memcpy(to + region->destination_offset + row * region->destination_pitch,
		       from + region->source_offset + row * region->source_pitch,
		       (size_t)region->row_bytes);
}

static void move_rectangles(enum role from, enum role to)
{
	const struct gembuf_region region = { 3, 50, 1001, 70, 33, 5 };
	const struct gembuf_rect rect = { 1, 2, 5, 3 };
	const struct gembuf_region rect_rows = { 2 * 256 + 4, 256, 2 * 256 + 4, 256, 5 * 4, 3 };
	struct gembuf_buffer *source = made.buffers[from], *target = made.buffers[to];
	struct gembuf_layout layout;

	if (attempt(gembuf_queue_write_regions(made.queue, source, given.pattern, SIZE, &region,
					       1)))
		copy_rows(made.contents[from], given.pattern, &region);
	if (attempt(gembuf_queue_copy_regions(made.queue, source, target, &region, 1)))
		copy_rows(made.contents[to], made.contents[from], &region);

	expect_ok(gembuf_layout_compute(DRM_FORMAT_XRGB8888, 0, 8, 8, 0, 0, &layout));
	if (attempt(gembuf_queue_write_frame(made.queue, source, &layout, given.pattern, SIZE,
					     &layout, &rect, 1)))
		copy_rows(made.contents[from], given.pattern, &rect_rows);
	if (attempt(gembuf_queue_copy_frame(made.queue, source, &layout, target, &layout, &rect,
					    1)))
		copy_rows(made.contents[to], made.contents[from], &rect_rows);
}

static void share(void)
{
	create_buffer(SHARED, SIZE, USAGE_ALL, GEMBUF_BUFFER_SHARED);
	insist(gembuf_buffer_export(made.buffers[SHARED], &made.exported_fd));
	insist(gembuf_buffer_import(made.device, made.exported_fd, 0, SIZE, USAGE_ALL, 0,
				    &made.second_import));
	close_exported();

	memcpy(made.contents[IMPORTED], given.pattern + 4, SIZE);
	memcpy(given.foreign_map, made.contents[IMPORTED], SIZE);
	insist(gembuf_buffer_import(made.device, given.foreign_fd, 0, SIZE, USAGE_ALL, 0,
				    &made.buffers[IMPORTED]));

	copy_between(IMPORTED, SHARED, 0, SIZE);
	write_to(IMPORTED, 64, 64);
	move_rectangles(PRIVATE, SHARED);
	map_blocking(made.second_import, GEMBUF_MAP_READ);
	compare_and_unmap(made.second_import, made.contents[SHARED], SIZE);
}

/* -EAGAIN is the usual answer where the work or a fence has no sync_file. */
static int export_any_fence(enum role role)
{
	const int result = gembuf_buffer_export_fence(made.buffers[role], GEMBUF_ACCESS_WRITE,
						      &made.exported_fd);

	return result == -EAGAIN ? 0 : result;
}

static void park_work(void)
{
	fence_open(&made.fence);
	insist(gembuf_buffer_wait_fence(made.buffers[SHARED], GEMBUF_ACCESS_WRITE, made.fence.fd));
	insist(export_any_fence(SHARED));
	close_exported();
	write_to(SHARED, 256, 1024);
	move_rectangles(SHARED, PRIVATE);
	copy_between(PRIVATE, READBACK, 0, SIZE);
	write_to(LARGE, 4096, 256);

	const struct outcome *idle = on_idle(SHARED);
	const struct outcome *mapped = map_async(READBACK);

	attempt_await(made.device, on_idle(LARGE));
	close_fence();
	finish_map(READBACK, mapped);
	attempt_await(made.device, idle);
}

static void wait_for_implicit_fence(void)
{
	insist(gembuf_queue_wait_idle(made.queue, PATIENCE));
	fence_open_implicit(&made.fence, given.foreign_fd, GEMBUF_ACCESS_WRITE);
	memcpy(made.contents[IMPORTED], given.pattern + 5, SIZE);
	copy_between(IMPORTED, SHARED, 0, SIZE);

	const struct outcome *mapped = map_async(IMPORTED);

	/* Whoever has not waited for the fence has read the old bytes. */
	memcpy(given.foreign_map, made.contents[IMPORTED], SIZE);
	close_fence();
	finish_map(IMPORTED, mapped);
}

/* A device that could not open a syncobj node goes without. */
static int create_any_timeline(void)
{
	const int result = gembuf_timeline_create(made.device, &made.timeline);

	if (result == -EOPNOTSUPP && (!given.has_timelines || inject_report().failures > 0))
		return 0;
	return result;
}

static bool has_signalled(uint64_t point)
{
	uint64_t latest = 0;

	insist(gembuf_timeline_query(made.second_timeline, &latest));
	return latest >= point;
}

static void use_timelines(void)
{
	struct gembuf_buffer *buffer = made.buffers[SHARED];

	insist(create_any_timeline());
	if (!made.timeline)
		return;
	insist(gembuf_timeline_export(made.timeline, &made.exported_fd));
	insist(gembuf_timeline_import(made.device, made.exported_fd, &made.second_timeline));
	close_exported();

	insist(gembuf_buffer_wait_point(buffer, GEMBUF_ACCESS_WRITE, made.second_timeline, 1));
	write_to(SHARED, 2048, 512);
	insist(gembuf_buffer_signal_point(buffer, GEMBUF_ACCESS_READ, made.timeline, 2));
	expect(!has_signalled(1));
	insist(gembuf_timeline_signal(made.timeline, 1));
	expect_soon(has_signalled(2));
}

static void record_acquire(int status, struct gembuf_buffer *buffer, size_t index, void *outcome)
{
	expect_eq(buffer != NULL, status == 0);
	made.acquired_index = index;
	record_outcome(status, outcome);
}

static struct outcome *acquire(void)
{
	struct outcome *outcome = attempt_outcome();

	insist(gembuf_pool_acquire(made.pool, record_acquire, outcome));
	return attempt_accepted(outcome);
}

static void use_a_pool(void)
{
	insist(gembuf_pool_create(made.device, SIZE, USAGE_COPY, 0, 1, &made.pool));
	expect(attempt_await(made.device, acquire()));

	const struct outcome *again = acquire();

	fence_open(&made.fence);
	insist(gembuf_pool_release(made.pool, made.acquired_index, made.fence.fd));
	close_fence();
	expect(attempt_await(made.device, again));
	if (made.timeline)
		insist(gembuf_pool_release_point(made.pool, made.acquired_index, made.timeline, 3));
}

static void make_frames(void)
{
	struct gembuf_pool *pool = NULL;
	struct gembuf_layout layout;

	expect_ok(gembuf_layout_compute(DRM_FORMAT_XRGB8888, 0, 8, 8, 0, 0, &layout));
	insist(gembuf_pool_create_frames(made.device, &layout, USAGE_COPY, 0, 2, &pool));
	gembuf_pool_unref(pool);
}

static void compare_buffers(void)
{
	struct gembuf_buffer *readback = made.buffers[READBACK];

	map_blocking(readback, GEMBUF_MAP_READ);
	compare_and_unmap(readback, made.contents[READBACK], LARGE_SIZE);

	for (enum role role = UPLOAD; role < ROLE_COUNT; role++) {
		const size_t size = (size_t)gembuf_buffer_get_size(made.buffers[role]);

		if (role == READBACK)
			continue;
		insist(gembuf_queue_copy_buffer(made.queue, made.buffers[role], 0, readback, 0,
						size));
		map_blocking(readback, GEMBUF_MAP_READ);
		compare_and_unmap(readback, made.contents[role], size);
	}
}

/* Teardown has failure paths too, so give it something to do. */
static void leave_requests_pending(void)
{
	fence_open(&made.fence);
	insist(gembuf_buffer_wait_fence(made.buffers[SHARED], GEMBUF_ACCESS_WRITE, made.fence.fd));
	write_to(SHARED, 0, 64);
	map_async(SHARED);
	on_work_done();
	acquire();
	acquire();
	write_to(LARGE, 0, SIZE);
	gembuf_buffer_destroy(made.buffers[LARGE]);
}

void all_stages(void)
{
	start();
	fill_buffers();
	use_the_queue();
	take_ranges();
	share();
	park_work();
	if (have_vgem())
		wait_for_implicit_fence();
	use_timelines();
	use_a_pool();
	make_frames();
	compare_buffers();
	leave_requests_pending();
}

void one_round_trip(void)
{
	start();
	inject_heal();
	create_buffer(READBACK, SIZE, USAGE_READBACK, 0);
	write_to(READBACK, 0, SIZE);
	finish_map(READBACK, map_async(READBACK));
}
