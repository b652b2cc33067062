/* SPDX-License-Identifier: MIT */
/* The rules of writes, copies and clears. */
#include <inttypes.h>
#include <string.h>

#include "api/call.h"

/* Far from overflow, and beyond what any caller could wait for. */
#define MAX_OPERATION_SIZE (UINT64_C(1) << 48)

/* The end is UINT64_MAX if it overflows. */
static struct gb_extent extent_of(const struct gembuf_region *region, enum gb_access side)
{
	const bool is_source = side == GB_READ;
	const uint64_t pitch = is_source ? region->source_pitch : region->destination_pitch;
	const uint64_t start = is_source ? region->source_offset : region->destination_offset;
	uint64_t end;

	if (region->rows == 0 || region->row_bytes == 0)
		return (struct gb_extent){ start, start };
	if (__builtin_mul_overflow(region->rows - 1, pitch, &end) ||
	    __builtin_add_overflow(end, region->row_bytes, &end) ||
	    __builtin_add_overflow(end, start, &end))
		end = UINT64_MAX;
	return (struct gb_extent){ start, end };
}

static int check_regions_fit(const struct gb_call_part *part, enum gb_access side, uint64_t limit,
			     const char *container, int code)
{
	for (size_t i = 0; i < part->region_count; i++) {
		const struct gb_extent extent = extent_of(&part->regions[i], side);

		if (extent.end > limit || extent.end == UINT64_MAX)
			return gb_error(code,
					"region %zu spans %" PRIu64 " bytes at offset %" PRIu64
					", and leaves the %s of %" PRIu64 " bytes",
					i, extent.end - extent.start, extent.start, container,
					limit);
	}
	return 0;
}

/* Also adds up the part's size. */
static int check_regions(struct gb_call_part *part)
{
	const int result = check_regions_fit(part, GB_WRITE, part->destination->size,
					     "destination buffer", EINVAL);

	for (size_t i = 0; result == 0 && i < part->region_count; i++) {
		const struct gembuf_region *region = &part->regions[i];
		const uint64_t pitch = gb_min(region->source_pitch, region->destination_pitch);

		if (region->rows > 1 && pitch < region->row_bytes)
			return gb_error(EINVAL,
					"region %zu has a pitch of %" PRIu64
					", under its row of %" PRIu64 " bytes",
					i, pitch, region->row_bytes);

		part->size += region->rows * region->row_bytes;
		if (part->size > MAX_OPERATION_SIZE)
			return gb_error(EINVAL, "the regions add up to over %" PRIu64 " bytes",
					MAX_OPERATION_SIZE);
	}
	return result;
}

static int perform(struct gembuf_queue *queue, const struct gb_call_part *part)
{
	const struct gb_call call = { .parts = part, .part_count = 1 };

	return gb_call_perform(queue->device, &call);
}

static int write_or_clear(struct gembuf_queue *queue, struct gembuf_buffer *buffer, uint64_t offset,
			  const void *data, uint64_t size)
{
	const struct gembuf_region region = {
		.destination_offset = offset,
		.row_bytes = size,
		.rows = 1,
	};
	const struct gb_call_part part = {
		.destination = buffer,
		.data = data,
		.regions = &region,
		.region_count = 1,
		.size = size,
	};
	const int result = gb_buffer_check_range(buffer, "destination", offset, 4, size, 4);

	return result < 0 ? result : perform(queue, &part);
}

/* The commonest write, which is valid and needs no job. Anything else takes the long way. */
static inline bool is_plain_write(const struct gembuf_device *device,
				  const struct gembuf_buffer *buffer, uint64_t offset, size_t size)
{
	const struct gb_view *view;

	if (!buffer || buffer->device != device || !(buffer->usage & GEMBUF_USAGE_COPY_DST))
		return false;
	if ((offset | size) % 4 || size > GB_BRIEF_COPY_SIZE ||
	    !gb_range_fits(offset, size, buffer->size))
		return false;

	view = buffer->view;
	if (!view || buffer->state != GEMBUF_UNMAPPED || view->span.implicit)
		return false;
	return view->span.history->stale_size == 0 &&
	       !gb_order_blocker(&view->backing->order, GB_WRITE);
}

static inline bool write_at_once(struct gb_stream *stream, const struct gb_view *view,
				 uint64_t offset, const void *data, size_t size)
{
	if (!stream->direct || !gb_memory_is_plain(view->span.memory) ||
	    gb_history_serial(view->span.history, GB_WRITE) > stream->completed)
		return gb_stage_at_once(stream, &view->span, offset, data, size);

	stream->bytes_direct += size;
	memcpy(gb_view_pointer(view) + offset, data, size);
	return true;
}

static inline int write_bytes(struct gembuf_queue *queue, struct gembuf_buffer *buffer,
			      uint64_t offset, const void *data, size_t size)
{
	int result;

	if (data && is_plain_write(queue->device, buffer, offset, size) &&
	    write_at_once(&queue->device->stream, buffer->view, offset, data, size))
		return 0;

	if (size % 4)
		return gb_error(ERANGE, "write size %zu is not a multiple of 4", size);
	if (!data && size > 0)
		return gb_null_error("data");

	result = gb_call_check_buffer(queue->device, buffer, GEMBUF_USAGE_COPY_DST);
	return result < 0 ? result : write_or_clear(queue, buffer, offset, data, size);
}

GB_EXPORT int gembuf_queue_write_buffer(struct gembuf_queue *queue, struct gembuf_buffer *buffer,
					uint64_t buffer_offset, const void *data, size_t size)
{
	int result;

	if (!queue)
		return gb_null_error("queue");

	result = gb_device_enter(queue->device);
	if (result == 0)
		result = write_bytes(queue, buffer, buffer_offset, data, size);
	return gb_device_leave(queue->device, result);
}

