/* SPDX-License-Identifier: MIT */
/* Explicit sync: fences and points that go into and out of a buffer. */
#include "api/fence.h"

#include "api/gate-fd.h"
#include "api/gate.h"
#include "api/timeline.h"
#include "sync/sync-file.h"

static int enter(struct gembuf_buffer *buffer, uint32_t access)
{
	const int result = gb_buffer_enter(buffer);

	return result < 0 ? result : gb_check_access(access);
}

GB_EXPORT int gembuf_buffer_wait_fence(struct gembuf_buffer *buffer, uint32_t access, int fd)
{
	int result;

	if (!buffer)
		return gb_null_error("buffer");

	result = enter(buffer, access);
	if (result == 0)
		result = gb_gate_add_fence(buffer, gb_to_access(access), fd);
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
		result = gb_gate_add_point(buffer, gb_to_access(access), timeline, point);
	return gb_device_leave(buffer->device, result);
}

static int merge_claims(const struct gb_order *order, enum gb_access access, int *merged)
{
	gb_list_for_each(link, &order->claims) {
		const struct gb_claim *claim = GB_CONTAINER_OF(link, struct gb_claim, link);
		const struct gb_gate *gate = gb_gate_from_claim(claim);
		int result;

		if (access == GB_READ && claim->access == GB_READ)
			continue;
		if (!gate)
			return gb_error(
				EAGAIN,
				"the buffer has parked work or an open access, which has no kernel fence");

		result = gate->kind->merge_into(gate, merged);
		if (result < 0)
			return result;
	}
	return 0;
}

static int merge_submitted(const struct gembuf_device *device, uint64_t serial, int *merged)
{
	int sync_file;

	if (serial <= device->stream.completed)
		return 0;

	/* Another thread may have recorded more since we submitted. */
	sync_file = serial > device->stream.submitted ?
			    -1 :
			    gb_completion_get_sync_file(&device->stream.completion, serial);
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

/* Whether work up to that sequence number will reach the engine with no help from outside. */
static bool is_on_its_way(const struct gb_backing *backing, uint64_t sequence)
{
	const struct gb_claim *first = gb_order_blocker(&backing->order, GB_WRITE);

	if (!first || first->sequence > sequence)
		return false;
	return backing->moving_work > 0 || !gb_backing_is_stalled(backing, GB_WRITE);
}

int gb_buffer_submit_all(struct gembuf_buffer *buffer)
{
	struct gembuf_device *device = buffer->device;
	struct gb_backing *backing = buffer->view->backing;
	const uint64_t sequence = device->sched.sequence;

	backing->references++;
	gb_gates_refresh(device, backing);
	while (!device->lost && is_on_its_way(backing, sequence))
		gb_monitor_sleep(&device->monitor, GB_NEVER);
	gb_backing_unref(device, backing);

	gb_device_submit(device);
	gb_stream_poll(&device->stream);
	if (!device->lost && !buffer->view)
		return gb_error(EINVAL, "the buffer was destroyed by another thread");
	return gb_device_check(device);
}

static int export_fence(struct gembuf_buffer *buffer, enum gb_access access, int *out_fd)
{
	int merged = -1;
	int result = gb_buffer_submit_all(buffer);
	const struct gb_view *view = buffer->view;

	if (result == 0)
		result = merge_claims(&view->backing->order, access, &merged);
	if (result == 0)
		result = merge_submitted(buffer->device,
					 gb_history_serial(view->span.history, access), &merged);
	if (result == 0)
		result = merge_implicit(&view->span, access, &merged);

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
		result = out_fd ? export_fence(buffer, gb_to_access(access), out_fd) :
				  gb_null_error("out_fd");
	return gb_device_leave(buffer->device, result);
}
