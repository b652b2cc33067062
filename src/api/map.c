/* SPDX-License-Identifier: MIT */
#include "api/map.h"

#include <inttypes.h>

#include "api/request.h"
#include "api/work.h"
#include "exec/zero.h"

#define CANCELLATION "the buffer was unmapped or destroyed while its map was pending"

static const struct gb_request_kind async_kind = {
	.noticer = GB_BY_DISPATCH,
	.reports_failures = true,
	.holds_up_work_done = true,
	.finished = gb_request_make_due,
	.cancellation = CANCELLATION,
};

static const struct gb_request_kind blocking_kind = {
	.noticer = GB_BY_CALLER,
	.reports_failures = true,
	.finished = gb_request_wake,
	.cancellation = CANCELLATION,
};

static int check_mode(const struct gembuf_buffer *buffer, uint32_t mode)
{
	if (mode != GEMBUF_MAP_READ && mode != GEMBUF_MAP_WRITE)
		return gb_error(EINVAL, "map mode 0x%x is not exactly READ or WRITE", mode);
	if (mode == GEMBUF_MAP_READ && !(buffer->usage & GEMBUF_USAGE_MAP_READ))
		return gb_error(EINVAL, "a READ map needs the usage MAP_READ, and 0x%x lacks it",
				buffer->usage);
	if (mode == GEMBUF_MAP_WRITE && !(buffer->usage & GEMBUF_USAGE_MAP_WRITE))
		return gb_error(EINVAL, "a WRITE map needs the usage MAP_WRITE, and 0x%x lacks it",
				buffer->usage);
	return 0;
}

/* Checks the request and notes it in the mapping, which means nothing while it is unmapped. */
static int prepare_map(struct gembuf_buffer *buffer, uint32_t mode, uint64_t offset, uint64_t size)
{
	const unsigned int alignment = gb_mapped_size_alignment(buffer, size);
	int result = check_mode(buffer, mode);

	size = gb_resolve_size(size, offset, buffer->size);
	if (result == 0)
		result = gb_buffer_check_range(buffer, "map", offset, 8, size, alignment);
	if (result < 0)
		return result;
	if (buffer->state != GEMBUF_UNMAPPED)
		return gb_buffer_refuse_busy(buffer, "buffer");

	buffer->mapping.offset = offset;
	buffer->mapping.size = size;
	buffer->mapping.access = mode == GEMBUF_MAP_WRITE ? GB_WRITE : GB_READ;
	gb_span_zero(&buffer->device->stream, &buffer->view->span);
	return 0;
}

static void start_map(struct gembuf_buffer *buffer, struct gb_request *request)
{
	struct gembuf_device *device = buffer->device;
	struct gb_stream *stream = &device->stream;

	buffer->state = GEMBUF_MAP_PENDING;
	buffer->mapping.request = request;
	gb_request_start(device, request);
	if (gb_history_serial(buffer->view->span.history, GB_WRITE) > stream->sealed) {
		gb_stream_flush(stream, 0);
		gb_worker_wake(&device->worker);
	}
}

static struct gb_extent mapped_extent(const struct gb_mapping *mapping)
{
	return (struct gb_extent){ mapping->offset, mapping->offset + mapping->size };
}

/* Other threads go on meanwhile, and may cancel the request. */
static void start_maintenance(struct gembuf_device *device, struct gb_request *request)
{
	struct gembuf_buffer *buffer = request->buffer;
	struct gb_view *view = gb_view_ref(buffer->view);
	const struct gb_bracket bracket = gb_view_begin_access(device, view, request->access,
							       mapped_extent(&buffer->mapping));

	if (request->buffer)
		request->listener.failure = gb_memory_take_fault(view->span.memory);
	if (request->buffer && !request->listener.failure && !device->lost)
		buffer->mapping.bracket = bracket;
	else
		gb_view_end_access(device, view, bracket);

	gb_view_unref(device, view);
	gb_react(device);
}

/* Ends the PENDING state. May unlock for a while. */
static int conclude_map(struct gembuf_device *device, struct gb_request *request)
{
	struct gembuf_buffer *buffer = request->buffer;
	int status;

	if (request->status == 0 && !request->listener.failure && !device->lost &&
	    !buffer->view->span.memory->coherent)
		start_maintenance(device, request);

	buffer = request->buffer;
	status = gb_request_conclude(device, request);
	if (buffer) {
		buffer->mapping.request = NULL;
		buffer->state = status == 0 ? GEMBUF_MAPPED : GEMBUF_UNMAPPED;
	}
	return status;
}

static bool deliver_map(struct gembuf_device *device, struct gb_notice *notice)
{
	struct gb_request *request = GB_CONTAINER_OF(notice, struct gb_request, notice);

	gb_request_report(device, request, conclude_map(device, request));
	return true;
}

