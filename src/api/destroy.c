/* SPDX-License-Identifier: MIT */
#include "api/destroy.h"

#include "api/access.h"
#include "api/gate.h"
#include "api/map.h"
#include "api/request.h"
#include "api/work.h"

/* Returns how many operations it dropped. */
static int give_up(struct gembuf_buffer *buffer)
{
	struct gembuf_device *device = buffer->device;
	struct gb_gate *gate;
	int dropped;

	/* Work whose fence has signalled is not the dead party's to lose. */
	gb_gates_refresh(device, buffer->view->backing);
	dropped = gb_work_drop_parked(device, buffer->view);
	while ((gate = GB_LIST_LAST(&buffer->gates, struct gb_gate, buffer_link)))
		gb_gate_open(device, gate);

	gb_list_for_each(link, &buffer->requests) {
		struct gb_request *request = GB_CONTAINER_OF(link, struct gb_request, buffer_link);

		if (request->kind->outlives_buffer)
			gb_request_give_up_fences(device, request, buffer->view);
	}
	return dropped;
}

static void let_go(struct gembuf_buffer *buffer)
{
	struct gembuf_device *device = buffer->device;
	struct gb_view *view = buffer->view;
	struct gb_request *request;
	struct gb_gate *gate;

	if (buffer->tell_destroyed) {
		*buffer->tell_destroyed = true;
		gb_monitor_wake(&device->monitor);
	}
	while ((request = GB_LIST_FIRST(&buffer->requests, struct gb_request, buffer_link)))
		gb_request_orphan(device, request);
	while ((gate = GB_LIST_FIRST(&buffer->gates, struct gb_gate, buffer_link))) {
		gate->buffer = NULL;
		gb_list_remove(&gate->buffer_link);
	}

	buffer->view = NULL;
	view->backing->buffers--;
	gb_backing_prune(device, view->backing);
	gb_view_unref(device, view);
}

/* May unlock for a while. Returns how many operations it dropped by abandoning. */
static int destroy(struct gembuf_buffer *buffer, bool abandon)
{
	struct gembuf_device *device = buffer->device;
	const struct gb_view *view;
	bool is_busy;
	bool is_implicit;
	int dropped;

	/* Each step may unlock, and another thread start what the other has ended. */
	do {
		gb_buffer_unmap(buffer, false);
	} while (gb_access_end_any(buffer));

	view = buffer->view;
	if (!view) {
		gb_clean_up(device);
		return 0;
	}

	dropped = abandon ? give_up(buffer) : 0;
	is_busy = view->backing->share &&
		  gb_history_serial(view->span.history, GB_WRITE) > device->stream.sealed;
	is_implicit = view->span.implicit && !gb_list_is_empty(&view->uses);
	let_go(buffer);
	gb_clean_up(device);

	/* Another process may be waiting for the work, and no later call is sure to submit it. */
	if (is_implicit && !abandon)
		gb_work_await_unfenced(device);
	if (is_busy || is_implicit)
		gb_stream_publish(&device->stream);
	return dropped;
}

void gb_buffer_take_back(struct gembuf_buffer *buffer)
{
	struct gembuf_device *device = buffer->device;

	destroy(buffer, false);
	gb_cache_give(&device->buffer_cache, buffer);
	/* Not the last reference: the caller has one. */
	atomic_fetch_sub(&device->references, 1);
}

GB_EXPORT void gembuf_buffer_destroy(struct gembuf_buffer *buffer)
{
	if (!buffer)
		return;

	gb_device_lock(buffer->device);
	destroy(buffer, false);
	gb_device_unlock(buffer->device);
}

GB_EXPORT int gembuf_buffer_abandon(struct gembuf_buffer *buffer)
{
	int result;
	int dropped;

	if (!buffer)
		return gb_null_error("buffer");

	result = gb_device_enter(buffer->device);
	dropped = destroy(buffer, result == 0);
	return gb_device_leave(buffer->device, result < 0 ? result : dropped);
}

GB_EXPORT void gembuf_buffer_unref(struct gembuf_buffer *buffer)
{
	struct gembuf_device *device;

	if (!buffer || atomic_fetch_sub(&buffer->references, 1) != 1)
		return;

	device = buffer->device;
	gb_device_lock(device);
	destroy(buffer, false);
	gb_cache_give(&device->buffer_cache, buffer);
	gb_device_unlock(device);
	gembuf_device_unref(device);
}
