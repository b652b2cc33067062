/* SPDX-License-Identifier: MIT */
#include "api/frame/merge.h"

#include <errno.h>
#include <string.h>

#include "api/frame/bitmap.h"
#include "api/frame/sweep.h"

/* An exact result may have this many pieces, and four for each area. */
#define SPARE_PIECES 65536

static void replace(struct gb_areas *areas, struct gb_areas *with)
{
	gb_areas_release(areas);
	gb_areas_init(areas);
	areas->count = with->count;
	if (with->items == with->few) {
		memcpy(areas->few, with->few, with->count * sizeof(*with->few));
		return;
	}
	areas->items = with->items;
	areas->capacity = with->capacity;
	gb_areas_init(with);
}

/* Bands from top to bottom, each from left to right: how pixman and X11 keep a region. */
static bool is_banded(const struct gb_areas *areas)
{
	uint32_t band_top = 0;
	uint32_t band_bottom = 0;
	uint32_t band_right = 0;

	for (size_t i = 0; i < areas->count; i++) {
		const struct gb_area *area = &areas->items[i];

		if (area->top >= band_bottom)
			band_top = band_bottom;
		else if (area->top < band_top || area->left < band_right)
			return false;
		band_right = area->right;
		band_bottom = (uint32_t)gb_max(band_bottom, area->bottom);
	}
	return true;
}

static int width_class(const struct gb_area *area)
{
	return __builtin_clz(area->right - area->left);
}

/*
 * Merges only areas whose widths are within a factor of two. Each of those meets at most three
 * runs of the sweep, so that it adds at most four pieces.
 */
static int merge_by_width(const struct gb_areas *areas, struct gb_areas *out)
{
	struct gb_areas alike;
	int error = 0;

	gb_areas_init(&alike);
	for (int zeros = 0; !error && zeros < 32; zeros++) {
		alike.count = 0;
		for (size_t i = 0; !error && i < areas->count; i++) {
			if (width_class(&areas->items[i]) == zeros)
				error = gb_areas_add(&alike, areas->items[i]);
		}
		if (!error && alike.count > 0)
			error = gb_sweep_merge(&alike, SIZE_MAX, out);
	}
	gb_areas_release(&alike);
	return error;
}

int gb_areas_merge(struct gb_areas *areas, bool *disjoint)
{
	const size_t limit = SPARE_PIECES + 4 * areas->count;
	struct gb_areas merged;
	int error;

	if (is_banded(areas))
		return 0;

	gb_areas_init(&merged);
	error = gb_bitmap_merge(areas, limit, &merged);
	if (error == -E2BIG) {
		merged.count = 0;
		error = gb_sweep_merge(areas, limit, &merged);
	}
	if (error == -E2BIG) {
		merged.count = 0;
		*disjoint = false;
		error = merge_by_width(areas, &merged);
	}
	if (!error)
		replace(areas, &merged);
	gb_areas_release(&merged);
	return error;
}
