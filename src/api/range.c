/* SPDX-License-Identifier: MIT */
/* getMappedRange. */
#include <inttypes.h>

#include "api/buffer.h"

struct query {
	uint64_t offset;
	uint64_t size;
	bool relative;
	bool is_const;
};

static struct gb_extent extent_of(const struct query *query)
{
	return (struct gb_extent){ query->offset, query->offset + query->size };
}

/* Leaves the query with an offset from the buffer's start, and a size. */
static int resolve(const struct gembuf_buffer *buffer, struct query *query)
{
	const struct gb_mapping *mapping = &buffer->mapping;
	const uint64_t start = query->relative ? 0 : mapping->offset;
	const uint64_t end = start + mapping->size;
	unsigned int alignment;

	if (buffer->state != GEMBUF_MAPPED)
		return gb_error(ERANGE, "the buffer is not mapped%s",
				buffer->state == GEMBUF_MAP_PENDING ? ": its map is pending" : "");

	alignment = gb_mapped_size_alignment(buffer, query->size);
	query->size = gb_resolve_size(query->size, query->offset, end);
	if (query->offset % 8)
		return gb_error(ERANGE, "range offset %" PRIu64 " is not a multiple of 8",
				query->offset);
	if (query->size & (alignment - 1))
		return gb_error(ERANGE, "range size %" PRIu64 " is not a multiple of 4",
				query->size);
	if (query->offset < start || !gb_range_fits(query->offset, query->size, end))
		return gb_error(ERANGE,
				"%" PRIu64 " bytes at offset %" PRIu64
				" leave the mapping of %" PRIu64 " bytes at offset %" PRIu64,
				query->size, query->offset, mapping->size, start);

	query->offset += mapping->offset - start;
	return 0;
}

/* Unlocks for much, and then other threads may unmap the buffer or take the range. */
static int fill_copy(struct gembuf_buffer *buffer, const struct query *query, struct gb_place to)
{
	const struct gembuf_region region = {
		.source_offset = query->offset,
		.row_bytes = query->size,
		.rows = 1,
	};
	struct gembuf_device *device = buffer->device;
	struct gb_view *view = buffer->view;
	const uint64_t number = buffer->mapping.number;
	int result;

	if (query->size <= GB_BRIEF_COPY_SIZE && !view->span.memory->guarded) {
		gb_move(to, gb_span_place(&view->span), &region, 1, query->size, query->size);
		return 0;
	}

	gb_view_ref(view);
	gb_device_unlock(device);
	gb_move(to, gb_span_place(&view->span), &region, 1, query->size, query->size);
	result = gb_device_enter(device);
	gb_view_unref(device, view);
	gb_react(device);

	if (result < 0)
		return result;
	if (buffer->mapping.number != number)
		return gb_error(ERANGE, "the buffer is not mapped: another thread unmapped it");
	return gb_ranges_check_disjoint(&buffer->mapping.ranges, extent_of(query), false);
}

static int hand_out_copy(struct gembuf_buffer *buffer, const struct query *query, void **out)
{
	struct gembuf_device *device = buffer->device;
	struct gb_ranges *ranges = &buffer->mapping.ranges;
	struct gb_private_copy *copy;
	uint8_t *bytes;
	int result = gb_ranges_check_room(ranges);

	if (result < 0)
		return result;
	copy = malloc(sizeof(*copy) + GB_CHUNK_ALIGNMENT + (size_t)query->size);
	if (!copy)
		return gb_error(ENOMEM, "out of memory for a private range of %" PRIu64 " bytes",
				query->size);

	copy->size = query->size;
	bytes = (uint8_t *)(copy + 1);
	bytes += (query->offset - (uintptr_t)bytes) % GB_CHUNK_ALIGNMENT;
	result = fill_copy(buffer, query, (struct gb_place){ .base = bytes });
	if (result == 0)
		result = gb_ranges_add(device, ranges, extent_of(query), false, copy);
	if (result < 0) {
		gb_private_copy_discard(device, copy);
		gb_clean_up(device);
		return result;
	}

	device->stream.bytes_copied += query->size;
	*out = bytes;
	return 0;
}

static int hand_out(struct gembuf_buffer *buffer, const struct query *query, void **out)
{
	struct gb_mapping *mapping = &buffer->mapping;
	const struct gb_view *view = mapping->stand_in ? mapping->stand_in : buffer->view;
	int result;

	if (!out)
		return gb_null_error("out");
	if (mapping->access == GB_READ && !query->is_const && query->size > 0)
		return hand_out_copy(buffer, query, out);

	result = gb_ranges_add(buffer->device, &mapping->ranges, extent_of(query), query->is_const,
			       NULL);
	if (result == 0)
		*out = gb_view_pointer(view) + query->offset;
	return result;
}

static int get_range(struct gembuf_buffer *buffer, struct query *query, void **out)
{
	int result;

	if (!buffer)
		return gb_null_error("buffer");

	result = gb_device_enter(buffer->device);
	if (result == 0)
		result = resolve(buffer, query);
	if (result == 0)
		result = gb_ranges_check_disjoint(&buffer->mapping.ranges, extent_of(query),
						  query->is_const);
	if (result == 0)
		result = hand_out(buffer, query, out);
	return gb_device_leave(buffer->device, result);
}

GB_EXPORT int gembuf_buffer_get_mapped_range(struct gembuf_buffer *buffer, uint64_t offset,
					     uint64_t size, void **out)
{
	struct query query = { .offset = offset, .size = size };

	return get_range(buffer, &query, out);
}

GB_EXPORT int gembuf_buffer_get_mapped_range_relative(struct gembuf_buffer *buffer, uint64_t offset,
						      uint64_t size, void **out)
{
	struct query query = { .offset = offset, .size = size, .relative = true };

	return get_range(buffer, &query, out);
}

GB_EXPORT int gembuf_buffer_get_const_mapped_range(struct gembuf_buffer *buffer, uint64_t offset,
						   uint64_t size, const void **out)
{
	struct query query = { .offset = offset, .size = size, .is_const = true };
	void *pointer = NULL;
	const int result = get_range(buffer, &query, out ? &pointer : NULL);

	if (result == 0 && out)
		*out = pointer;
	return result;
}
