/* SPDX-License-Identifier: MIT */
/* Explicit sync: fences and points that go into and out of a buffer. */
#include "core/buffer.h"
#include "core/timeline.h"
#include "sync/sync-file.h"

#define BOTH_ACCESSES (GEMBUF_ACCESS_READ | GEMBUF_ACCESS_WRITE)

/* The other party takes its place in the order just as our own work would. */
static enum gb_access to_access(uint32_t access)
{
	return access & GEMBUF_ACCESS_WRITE ? GB_WRITE : GB_READ;
}

static int enter(struct gembuf_buffer *buffer, uint32_t access)
{
	const int result = gb_buffer_enter(buffer);

	if (result == 0 && (access == 0 || access > BOTH_ACCESSES))
		return gb_error(EINVAL, "access 0x%x is not READ, WRITE or both", access);
	return result;
}

static int check_timeline(const struct gembuf_buffer *buffer,
			  const struct gembuf_timeline *timeline)
{
	if (!timeline)
		return gb_null_error("timeline");
	if (timeline->device != buffer->device)
		return gb_error(EINVAL, "the timeline belongs to another device");
	return 0;
}

GB_EXPORT int gembuf_buffer_wait_fence(struct gembuf_buffer *buffer, uint32_t access, int fd)
{
	int result;

	if (!buffer)
		return gb_null_error("buffer");

	result = enter(buffer, access);
	if (result == 0 && fd != -1)
		result = gb_gate_add_fence(buffer->device, buffer->span.backing, to_access(access),
					   fd);
	return gb_device_leave(buffer->device, result);
}

GB_EXPORT int gembuf_buffer_wait_point(struct gembuf_buffer *buffer, uint32_t access,
				       struct gembuf_timeline *timeline, uint64_t point)
{
	int result;

	if (!buffer)
		return gb_null_error("buffer");

	result = enter(buffer, access);
	if (result == 0)
		result = check_timeline(buffer, timeline);
	if (result == 0)
		result = gb_gate_add_point(buffer->device, buffer->span.backing, to_access(access),
					   timeline, point);
	return gb_device_leave(buffer->device, result);
}

GB_EXPORT int gembuf_buffer_signal_point(struct gembuf_buffer *buffer, uint32_t access,
					 struct gembuf_timeline *timeline, uint64_t point)
{
	struct gb_request *request;
	int result;

	if (!buffer)
		return gb_null_error("buffer");

	result = enter(buffer, access);
	if (result == 0)
		result = check_timeline(buffer, timeline);
	if (result == 0)
		result = gb_request_create(buffer->device, GB_REQUEST_POINT, &request);
	if (result == 0) {
		request->point = point;
		gb_timeline_add_promise(timeline, request);
		buffer->span.backing->references++;
		buffer->span.backing->promises++;
		buffer->device->chores |= GB_CHORE_FLUSH;
		gb_request_start(buffer->device, request, &buffer->span, to_access(access));
	}
	return gb_device_leave(buffer->device, result);
}

static int merge_claims(const struct gb_order *order, enum gb_access access, int *merged)
{
	gb_list_for_each(link, &order->claims) {
		struct gb_claim *claim = GB_CONTAINER_OF(link, struct gb_claim, link);
		int result;

		if (access == GB_READ && claim->access == GB_READ)
			continue;
		if (claim->job)
			return gb_error(EAGAIN,
					"the buffer has parked work, which has no kernel fence");

		result = gb_gate_merge_into(gb_gate_from_claim(claim), merged);
		if (result < 0)
			return result;
	}
	return 0;
}

static int merge_submitted(const struct gembuf_device *device, uint64_t serial, int *merged)
{
	int sync_file;

	if (serial <= device->queue.completed)
		return 0;

	sync_file = gb_completion_get_sync_file(&device->completion, serial);
	if (sync_file < 0)
		return gb_error(EAGAIN, "the buffer's work on the %s engine has no kernel fence",
				device->parts.engine->ops->name);
	return gb_sync_file_merge(merged, sync_file);
}

static int merge_implicit(const struct gb_span *span, enum gb_access access, int *merged)
{
	int sync_file;
	int result;

	if (!span->implicit || !gb_memory_is_fenced(span->memory, access))
		return 0;

	sync_file = gb_dmabuf_export_fences(span->memory->fd, access);
	if (sync_file == -ENOTTY)
		return gb_error(EAGAIN,
				"the dma-buf has fences, and only Linux 6.0 can export them");
	if (sync_file < 0)
		return gb_system_error(-sync_file, "cannot export the dma-buf's fences");

	result = gb_sync_file_merge(merged, sync_file);
	gb_close(&sync_file);
	return result;
}

/* Gives everything that can have a kernel fence one. May unlock for a while. */
static int submit_all(struct gembuf_buffer *buffer)
{
	struct gembuf_device *device = buffer->device;
	int result;

	gb_gates_refresh(device, buffer->span.backing);
	gb_device_settle(device);
	result = gb_queue_flush(&device->queue);
	if (result == 0)
		result = gb_queue_poll(&device->queue);
	if (result == 0 && !buffer->span.backing)
		return gb_error(EINVAL, "the buffer was destroyed by another thread");
	return result;
}

static int export_fence(struct gembuf_buffer *buffer, enum gb_access access, int *out_fd)
{
	const struct gb_span *span = &buffer->span;
	int merged = -1;
	int result = submit_all(buffer);

	if (result == 0)
		result = merge_claims(&span->backing->order, access, &merged);
	if (result == 0)
		result = merge_submitted(buffer->device, gb_backing_serial(span->backing, access),
					 &merged);
	if (result == 0)
		result = merge_implicit(span, access, &merged);

	if (result == 0)
		*out_fd = merged;
	else
		gb_close(&merged);
	return result;
}

GB_EXPORT int gembuf_buffer_export_fence(struct gembuf_buffer *buffer, uint32_t access, int *out_fd)
{
	int result;

	if (!buffer)
		return gb_null_error("buffer");

	result = enter(buffer, access);
	if (result == 0)
		result = out_fd ? export_fence(buffer, to_access(access), out_fd) :
				  gb_null_error("out_fd");
	return gb_device_leave(buffer->device, result);
}
