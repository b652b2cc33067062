/* SPDX-License-Identifier: MIT */
/* A buffer's map states, and the other request on a buffer that has a callback. */
#include <inttypes.h>

#include "core/buffer.h"
#include "core/execute.h"
#include "core/gate.h"

int gb_buffer_refuse_busy(const struct gembuf_buffer *buffer, const char *role)
{
	return gb_error(EBUSY, "the %s must be unmapped, but %s", role,
			buffer->state == GEMBUF_MAPPED ? "is mapped" : "has a map pending");
}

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
	int result = check_mode(buffer, mode);

	size = gb_resolve_size(size, offset, buffer->size);
	if (result == 0)
		result = gb_buffer_check_range(buffer, "map", offset, 8, size);
	if (result < 0)
		return result;
	if (buffer->state != GEMBUF_UNMAPPED)
		return gb_buffer_refuse_busy(buffer, "buffer");

	buffer->mapping.offset = offset;
	buffer->mapping.size = size;
	buffer->mapping.access = mode == GEMBUF_MAP_WRITE ? GB_WRITE : GB_READ;
	return gb_zero_if_needed(buffer->device, &buffer->span);
}

static void start_map(struct gembuf_buffer *buffer, struct gb_request *request)
{
	struct gembuf_device *device = buffer->device;

	buffer->state = GEMBUF_MAP_PENDING;
	buffer->mapping.request = request;
	request->buffer = buffer;
	gb_queue_need(&device->queue, gb_backing_serial(buffer->span.backing, GB_WRITE));
	gb_request_start(device, request, &buffer->span, buffer->mapping.access);
}

static void end_bracket(struct gembuf_buffer *buffer, struct gb_memory *memory)
{
	gb_memory_end_access(memory, buffer->mapping.bracket);
	buffer->mapping.bracket = 0;
}

void gb_buffer_conclude_map(struct gembuf_buffer *buffer, int status)
{
	buffer->mapping.request = NULL;
	buffer->state = status == 0 ? GEMBUF_MAPPED : GEMBUF_UNMAPPED;
	if (status < 0)
		end_bracket(buffer, buffer->span.memory);
}

GB_EXPORT int gembuf_buffer_map_async(struct gembuf_buffer *buffer, uint32_t mode, uint64_t offset,
				      uint64_t size, gembuf_callback callback, void *user_data)
{
	struct gb_request *request;
	int result;

	if (!buffer)
		return gb_null_error("buffer");

	result = gb_buffer_enter(buffer);
	if (result == 0)
		result = callback ? prepare_map(buffer, mode, offset, size) :
				    gb_null_error("callback");
	if (result == 0)
		result = gb_request_create(buffer->device, GB_REQUEST_MAP, &request);
	if (result == 0) {
		request->callback = callback;
		request->user_data = user_data;
		start_map(buffer, request);
	}
	return gb_device_leave(buffer->device, result);
}

/* False if the deadline has passed. */
static bool wait_a_step(struct gembuf_device *device, const struct gb_request *request,
			int64_t deadline)
{
	if (device->lost)
		return gb_device_sleep(device, GB_NEVER);
	if (request->stage == GB_STAGE_ENGINE)
		return gb_queue_wait(&device->queue, request->serial, deadline) != -ETIME;
	return gb_device_sleep(device, deadline);
}

static int await_map(struct gembuf_buffer *buffer, struct gb_request *request, int64_t timeout_ns)
{
	struct gembuf_device *device = buffer->device;
	const int64_t deadline = request->stage == GB_STAGE_DUE ? 0 : gb_deadline(timeout_ns);
	bool in_time = true;

	gb_device_settle(device);
	while (request->stage != GB_STAGE_DUE && in_time) {
		in_time = wait_a_step(device, request, deadline);
		/* A last look, so that what has signalled counts even with a timeout of 0. */
		if (!in_time && request->buffer)
			gb_gates_refresh(device, buffer->span.backing);
		gb_device_settle(device);
	}

	if (request->stage != GB_STAGE_DUE)
		gb_request_finish(device, request,
				  gb_error(ETIME, "the map was not ready within %" PRId64 " ns",
					   timeout_ns));
	return gb_request_conclude(device, request);
}

