/* SPDX-License-Identifier: MIT */
/* The CPU's copies between memories, each by the way that is safe and fast for them. */
#ifndef GB_MEMORY_MOVE_H
#define GB_MEMORY_MOVE_H

#include "memory/memory.h"

/* Where offsets count from: in a memory's mapping, in plain bytes, or with neither in zeros. */
struct gb_place {
	struct gb_memory *memory;
	uint8_t *base;
};

static inline struct gb_place gb_place_in(struct gb_memory *memory, uint64_t offset)
{
	return (struct gb_place){ memory, memory->map + offset };
}

/*
 * Copies the regions in order. They have `size` bytes, and are a slice of `total`. Missing
 * pages become that memory's fault. Needs no lock, and does no cache maintenance.
 */
void gb_move(struct gb_place to, struct gb_place from, const struct gembuf_region *regions,
	     size_t count, uint64_t size, uint64_t total);

#endif
