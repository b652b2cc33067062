/* SPDX-License-Identifier: MIT */
/* Merges many small areas, such as a terminal's glyphs. */
#ifndef GB_BITMAP_H
#define GB_BITMAP_H

#include "api/frame/areas.h"

/*
 * Adds disjoint pieces that cover the areas to out. -ENOMEM. -E2BIG, with no message: a sweep
 * would be quicker, or out has grown past the limit.
 */
int gb_bitmap_merge(const struct gb_areas *areas, size_t limit, struct gb_areas *out);

#endif
