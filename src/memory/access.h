/* SPDX-License-Identifier: MIT */
/* Cache maintenance around the CPU's use of a dma-buf. No call here needs the lock. */
#ifndef GB_ACCESS_H
#define GB_ACCESS_H

#include "memory/memory.h"

struct gb_bracket {
	bool open; /* false if there is nothing to end */
	enum gb_access access;
	unsigned int started; /* the direction that the kernel was told, or 0 */
	struct gb_extent range;
};

/* Whether the dma-buf has unsignalled fences that conflict with the access. */
bool gb_memory_is_fenced(const struct gb_memory *memory, enum gb_access access);

/* Whether a foreign dma-buf is of the kind that gb_allocation's `flush_by_hand` describes. */
bool gb_dmabuf_needs_flush_by_hand(int fd);

/* Whether bytes really go astray without brackets, which a software driver does not make. */
bool gb_memory_depends_on_brackets(const struct gb_memory *memory);

/* -EOPNOTSUPP if the memory is mapped, yet the first touch would raise SIGBUS. It can block. */
int gb_memory_probe(struct gb_memory *memory);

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
