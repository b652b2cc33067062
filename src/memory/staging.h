/* SPDX-License-Identifier: MIT */
/* The capped ring of blocks through which bytes travel between the CPU and the engine. */
#ifndef GB_STAGING_H
#define GB_STAGING_H

#include "memory/memory.h"

#define GB_MIN_STAGING_BUDGET (64 * GB_KIB)

struct gb_staging_block;

struct gb_staging {
	struct gb_arena *arena;
	struct gb_list blocks;
	struct gb_staging_block *current;
	uint64_t budget;
	uint64_t held;
};

struct gb_slice {
	struct gb_staging_block *block;
	struct gb_memory *memory;
	uint64_t offset;
	uint64_t size;
};

/* Allocates the first block, so that a write can always proceed by waiting. */
int gb_staging_init(struct gb_staging *staging, struct gb_arena *arena, uint64_t budget);
void gb_staging_finish(struct gb_staging *staging);

/*
 * Reserves from 1 to `size` bytes. False if that must wait for submissions after
 * `completed`, or for another thread to release its slice.
 */
bool gb_staging_reserve(struct gb_staging *staging, uint64_t size, uint64_t completed,
			struct gb_slice *out);

/* The slice's bytes are needed until the submission `serial` completes. */
void gb_staging_release(const struct gb_slice *slice, uint64_t serial);

#endif
