/* SPDX-License-Identifier: MIT */
/* The ranges that a mapping has handed out. */
#ifndef GB_RANGE_SET_H
#define GB_RANGE_SET_H

#include "api/state.h"
#include "util/interval.h"

#define GB_MAX_RANGES ((size_t)1 << 20)

struct gb_range;

/* What a range of a READ mapping has been copied to. The bytes follow. */
struct gb_private_copy {
	struct gb_trash trash;
	uint64_t size;
};

/* Starts zeroed. */
struct gb_ranges {
	struct gb_interval *mutable;
	struct gb_interval *constant;
	struct gb_range *latest;
	size_t count;
};

int gb_ranges_check_disjoint(const struct gb_ranges *ranges, struct gb_extent extent,
			     bool is_const);
int gb_ranges_check_room(const struct gb_ranges *ranges);
/* On success takes the copy, which may be NULL. */
int gb_ranges_add(struct gembuf_device *device, struct gb_ranges *ranges, struct gb_extent extent,
		  bool is_const, struct gb_private_copy *copy);
void gb_ranges_clear(struct gembuf_device *device, struct gb_ranges *ranges);

void gb_private_copy_discard(struct gembuf_device *device, struct gb_private_copy *copy);

#endif
