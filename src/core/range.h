/* SPDX-License-Identifier: MIT */
/* The ranges that a mapping has handed out. */
#ifndef GB_RANGE_H
#define GB_RANGE_H

#include <stddef.h>

#include "util/cache.h"
#include "util/interval.h"

#define GB_MAX_RANGES ((size_t)1 << 20)

struct gb_range;

/* Starts zeroed. */
struct gb_ranges {
	struct gb_interval *mutable;
	struct gb_interval *constant;
	struct gb_range *latest;
	size_t count;
};

void gb_ranges_clear(struct gb_ranges *ranges, struct gb_cache *cache);

#endif