GB_EXPORT int gembuf_buffer_map_async(struct gembuf_buffer *buffer, uint32_t mode, uint64_t offset,
				      uint64_t size, gembuf_callback callback, void *user_data)
{
	struct gembuf_device *device;
	struct gb_request *request;
	int result;

	if (!buffer)
		return gb_null_error("buffer");

	device = buffer->device;
	result = gb_buffer_enter(buffer);
	if (result == 0)
		result = callback ? prepare_map(buffer, mode, offset, size) :
				    gb_null_error("callback");
	if (result == 0)
		result = gb_request_create(device, buffer, buffer->mapping.access, &async_kind,
					   &request);
	if (result == 0) {
		request->notice.deliver = deliver_map;
		request->callback = callback;
		request->user_data = user_data;
		start_map(buffer, request);
	}
	return gb_device_leave(device, result);
}

GB_EXPORT int gembuf_buffer_map(struct gembuf_buffer *buffer, uint32_t mode, uint64_t offset,
				uint64_t size, int64_t timeout_ns)
{
	struct gb_request request;
	int result;

	if (!buffer)
		return gb_null_error("buffer");

	gb_request_init(&request, &blocking_kind);
	result = gb_buffer_enter(buffer);
	if (result == 0)
		result = prepare_map(buffer, mode, offset, size);
	if (result == 0)
		result = gb_request_prepare(&request, buffer, buffer->mapping.access);
	if (result < 0)
		return gb_device_leave(buffer->device, result);

	start_map(buffer, &request);
	if (request.stage != GB_STAGE_OVER)
		gb_request_await(buffer->device, &request, gb_deadline(timeout_ns));
	result = conclude_map(buffer->device, &request);
	if (result == -ETIME)
		gb_set_error("the map was not ready within %" PRId64 " ns", timeout_ns);
	return gb_device_leave(buffer->device, result);
}

/* ---- Mapped at creation */

/* The copy is made now, so that unmap cannot fail. */
static int prepare_upload(struct gembuf_buffer *buffer)
{
	const struct gembuf_region region = { .row_bytes = buffer->size, .rows = 1 };
	const struct gb_transfer transfer = {
		.regions = &region,
		.region_count = 1,
		.size = buffer->size,
	};
	struct gb_plan plan;

	gb_plan_init(&plan);
	gb_plan_add(&plan, buffer->mapping.stand_in, buffer->view, &transfer);
	buffer->mapping.upload = gb_work_create(buffer->device, &plan);
	return buffer->mapping.upload ? 0 : -ENOMEM;
}

int gb_buffer_map_at_creation(struct gembuf_buffer *buffer)
{
	struct gembuf_device *device = buffer->device;
	struct gb_mapping *mapping = &buffer->mapping;
	struct gb_view *view = buffer->view;
	int result = 0;

	if (!view->span.memory->cpu_visible) {
		view->span.history->stale_size = 0;
		result = gb_view_create_private(device, buffer->size, GB_PLACEMENT_UPLOAD, &view);
		if (result < 0)
			return result;
		mapping->stand_in = view;
	}

	buffer->state = GEMBUF_MAPPED;
	mapping->size = buffer->size;
	mapping->access = GB_WRITE;
	if (view != buffer->view && buffer->size > 0)
		result = prepare_upload(buffer);
	gb_view_zero_new(device, view);
	gb_span_zero(&device->stream, &view->span);
	mapping->bracket = gb_view_begin_access(device, view, GB_WRITE, mapped_extent(mapping));
	return result;
}

/* ---- Unmapping */

static void end_maintenance(struct gembuf_buffer *buffer)
{
	struct gb_mapping *mapping = &buffer->mapping;
	struct gb_view *view = gb_view_ref(mapping->stand_in ? mapping->stand_in : buffer->view);
	const struct gb_bracket bracket = mapping->bracket;

	mapping->bracket.open = false;
	gb_view_end_access(buffer->device, view, bracket);
	gb_view_unref(buffer->device, view);
}

void gb_buffer_unmap(struct gembuf_buffer *buffer, bool keep)
{
	struct gembuf_device *device = buffer->device;
	struct gb_mapping *mapping = &buffer->mapping;
	struct gb_work *upload;

	/* First, so that no work can start on bytes that are still in the CPU's cache. */
	while (mapping->bracket.open)
		end_maintenance(buffer);
	if (buffer->state == GEMBUF_UNMAPPED)
		return;

	if (mapping->request)
		gb_request_cancel(device, mapping->request);
	if (mapping->stand_in)
		gb_view_unref(device, mapping->stand_in);
	gb_ranges_clear(device, &mapping->ranges);
	upload = mapping->upload;
	mapping->request = NULL;
	mapping->stand_in = NULL;
	mapping->upload = NULL;
	mapping->number++;
	buffer->state = GEMBUF_UNMAPPED;

	if (upload && keep && !device->lost)
		gb_work_start(device, upload, 0);
	else if (upload)
		gb_work_discard(device, upload);
}

GB_EXPORT void gembuf_buffer_unmap(struct gembuf_buffer *buffer)
{
	if (!buffer)
		return;

	gb_device_lock(buffer->device);
	gb_buffer_unmap(buffer, true);
	gb_clean_up(buffer->device);
	gb_device_unlock(buffer->device);
}
