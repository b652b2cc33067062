/* SPDX-License-Identifier: MIT */
/* Cache maintenance around the CPU's use of a dma-buf. No call here needs the lock. */
#ifndef GB_ACCESS_H
#define GB_ACCESS_H

#include "memory/memory.h"

struct gb_bracket {
	unsigned int flags; /* 0 if there is nothing to end */
	struct gb_extent range;
};

/* Whether the dma-buf has unsignalled fences that conflict with the access. */
bool gb_memory_is_fenced(const struct gb_memory *memory, enum gb_access access);

/*
 * These bracket CPU access; the range counts from the memory's start. Unless the memory is
 * coherent they can block, so the device's lock must not be held.
 */
struct gb_bracket gb_memory_begin_access(struct gb_memory *memory, enum gb_access access,
					 struct gb_extent range);
void gb_memory_end_access(struct gb_memory *memory, struct gb_bracket bracket);

/* Makes what the CPU wrote outside a bracket visible to devices. It can block too. */
void gb_memory_clean(struct gb_memory *memory);

#endif
