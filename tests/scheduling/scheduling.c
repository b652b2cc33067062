/* SPDX-License-Identifier: MIT */
#include "scheduling.h"

#include <linux/dma-buf.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/ioctl.h>
#include <sys/resource.h>

struct saved_limit {
	int resource;
	struct rlimit limit;
};

void need_hold(enum hold_kind kind)
{
	if (kind == BY_SYNC_FILE || kind == BY_IMPLICIT_FENCE)
		need_vgem();
	if (kind == BY_IMPLICIT_FENCE && !allocator_makes_dmabufs())
		test_skip("the allocator makes no dma-bufs");
	if (kind == BY_POINT && !have_timelines())
		test_skip("no DRM node has timeline syncobjs");
}

/* Not by vgem's own request, which refuses a dma-buf that has a pending fence. */
static void add_implicit_fence(struct gembuf_buffer *buffer, uint32_t access, int sync_file)
{
	struct dma_buf_import_sync_file import = {
		.flags = access & WRITER ? DMA_BUF_SYNC_WRITE : DMA_BUF_SYNC_READ,
		.fd = sync_file,
	};

	expect_eq(ioctl(export_memory(buffer), DMA_BUF_IOCTL_IMPORT_SYNC_FILE, &import), 0);
}

struct hold hold(struct gembuf_buffer *buffer, uint32_t access, enum hold_kind kind)
{
	struct hold made = { 0 };

	if (kind == BY_POINT) {
		made.timeline = make_timeline();
		expect_ok(gembuf_buffer_wait_point(buffer, access, made.timeline, 1));
		return made;
	}

	made.fence = kind == BY_EVENTFD ? make_eventfd_fence() : make_fence();
	if (kind == BY_IMPLICIT_FENCE)
		add_implicit_fence(buffer, access, made.fence->fd);
	else
		expect_ok(gembuf_buffer_wait_fence(buffer, access, made.fence->fd));
	return made;
}

void lift(struct hold hold)
{
	if (hold.timeline)
		expect_ok(gembuf_timeline_signal(hold.timeline, 1));
	else
		fence_signal(hold.fence);
}

bool is_held(struct hold hold)
{
	return hold.timeline ? query_point(hold.timeline) == 0 : !is_readable(hold.fence->fd, 0);
}

struct client make_client(uint32_t seed)
{
	const int fd = make_foreign_memory(SIZE);
	uint8_t *bytes = fill_pattern(map_descriptor(fd, SIZE), SIZE, seed);

	return (struct client){ fd, bytes, import_all(fd, USAGE_ALL, 0) };
}

static void release_pool(void *pool)
{
	gembuf_pool_unref(pool);
}

struct gembuf_pool *make_pool(size_t count)
{
	struct gembuf_pool *pool = NULL;

	expect_ok(gembuf_pool_create(test_device(), SIZE, USAGE_ALL, 0, count, &pool));
	test_defer(release_pool, pool);
	return pool;
}

void record_acquire(int status, struct gembuf_buffer *buffer, size_t index, void *outcome)
{
	(void)index;
	expect_eq(buffer != NULL, status == 0);
	record_outcome(status, outcome);
}

struct outcome *request_acquire(struct gembuf_pool *pool)
{
	struct outcome *outcome = make_outcome();

	expect_ok(gembuf_pool_acquire(pool, record_acquire, outcome));
	return outcome;
}

uint64_t shared_mapping_bytes(void)
{
	FILE *maps = fopen("/proc/self/maps", "re");
	char *line = NULL;
	size_t capacity = 0;
	uint64_t total = 0;

	expect(maps);
	/* A line starts "START-END rwxs". */
	while (getline(&line, &capacity, maps) > 0) {
		char *rest;
		const uint64_t start = strtoull(line, &rest, 16);
		const uint64_t end = strtoull(rest + 1, &rest, 16);

		if (rest[4] == 's')
			total += end - start;
	}
	free(line);
	fclose(maps);
	return total;
}

static void restore_limit(void *object)
{
	const struct saved_limit *saved = object;

	expect_eq(setrlimit(saved->resource, &saved->limit), 0);
}

void limit_resource(int resource, uint64_t value)
{
	struct saved_limit *saved = test_alloc(sizeof(*saved));

	saved->resource = resource;
	expect_eq(getrlimit(resource, &saved->limit), 0);
	test_defer(restore_limit, saved);
	expect_eq(setrlimit(resource, &(struct rlimit){ (rlim_t)value, saved->limit.rlim_max }), 0);
}

bool engine_is_cpu(void)
{
	return !engine_is_vulkan();
}

bool is_main_pairing(void)
{
	return engine_is_cpu() && waiter_is_io_uring() && writes_are_direct() && !is_sanitized() &&
	       !test_variable_is("GEMBUF_TEST_SLOW", "1");
}
