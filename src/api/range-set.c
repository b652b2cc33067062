/* SPDX-License-Identifier: MIT */
#include "api/range-set.h"

#include <inttypes.h>

struct gb_range {
	struct gb_interval interval;
	struct gb_range *earlier;
	struct gb_private_copy *copy;
};

int gb_ranges_check_disjoint(const struct gb_ranges *ranges, struct gb_extent extent, bool is_const)
{
	const struct gb_interval *other = NULL;

	if (ranges->mutable)
		other = gb_interval_find_overlap(ranges->mutable, extent.start, extent.end);
	if (!other && !is_const && ranges->constant)
		other = gb_interval_find_overlap(ranges->constant, extent.start, extent.end);
	if (!other)
		return 0;

	return gb_error(ERANGE,
			"%" PRIu64 " bytes at offset %" PRIu64 " overlap the range of %" PRIu64
			" bytes at offset %" PRIu64 " that was handed out",
			extent.end - extent.start, extent.start, other->end - other->start,
			other->start);
}

int gb_ranges_check_room(const struct gb_ranges *ranges)
{
	if (ranges->count < GB_MAX_RANGES)
		return 0;
	return gb_error(ENOMEM, "the mapping has reached the limit of %zu ranges", GB_MAX_RANGES);
}

int gb_ranges_add(struct gembuf_device *device, struct gb_ranges *ranges, struct gb_extent extent,
		  bool is_const, struct gb_private_copy *copy)
{
	struct gb_interval **root = is_const ? &ranges->constant : &ranges->mutable;
	struct gb_range *range;
	int result;

	/* Asking again for a const or an empty range adds nothing. */
	if (*root && gb_interval_covers(*root, extent.start, extent.end))
		return 0;
	result = gb_ranges_check_room(ranges);
	if (result < 0)
		return result;

	range = gb_cache_take(&device->range_cache, sizeof(*range));
	if (!range)
		return gb_error(ENOMEM, "out of memory for a range");

	range->interval.start = extent.start;
	range->interval.end = extent.end;
	range->copy = copy;
	range->earlier = ranges->latest;
	ranges->latest = range;
	ranges->count++;
	gb_interval_insert(root, &range->interval);
	return 0;
}

static void free_copy(struct gb_trash *trash)
{
	free(GB_CONTAINER_OF(trash, struct gb_private_copy, trash));
}

void gb_private_copy_discard(struct gembuf_device *device, struct gb_private_copy *copy)
{
	gb_reaper_discard(&device->arena.reaper, &copy->trash, copy->size, free_copy);
}

void gb_ranges_clear(struct gembuf_device *device, struct gb_ranges *ranges)
{
	while (ranges->latest) {
		struct gb_range *range = ranges->latest;

		ranges->latest = range->earlier;
		if (range->copy)
			gb_private_copy_discard(device, range->copy);
		gb_cache_give(&device->range_cache, range);
	}
	*ranges = (struct gb_ranges){ 0 };
}