GB_EXPORT int gembuf_buffer_map(struct gembuf_buffer *buffer, uint32_t mode, uint64_t offset,
				uint64_t size, int64_t timeout_ns)
{
	struct gb_request request;
	int result;

	if (!buffer)
		return gb_null_error("buffer");

	result = gb_buffer_enter(buffer);
	if (result == 0)
		result = prepare_map(buffer, mode, offset, size);
	if (result == 0) {
		gb_request_init(buffer->device, &request, GB_REQUEST_BLOCKING_MAP);
		start_map(buffer, &request);
		result = await_map(buffer, &request, timeout_ns);
	}
	return gb_device_leave(buffer->device, result);
}

static int create_stand_in(struct gembuf_buffer *buffer, struct gb_span *out)
{
	const int result = gb_backing_create_private(buffer->device, buffer->size,
						     GB_PLACEMENT_UPLOAD, out);

	if (result < 0)
		return result;

	buffer->mapping.upload = gb_job_prepare_copy(out, &buffer->span, buffer->size);
	if (!buffer->mapping.upload) {
		gb_backing_unref(buffer->device, out->backing);
		return -ENOMEM;
	}
	buffer->span.backing->needs_zeroing = false;
	return 0;
}

int gb_buffer_map_at_creation(struct gembuf_buffer *buffer)
{
	struct gb_span span = buffer->span;
	int result = span.memory->cpu_visible ? 0 : create_stand_in(buffer, &span);

	if (result < 0)
		return result;

	buffer->state = GEMBUF_MAPPED;
	buffer->mapping.size = buffer->size;
	buffer->mapping.access = GB_WRITE;
	result = gb_zero_if_needed(buffer->device, &span);
	gb_memory_close_window(span.memory);
	buffer->mapping.bracket = gb_memory_begin_access(span.memory, GB_WRITE);
	return result;
}

static void upload_stand_in(struct gembuf_buffer *buffer)
{
	struct gembuf_device *device = buffer->device;
	struct gb_job *upload = buffer->mapping.upload;
	const struct gb_span stand_in = upload->operation.source;

	end_bracket(buffer, stand_in.memory);
	buffer->mapping.upload = NULL;
	if (device->lost || buffer->size == 0)
		free(upload);
	else
		gb_job_start(device, upload);
	gb_backing_unref(device, stand_in.backing);
}

void gb_buffer_unmap(struct gembuf_buffer *buffer)
{
	struct gb_mapping *mapping = &buffer->mapping;

	if (buffer->state == GEMBUF_UNMAPPED)
		return;

	if (mapping->request)
		gb_request_cancel(buffer->device, mapping->request);
	if (mapping->upload)
		upload_stand_in(buffer);
	end_bracket(buffer, buffer->span.memory);
	gb_ranges_clear(&mapping->ranges, &buffer->device->range_cache);
	mapping->request = NULL;
	mapping->number++;
	buffer->state = GEMBUF_UNMAPPED;
}

GB_EXPORT void gembuf_buffer_unmap(struct gembuf_buffer *buffer)
{
	if (!buffer)
		return;

	gb_device_lock(buffer->device);
	gb_buffer_unmap(buffer);
	gb_device_unlock(buffer->device);
}

GB_EXPORT int gembuf_buffer_on_idle(struct gembuf_buffer *buffer, gembuf_callback callback,
				    void *user_data)
{
	struct gb_request *request;
	int result;

	if (!buffer)
		return gb_null_error("buffer");

	result = gb_buffer_enter(buffer);
	if (result == 0 && !callback)
		result = gb_null_error("callback");
	if (result == 0)
		result = gb_request_create(buffer->device, GB_REQUEST_IDLE, &request);
	if (result == 0) {
		request->callback = callback;
		request->user_data = user_data;
		request->buffer = buffer;
		gb_list_append(&buffer->idle_requests, &request->owner_link);
		buffer->device->chores |= GB_CHORE_FLUSH;
		gb_request_start(buffer->device, request, &buffer->span, GB_WRITE);
	}
	return gb_device_leave(buffer->device, result);
}
