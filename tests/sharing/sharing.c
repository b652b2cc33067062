/* SPDX-License-Identifier: MIT */
#include "sharing.h"

#include <fcntl.h>
#include <poll.h>
#include <string.h>
#include <xf86drm.h>

struct foreign import_foreign(int fd, uint32_t flags)
{
	uint8_t *bytes = map_descriptor(fd, SIZE);

	return (struct foreign){ fd, bytes, import_all(fd, USAGE_ALL, flags) };
}

struct gembuf_buffer *import_range(int fd, uint64_t offset, uint64_t size, uint32_t usage)
{
	struct gembuf_buffer *buffer = NULL;

	expect_ok(gembuf_buffer_import(test_device(), fd, offset, size, usage, 0, &buffer));
	return keep_buffer(buffer);
}

bool map_waits(struct gembuf_buffer *buffer, uint32_t mode)
{
	const int result = gembuf_buffer_map(buffer, mode, 0, WHOLE, MOMENT);

	if (result != -ETIME)
		expect_ok(result);
	gembuf_buffer_unmap(buffer);
	return result == -ETIME;
}

bool work_waits(void)
{
	const int result = gembuf_queue_wait_idle(test_queue(), MOMENT);

	if (result != -ETIME)
		expect_ok(result);
	return result == -ETIME;
}

void expect_others_to_work(void)
{
	const uint8_t *data = make_pattern(SIZE, 99);
	struct gembuf_buffer *source = make_buffer(SIZE, USAGE_COPY, 0);
	struct gembuf_buffer *target = make_buffer(SIZE, USAGE_READBACK, 0);

	write_bytes(source, 0, data, SIZE);
	copy_all(source, target);
	expect_ok(await(request_idle(source)));
	expect_ok(await(request_map(target, GEMBUF_MAP_READ)));
	expect_bytes(get_const_range(target, 0, SIZE), data, SIZE);
	gembuf_buffer_destroy(source);
	gembuf_buffer_destroy(target);
}

void expect_writer_to_hold_reads(struct foreign foreign, struct fence *fence)
{
	const uint8_t *frame = make_pattern(SIZE, 1);
	struct gembuf_buffer *whole = make_buffer(SIZE, USAGE_READBACK, 0);
	struct gembuf_buffer *word = make_buffer(4, USAGE_READBACK, 0);

	copy_all(foreign.buffer, whole);
	expect_ok(gembuf_queue_copy_buffer(test_queue(), foreign.buffer, 0, word, 0, 4));
	expect_ok(gembuf_queue_submit(test_queue()));

	const struct outcome *map = request_map(foreign.buffer, GEMBUF_MAP_READ);

	expect_others_to_work();
	expect(stays_pending(map));
	/* vgem gives up after 10 seconds: a call that had blocked would have seen to that. */
	expect(!is_readable(fence->fd, 0));

	memcpy(foreign.bytes, frame, SIZE);
	fence_signal(fence);
	expect_ok(await(map));
	expect_bytes(get_const_range(foreign.buffer, 0, SIZE), frame, SIZE);
	expect_contents(whole, 0, frame, SIZE);
	expect_contents(word, 0, frame, 4);
}

void expect_reader_to_hold_only_writes(struct foreign foreign, struct fence *fence)
{
	const uint8_t *frame = make_pattern(SIZE, 1);
	struct gembuf_buffer *copy = make_buffer(SIZE, USAGE_READBACK, 0);

	memcpy(foreign.bytes, frame, SIZE);
	copy_all(foreign.buffer, copy);
	expect_contents(copy, 0, frame, SIZE);
	expect_contents(foreign.buffer, 0, frame, SIZE);
	expect(map_waits(foreign.buffer, GEMBUF_MAP_WRITE));

	write_bytes(foreign.buffer, 0, "data", 4);
	expect_ok(gembuf_queue_clear_buffer(test_queue(), foreign.buffer, 4, WHOLE));
	expect(work_waits());
	expect(!is_readable(fence->fd, 0));
	expect_bytes(foreign.bytes, frame, SIZE);

	fence_signal(fence);
	finish_work();
	expect_bytes(foreign.bytes, "data", 4);
	expect_bytes(foreign.bytes + 4, NULL, SIZE - 4);
}

int export_fence(struct gembuf_buffer *buffer, uint32_t access)
{
	int fd = -2;

	expect_ok(gembuf_buffer_export_fence(buffer, access, &fd));
	return fd == -1 ? fd : keep_fd(fd);
}

bool is_fenced_for(int dmabuf, uint32_t access)
{
	struct pollfd entry = { .fd = dmabuf, .events = access & WRITER ? POLLOUT : POLLIN };
	const int ready = poll(&entry, 1, 0);

	expect_at_least(ready, 0);
	return ready == 0;
}

void wait_point(struct gembuf_buffer *buffer, uint32_t access, struct gembuf_timeline *timeline,
		uint64_t point)
{
	expect_ok(gembuf_buffer_wait_point(buffer, access, timeline, point));
}

void signal_point(struct gembuf_buffer *buffer, uint32_t access, struct gembuf_timeline *timeline,
		  uint64_t point)
{
	expect_ok(gembuf_buffer_signal_point(buffer, access, timeline, point));
}

bool point_waits(struct gembuf_timeline *timeline, uint64_t point)
{
	sleep_ns(MOMENT);
	return query_point(timeline) < point;
}

struct syncobj make_syncobj(void)
{
	const char *path = gembuf_device_get_info(test_device(), GEMBUF_INFO_SYNCOBJ_NODE);
	struct syncobj syncobj = { .fd = -1 };

	if (!path)
		test_skip("no DRM node has timeline syncobjs");
	syncobj.node = keep_fd(open(path, O_RDWR | O_CLOEXEC));
	expect_eq(drmSyncobjCreate(syncobj.node, 0, &syncobj.handle), 0);
	expect_eq(drmSyncobjHandleToFD(syncobj.node, syncobj.handle, &syncobj.fd), 0);
	keep_fd(syncobj.fd);
	return syncobj;
}

static void release_timeline(void *timeline)
{
	gembuf_timeline_unref(timeline);
}

struct gembuf_timeline *import_timeline(int syncobj_fd)
{
	struct gembuf_timeline *timeline = NULL;

	expect_ok(gembuf_timeline_import(test_device(), syncobj_fd, &timeline));
	test_defer(release_timeline, timeline);
	return timeline;
}

uint64_t syncobj_query(struct syncobj syncobj)
{
	uint64_t point = 0;

	expect_eq(drmSyncobjQuery(syncobj.node, &syncobj.handle, &point, 1), 0);
	return point;
}

void syncobj_submit(struct syncobj syncobj, uint64_t point, const struct fence *fence)
{
	uint32_t binary = 0;

	need_vgem();
	expect_eq(drmSyncobjCreate(syncobj.node, 0, &binary), 0);
	expect_eq(drmSyncobjImportSyncFile(syncobj.node, binary, fence->fd), 0);
	expect_eq(drmSyncobjTransfer(syncobj.node, syncobj.handle, point, binary, 0, 0), 0);
	expect_eq(drmSyncobjDestroy(syncobj.node, binary), 0);
}