static int check_elements(size_t element_size, size_t length, uint64_t data_offset, uint64_t count)
{
	size_t bytes;

	if (!gb_range_fits(data_offset, count, length))
		return gb_error(ERANGE,
				"%" PRIu64 " elements at data offset %" PRIu64
				" leave the data of %zu elements",
				count, data_offset, length);
	if (__builtin_mul_overflow(data_offset + count, element_size, &bytes))
		return gb_error(ERANGE, "%" PRIu64 " elements of %zu bytes do not fit in memory",
				data_offset + count, element_size);
	if (element_size == 0)
		return gb_error(EINVAL, "element size must not be 0");
	return 0;
}

GB_EXPORT int gembuf_queue_write_elements(struct gembuf_queue *queue, struct gembuf_buffer *buffer,
					  uint64_t buffer_offset, const void *data,
					  size_t element_size, size_t length, uint64_t data_offset,
					  uint64_t count)
{
	const uint8_t *first = data;
	int result;

	if (!queue)
		return gb_null_error("queue");

	count = gb_resolve_size(count, data_offset, length);
	result = gb_device_enter(queue->device);
	if (result == 0)
		result = check_elements(element_size, length, data_offset, count);
	if (result == 0 && first)
		first += (size_t)data_offset * element_size;
	if (result == 0)
		result = write_bytes(queue, buffer, buffer_offset, first,
				     (size_t)count * element_size);
	return gb_device_leave(queue->device, result);
}

GB_EXPORT int gembuf_queue_clear_buffer(struct gembuf_queue *queue, struct gembuf_buffer *buffer,
					uint64_t offset, uint64_t size)
{
	int result;

	if (!queue)
		return gb_null_error("queue");

	result = gb_device_enter(queue->device);
	if (result == 0)
		result = gb_call_check_buffer(queue->device, buffer, GEMBUF_USAGE_COPY_DST);
	if (result == 0)
		result = write_or_clear(queue, buffer, offset, NULL,
					gb_resolve_size(size, offset, buffer->size));
	return gb_device_leave(queue->device, result);
}

static int copy_bytes(struct gembuf_queue *queue, struct gembuf_buffer *source,
		      uint64_t source_offset, struct gembuf_buffer *destination,
		      uint64_t destination_offset, uint64_t size)
{
	const struct gembuf_region region = {
		.source_offset = source_offset,
		.destination_offset = destination_offset,
		.row_bytes = size,
		.rows = 1,
	};
	const struct gb_call_part part = {
		.destination = destination,
		.source = source,
		.regions = &region,
		.region_count = 1,
		.size = size,
	};
	int result = gb_buffer_check_range(source, "source", source_offset, 4, size, 4);

	if (result == 0)
		result = gb_buffer_check_range(destination, "destination", destination_offset, 4,
					       size, 4);
	return result < 0 ? result : perform(queue, &part);
}

GB_EXPORT int gembuf_queue_copy_buffer(struct gembuf_queue *queue, struct gembuf_buffer *source,
				       uint64_t source_offset, struct gembuf_buffer *destination,
				       uint64_t destination_offset, uint64_t size)
{
	int result;

	if (!queue)
		return gb_null_error("queue");

	result = gb_device_enter(queue->device);
	if (result == 0)
		result = gb_call_check_pair(queue->device, source, destination);
	if (result == 0)
		result = copy_bytes(queue, source, source_offset, destination, destination_offset,
				    gb_resolve_size(size, source_offset, source->size));
	return gb_device_leave(queue->device, result);
}

GB_EXPORT int gembuf_queue_write_regions(struct gembuf_queue *queue, struct gembuf_buffer *buffer,
					 const void *data, size_t size,
					 const struct gembuf_region *regions, size_t count)
{
	struct gb_call_part part = {
		.destination = buffer,
		.data = data,
		.regions = regions,
		.region_count = count,
	};
	int result;

	if (!queue)
		return gb_null_error("queue");

	result = gb_device_enter(queue->device);
	if (result == 0 && !regions && count > 0)
		result = gb_null_error("regions");
	if (result == 0)
		result = check_regions_fit(&part, GB_READ, size, "data", ERANGE);
	if (result == 0 && !data && size > 0)
		result = gb_null_error("data");
	if (result == 0)
		result = gb_call_check_buffer(queue->device, buffer, GEMBUF_USAGE_COPY_DST);
	if (result == 0)
		result = check_regions(&part);
	if (result == 0)
		result = perform(queue, &part);
	return gb_device_leave(queue->device, result);
}

GB_EXPORT int gembuf_queue_copy_regions(struct gembuf_queue *queue, struct gembuf_buffer *source,
					struct gembuf_buffer *destination,
					const struct gembuf_region *regions, size_t count)
{
	struct gb_call_part part = {
		.destination = destination,
		.source = source,
		.regions = regions,
		.region_count = count,
	};
	int result;

	if (!queue)
		return gb_null_error("queue");

	result = gb_device_enter(queue->device);
	if (result == 0 && !regions && count > 0)
		result = gb_null_error("regions");
	if (result == 0)
		result = gb_call_check_pair(queue->device, source, destination);
	if (result == 0)
		result = check_regions_fit(&part, GB_READ, source->size, "source buffer", EINVAL);
	if (result == 0)
		result = check_regions(&part);
	if (result == 0)
		result = perform(queue, &part);
	return gb_device_leave(queue->device, result);
}
