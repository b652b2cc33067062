/* SPDX-License-Identifier: MIT */
/* Walks a list of regions as runs of consecutive bytes. */
#ifndef GB_REGIONS_H
#define GB_REGIONS_H

#include <gembuf.h>

#include "util/util.h"

struct gb_run {
	uint64_t source;
	uint64_t destination;
	uint64_t size;
};

/* Starts as { regions }. */
struct gb_cursor {
	const struct gembuf_region *region;
	uint64_t row;
	uint64_t column;
};

/* The next run, of 1 to `limit` bytes. The caller counts bytes, and stops at the last. */
static inline struct gb_run gb_cursor_next(struct gb_cursor *cursor, uint64_t limit)
{
	const struct gembuf_region *region = cursor->region;
	struct gb_run run;

	while (cursor->row == region->rows || region->row_bytes == 0) {
		cursor->region = ++region;
		cursor->row = 0;
	}

	run.source = region->source_offset + cursor->row * region->source_pitch + cursor->column;
	run.destination = region->destination_offset + cursor->row * region->destination_pitch +
			  cursor->column;
	run.size = gb_min(limit, region->row_bytes - cursor->column);

	cursor->column += run.size;
	if (cursor->column == region->row_bytes) {
		cursor->column = 0;
		cursor->row++;
	}
	return run;
}

#endif
