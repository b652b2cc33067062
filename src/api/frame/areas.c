/* SPDX-License-Identifier: MIT */
#include "api/frame/areas.h"

#include <stdlib.h>
#include <string.h>

#include "util/error.h"

/* Beyond all memory, and low enough for the sweep to number the edges in 32 bits. */
#define MAX_AREAS (SIZE_MAX > UINT32_MAX ? (size_t)1 << 29 : (size_t)1 << 24)

void gb_areas_release(struct gb_areas *areas)
{
	if (areas->items != areas->few)
		free(areas->items);
}

int gb_areas_reserve(struct gb_areas *areas, size_t more)
{
	const bool is_few = areas->items == areas->few;
	struct gb_area *items = NULL;
	size_t capacity = 0;

	if (more <= areas->capacity - areas->count)
		return 0;

	if (more <= MAX_AREAS - areas->count) {
		capacity = (size_t)gb_min(gb_max(areas->count + more, 2 * areas->count), MAX_AREAS);
		items = realloc(is_few ? NULL : areas->items, capacity * sizeof(*items));
	}
	if (!items)
		return gb_error(ENOMEM, "out of memory for %zu rectangles",
				(size_t)gb_max(areas->count, more));

	if (is_few)
		memcpy(items, areas->few, areas->count * sizeof(*items));
	areas->items = items;
	areas->capacity = capacity;
	return 0;
}
