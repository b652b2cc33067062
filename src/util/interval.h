/* SPDX-License-Identifier: MIT */
/* A set of byte intervals that only grows, with logarithmic overlap queries. */
#ifndef GB_INTERVAL_H
#define GB_INTERVAL_H

#include <stdbool.h>
#include <stdint.h>

/* The caller owns the nodes and sets start and end. An empty set is a NULL root. */
struct gb_interval {
	uint64_t start;
	uint64_t end;
	uint64_t subtree_end;
	struct gb_interval *child[2];
};

void gb_interval_insert(struct gb_interval **root, struct gb_interval *node);

/* Some interval that neither starts at or after `end`, nor ends at or before `start`. */
const struct gb_interval *gb_interval_find_overlap(const struct gb_interval *root, uint64_t start,
						   uint64_t end);

/* Whether one interval holds all from `start` to `end`. */
bool gb_interval_covers(const struct gb_interval *root, uint64_t start, uint64_t end);

#endif
