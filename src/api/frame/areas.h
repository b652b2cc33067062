/* SPDX-License-Identifier: MIT */
/* Lists of rectangles on a grid of pixels, blocks or samples. Pure geometry: no lock is needed. */
#ifndef GB_AREAS_H
#define GB_AREAS_H

#include "util/util.h"

/* Up to this many areas need no heap. */
#define GB_FEW_AREAS 64

/* The right and bottom ends are exclusive. In a list, no area is empty. */
struct gb_area {
	uint32_t left;
	uint32_t top;
	uint32_t right;
	uint32_t bottom;
};

/* It points into itself, so it cannot be assigned. */
struct gb_areas {
	struct gb_area *items;
	size_t count;
	size_t capacity;
	struct gb_area few[GB_FEW_AREAS];
};

static inline void gb_areas_init(struct gb_areas *areas)
{
	areas->items = areas->few;
	areas->count = 0;
	areas->capacity = GB_FEW_AREAS;
}

void gb_areas_release(struct gb_areas *areas);

/* Makes room for that many more. -ENOMEM. */
int gb_areas_reserve(struct gb_areas *areas, size_t more);

static inline int gb_areas_add(struct gb_areas *areas, struct gb_area area)
{
	const int error = areas->count < areas->capacity ? 0 : gb_areas_reserve(areas, 1);

	if (!error)
		areas->items[areas->count++] = area;
	return error;
}

#endif
