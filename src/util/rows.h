/* SPDX-License-Identifier: MIT */
/*
 * Regions as rectangles of bytes. Inside the library a pitch may be negative, in two's
 * complement: offsets wrap around to the right value.
 */
#ifndef GB_ROWS_H
#define GB_ROWS_H

#include <gembuf.h>

#include "util/util.h"

/* What we do to memory. A write conflicts with everything, a read with writes. */
enum gb_access {
	GB_READ,
	GB_WRITE,
	GB_ACCESS_COUNT,
};

/* The end is exclusive. */
struct gb_extent {
	uint64_t start;
	uint64_t end;
};

#define GB_NO_EXTENT ((struct gb_extent){ UINT64_MAX, 0 })

static inline uint64_t gb_region_size(const struct gembuf_region *region)
{
	return region->rows * region->row_bytes;
}

/* From the lowest byte to the highest that a valid region, not empty, reads or writes. */
static inline struct gb_extent gb_region_extent(const struct gembuf_region *region,
						enum gb_access side)
{
	const uint64_t pitch = side == GB_READ ? region->source_pitch : region->destination_pitch;
	const uint64_t first = side == GB_READ ? region->source_offset : region->destination_offset;
	const uint64_t last = first + (region->rows - 1) * pitch;

	return (struct gb_extent){ gb_min(first, last), gb_max(first, last) + region->row_bytes };
}

static inline struct gb_extent gb_regions_extent(const struct gembuf_region *regions, size_t count,
						 enum gb_access side)
{
	struct gb_extent bounds = GB_NO_EXTENT;

	for (size_t i = 0; i < count; i++) {
		struct gb_extent extent;

		if (gb_region_size(&regions[i]) == 0)
			continue;
		extent = gb_region_extent(&regions[i], side);
		bounds.start = gb_min(bounds.start, extent.start);
		bounds.end = gb_max(bounds.end, extent.end);
	}
	return bounds;
}

static inline bool gb_extents_overlap(struct gb_extent a, struct gb_extent b)
{
	return a.start < b.end && b.start < a.end;
}

#endif
