/* SPDX-License-Identifier: MIT */
/* Merges any areas, in O(log n) for each area and each piece of the result. */
#ifndef GB_SWEEP_H
#define GB_SWEEP_H

#include "api/frame/areas.h"

/*
 * Adds disjoint pieces that cover the areas, of which there is at least one, to out. -ENOMEM.
 * -E2BIG, with no message: out has grown past the limit.
 */
int gb_sweep_merge(const struct gb_areas *areas, size_t limit, struct gb_areas *out);

#endif
