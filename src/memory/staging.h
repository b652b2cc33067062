/* SPDX-License-Identifier: MIT */
/* The capped ring of blocks through which bytes travel between the CPU and the engine. */
#ifndef GB_STAGING_H
#define GB_STAGING_H

#include "memory/memory.h"

#define GB_MIN_STAGING_BUDGET (64 * GB_KIB)
/* What stays however light the load is: enough for the largest write that is not paced. */
#define GB_RESTING_STAGING (9 * GB_MIB)
#define GB_STAGING_PERIODS 4
/* A write is not split to use up less than this at a block's end. */
#define GB_MIN_STAGE_SIZE (4 * GB_KIB)

struct gb_staging_block;

struct gb_staging {
	struct gb_arena *arena;
	struct gb_list blocks;
	struct gb_staging_block *current;
	uint64_t budget;
	uint64_t held;
	uint64_t demands[GB_STAGING_PERIODS]; /* of the engine's last busy periods, latest first */
};

/* A reserved part of a block. */
struct gb_stage {
	struct gb_staging_block *block;
	struct gb_memory *memory;
	uint64_t offset;
	uint64_t size;
};

/* Allocates the first block, so that a write can always proceed by waiting. May unlock. */
int gb_staging_init(struct gb_staging *staging, struct gb_arena *arena, uint64_t budget);
void gb_staging_finish(struct gb_staging *staging);

/*
 * Reserves from 1 to `size` bytes, for the CPU to access. False if that needs another block,
 * or must wait for submissions after `completed` or for another thread's stage.
 */
bool gb_staging_reserve(struct gb_staging *staging, uint64_t size, enum gb_access access,
			uint64_t completed, struct gb_stage *out);
/* Adds a block, unlocking for it. False at the budget, or without memory. */
bool gb_staging_grow(struct gb_staging *staging);
/* The stage's bytes are needed until the submission `serial` completes. */
void gb_staging_release(const struct gb_stage *stage, uint64_t serial);

/* Discards idle blocks until no more than `size` bytes, or only the first block, are left. */
void gb_staging_trim(struct gb_staging *staging, uint64_t size, uint64_t completed);
/* The engine has run out of work: keeps only what the load has needed more than once lately. */
void gb_staging_rest(struct gb_staging *staging, uint64_t completed);

#endif
