/* SPDX-License-Identifier: MIT */
/* Chooses the cheapest way to merge a list of areas. */
#ifndef GB_MERGE_H
#define GB_MERGE_H

#include "api/frame/areas.h"

/*
 * Replaces the areas with disjoint ones that cover the same cells, in O(n log n). Stripes that
 * cross would take n squared of those; then some overlaps stay, and *disjoint is cleared.
 * -ENOMEM.
 */
int gb_areas_merge(struct gb_areas *areas, bool *disjoint);

#endif
