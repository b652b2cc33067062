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

/* Cuts regions into pieces of a bounded size. Starts as { regions }. */
struct gb_cursor {
	const struct gembuf_region *next;
	struct gembuf_region rest; /* of the region that it is in */
	uint64_t column;
};

/* Whole rows, or a part of one. The caller counts bytes, and stops at the last. */
static inline struct gembuf_region gb_cursor_next(struct gb_cursor *cursor, uint64_t max_bytes,
						  uint64_t max_rows)
{
	struct gembuf_region *rest = &cursor->rest;
	struct gembuf_region piece;

	while (gb_region_size(rest) == 0) {
		*rest = *cursor->next++;
		if (rest->source_pitch == rest->row_bytes &&
		    rest->destination_pitch == rest->row_bytes) {
			rest->row_bytes *= rest->rows;
			rest->rows = 1;
		}
	}

	piece = *rest;
	if (cursor->column > 0 || rest->row_bytes > max_bytes) {
		piece.source_offset += cursor->column;
		piece.destination_offset += cursor->column;
		piece.row_bytes = gb_min(max_bytes, rest->row_bytes - cursor->column);
		piece.rows = 1;
		cursor->column += piece.row_bytes;
		if (cursor->column < rest->row_bytes)
			return piece;
		cursor->column = 0;
	} else if (piece.rows > max_rows || gb_region_size(&piece) > max_bytes) {
		piece.rows = gb_min(max_rows, max_bytes / rest->row_bytes);
	}

	rest->source_offset += piece.rows * rest->source_pitch;
	rest->destination_offset += piece.rows * rest->destination_pitch;
	rest->rows -= piece.rows;
	return piece;
}

#define GB_MAX_PIECES 128

/* As much of an operation as one step takes on. */
struct gb_pieces {
	size_t count;
	uint64_t size;
	struct gembuf_region regions[GB_MAX_PIECES];
};

/* At least `max_bytes` must be left to the cursor. */
static inline void gb_cursor_gather(struct gb_cursor *cursor, uint64_t max_bytes, uint64_t max_rows,
				    struct gb_pieces *out)
{
	out->count = 0;
	out->size = 0;
	while (out->size < max_bytes && max_rows > 0 && out->count < GB_MAX_PIECES) {
		struct gembuf_region *piece = &out->regions[out->count++];

		*piece = gb_cursor_next(cursor, max_bytes - out->size, max_rows);
		out->size += gb_region_size(piece);
		max_rows -= piece->rows;
	}
}

/* Copies the regions, with one side packed into consecutive bytes from 0. `to` may be `from`. */
static inline void gb_regions_pack(struct gembuf_region *to, const struct gembuf_region *from,
				   size_t count, enum gb_access side)
{
	uint64_t offset = 0;

	for (size_t i = 0; i < count; i++) {
		to[i] = from[i];
		if (side == GB_READ) {
			to[i].source_offset = offset;
			to[i].source_pitch = to[i].row_bytes;
		} else {
			to[i].destination_offset = offset;
			to[i].destination_pitch = to[i].row_bytes;
		}
		offset += gb_region_size(&to[i]);
	}
}

#endif
