/* SPDX-License-Identifier: MIT */
#include "core/range.h"

#include <inttypes.h>

#include "core/buffer.h"
#include "core/execute.h"
#include "memory/copy.h"

struct gb_range {
	struct gb_interval interval;
	struct gb_range *earlier;
	void *private_copy;
};

struct query {
	uint64_t offset;
	uint64_t size;
	bool relative;
	bool is_const;
};

void gb_ranges_clear(struct gb_ranges *ranges, struct gb_cache *cache)
{
	while (ranges->latest) {
		struct gb_range *range = ranges->latest;

		ranges->latest = range->earlier;
		if (range->private_copy)
			free(range->private_copy);
		gb_cache_give(cache, range);
	}
	*ranges = (struct gb_ranges){ 0 };
}

/* Leaves the query with an offset from the buffer's start, and a size. */
static int resolve(const struct gembuf_buffer *buffer, struct query *query)
{
	const struct gb_mapping *mapping = &buffer->mapping;
	const uint64_t start = query->relative ? 0 : mapping->offset;
	const uint64_t end = start + mapping->size;

	if (buffer->state != GEMBUF_MAPPED)
		return gb_error(ERANGE, "the buffer is not mapped%s",
				buffer->state == GEMBUF_MAP_PENDING ? ": its map is pending" : "");

	query->size = gb_resolve_size(query->size, query->offset, end);
	if (query->offset % 8)
		return gb_error(ERANGE, "range offset %" PRIu64 " is not a multiple of 8",
				query->offset);
	if (query->size % 4)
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

static int check_disjoint(const struct gb_ranges *ranges, const struct query *query)
{
	const uint64_t end = query->offset + query->size;
	const struct gb_interval *other = NULL;

	if (ranges->mutable)
		other = gb_interval_find_overlap(ranges->mutable, query->offset, end);
	if (!other && !query->is_const && ranges->constant)
		other = gb_interval_find_overlap(ranges->constant, query->offset, end);
	if (!other)
		return 0;

	return gb_error(ERANGE,
			"%" PRIu64 " bytes at offset %" PRIu64 " overlap the range of %" PRIu64
			" bytes at offset %" PRIu64 " that was handed out",
			query->size, query->offset, other->end - other->start, other->start);
}

/* Asking again and again for what is already const adds nothing. */
static bool is_covered(const struct gb_ranges *ranges, const struct query *query)
{
	const uint64_t end = query->offset + query->size;
	const struct gb_interval *other;

	if (!query->is_const || !ranges->constant)
		return false;

	other = gb_interval_find_overlap(ranges->constant, query->offset, end);
	return other && other->start <= query->offset && end <= other->end;
}

static int refuse_past_limit(void)
{
	return gb_error(ENOMEM, "the mapping has reached the limit of %zu ranges", GB_MAX_RANGES);
}

static int remember(struct gembuf_buffer *buffer, const struct query *query, void *private_copy)
{
	struct gb_ranges *ranges = &buffer->mapping.ranges;
	struct gb_range *range;

	if (is_covered(ranges, query))
		return 0;
	if (ranges->count == GB_MAX_RANGES)
		return refuse_past_limit();

	range = gb_cache_take(&buffer->device->range_cache, sizeof(*range));
	if (!range)
		return gb_error(ENOMEM, "out of memory for a range");

	range->interval.start = query->offset;
	range->interval.end = query->offset + query->size;
	range->private_copy = private_copy;
	range->earlier = ranges->latest;
	ranges->latest = range;
	ranges->count++;
	gb_interval_insert(query->is_const ? &ranges->constant : &ranges->mutable,
			   &range->interval);
	return 0;
}

/* Other threads go on meanwhile, and may unmap the buffer or take the range. */
static int copy_unlocked(struct gembuf_buffer *buffer, const struct query *query, uint8_t *to)
{
	struct gembuf_device *device = buffer->device;
	const struct gb_span span = buffer->span;
	const uint64_t number = buffer->mapping.number;
	int result;

	span.backing->references++;
	gb_device_step_out(device);
	gb_copy(to, gb_span_pointer(&span) + query->offset, (size_t)query->size,
		span.memory->write_combined);
	result = gb_device_enter(device);
	gb_backing_unref(device, span.backing);

	if (result < 0)
		return result;
	if (buffer->mapping.number != number)
		return gb_error(ERANGE, "the buffer is not mapped: another thread unmapped it");
	return check_disjoint(&buffer->mapping.ranges, query);
}

static int hand_out_copy(struct gembuf_buffer *buffer, const struct query *query, void **out)
{
	uint8_t *storage;
	uint8_t *copy;
	int result = 0;

	if (buffer->mapping.ranges.count == GB_MAX_RANGES)
		return refuse_past_limit();

	storage = malloc((size_t)query->size + GB_CHUNK_ALIGNMENT);
	if (!storage)
		return gb_error(ENOMEM, "out of memory for a private range of %" PRIu64 " bytes",
				query->size);

	copy = storage + (query->offset - (uintptr_t)storage) % GB_CHUNK_ALIGNMENT;
	if (query->size > GB_BRIEF_COPY_SIZE)
		result = copy_unlocked(buffer, query, copy);
	else
		gb_copy(copy, gb_span_pointer(&buffer->span) + query->offset, (size_t)query->size,
			buffer->span.memory->write_combined);

	if (result == 0)
		result = remember(buffer, query, storage);
	if (result < 0) {
		free(storage);
		return result;
	}
	buffer->device->bytes_copied += query->size;
	*out = copy;
	return 0;
}

static int hand_out(struct gembuf_buffer *buffer, const struct query *query, void **out)
{
	const struct gb_mapping *mapping = &buffer->mapping;
	const struct gb_span *span = mapping->upload ? &mapping->upload->operation.source :
						       &buffer->span;
	int result;

	if (!out)
		return gb_null_error("out");
	if (mapping->access == GB_READ && !query->is_const && query->size > 0)
		return hand_out_copy(buffer, query, out);

	result = remember(buffer, query, NULL);
	if (result == 0)
		*out = gb_span_pointer(span) + query->offset;
	return result;
}

static int get_range(struct gembuf_buffer *buffer, struct query query, void **out)
{
	int result;

	if (!buffer)
		return gb_null_error("buffer");

	result = gb_device_enter(buffer->device);
	if (result == 0)
		result = resolve(buffer, &query);
	if (result == 0)
		result = check_disjoint(&buffer->mapping.ranges, &query);
	if (result == 0)
		result = hand_out(buffer, &query, out);
	return gb_device_leave(buffer->device, result);
}

GB_EXPORT int gembuf_buffer_get_mapped_range(struct gembuf_buffer *buffer, uint64_t offset,
					     uint64_t size, void **out)
{
	return get_range(buffer, (struct query){ .offset = offset, .size = size }, out);
}

GB_EXPORT int gembuf_buffer_get_mapped_range_relative(struct gembuf_buffer *buffer, uint64_t offset,
						      uint64_t size, void **out)
{
	const struct query query = { .offset = offset, .size = size, .relative = true };

	return get_range(buffer, query, out);
}

GB_EXPORT int gembuf_buffer_get_const_mapped_range(struct gembuf_buffer *buffer, uint64_t offset,
						   uint64_t size, const void **out)
{
	const struct query query = { .offset = offset, .size = size, .is_const = true };
	void *pointer = NULL;
	const int result = get_range(buffer, query, out ? &pointer : NULL);

	if (result == 0 && out)
		*out = pointer;
	return result;
}
