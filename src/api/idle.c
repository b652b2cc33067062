/* SPDX-License-Identifier: MIT */
/* Waits for a buffer, or the whole queue, to have finished. */
#include <inttypes.h>

#include "api/request.h"
#include "api/work.h"

GB_EXPORT int gembuf_buffer_on_idle(struct gembuf_buffer *buffer, gembuf_callback callback,
				    void *user_data)
{
	static const struct gb_request_kind kind = {
		.noticer = GB_BY_DISPATCH,
		.reports_failures = true,
		.finished = gb_request_make_due,
		.cancellation = "the buffer was destroyed while the request was pending",
	};
	struct gembuf_device *device;
	struct gb_request *request;
	int result;

	if (!buffer)
		return gb_null_error("buffer");

	device = buffer->device;
	result = gb_buffer_enter(buffer);
	if (result == 0 && !callback)
		result = gb_null_error("callback");
	if (result == 0)
		result = gb_request_create(device, buffer, GB_WRITE, &kind, &request);
	if (result == 0) {
		request->callback = callback;
		request->user_data = user_data;
		gb_request_start(device, request);
		gb_device_submit(device);
	}
	return gb_device_leave(device, result);
}

static void work_is_done(struct gembuf_device *device, struct gb_request *request)
{
	gb_due_add_closing(&device->due, &request->notice);
	gb_monitor_wake(&device->monitor);
}

GB_EXPORT int gembuf_queue_on_work_done(struct gembuf_queue *queue, gembuf_callback callback,
					void *user_data)
{
	static const struct gb_request_kind kind = {
		.noticer = GB_BY_DISPATCH,
		.finished = work_is_done,
	};
	struct gembuf_device *device;
	struct gb_request *request;
	int result;

	if (!queue)
		return gb_null_error("queue");

	device = queue->device;
	result = gb_device_enter(device);
	if (result == 0 && !callback)
		result = gb_null_error("callback");
	if (result == 0)
		result = gb_request_create(device, NULL, GB_WRITE, &kind, &request);
	if (result == 0) {
		request->callback = callback;
		request->user_data = user_data;
		gb_request_start_on_queue(device, request, true);
		gb_device_submit(device);
	}
	return gb_device_leave(device, result);
}

static int wait_idle(struct gembuf_device *device, int64_t deadline)
{
	static const struct gb_request_kind kind = {
		.noticer = GB_BY_CALLER,
		.finished = gb_request_wake,
	};
	struct gb_request request;

	gb_request_init(&request, &kind);
	gb_request_start_on_queue(device, &request, false);
	gb_stream_flush(&device->stream, deadline);
	gb_request_await(device, &request, deadline);
	/* So that memory and descriptors are what the finished work has left. */
	if (request.status == 0)
		gb_reaper_catch_up(&device->arena.reaper, 0, deadline);
	return gb_request_conclude(device, &request);
}

GB_EXPORT int gembuf_queue_wait_idle(struct gembuf_queue *queue, int64_t timeout_ns)
{
	int result;

	if (!queue)
		return gb_null_error("queue");

	result = gb_device_enter(queue->device);
	if (result == 0)
		result = wait_idle(queue->device, gb_deadline(timeout_ns));
	if (result == -ETIME)
		gb_set_error("the queue was not idle within %" PRId64 " ns", timeout_ns);
	return gb_device_leave(queue->device, result);
}

GB_EXPORT int gembuf_queue_submit(struct gembuf_queue *queue)
{
	if (!queue)
		return gb_null_error("queue");

	gb_device_lock(queue->device);
	gb_work_await_unfenced(queue->device);
	gb_stream_publish(&queue->device->stream);
	return gb_device_leave(queue->device, gb_device_check(queue->device));
}
