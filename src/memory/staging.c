/* SPDX-License-Identifier: MIT */
#include "memory/staging.h"

#include <stdlib.h>
#include <string.h>

#include "memory/copy.h"
#include "memory/make.h"
#include "util/error.h"

/* Most devices never stage much, and cache maintenance covers a whole block. */
#define SMALL_BLOCK_SIZE (256 * GB_KIB)
#define BLOCK_SIZE (4 * GB_MIB)

struct gb_staging_block {
	struct gb_list link;
	struct gb_memory *memory;
	uint64_t used;
	uint64_t serial;
	unsigned int reservations;
};

static struct gb_staging_block *block_at(struct gb_list *link)
{
	return GB_CONTAINER_OF(link, struct gb_staging_block, link);
}

static int add_block(struct gb_staging *staging, uint64_t largest)
{
	const uint64_t page = gb_page_size();
	/* Several blocks, so that the engine can drain one while the CPU fills another. */
	const uint64_t size = gb_min(largest, gb_max(staging->budget / 4 / page * page, page));
	const struct gb_alloc_request request = { .size = size, .placement = GB_PLACEMENT_UPLOAD };
	struct gb_staging_block *block;
	int result;

	if (staging->held > 0 && !gb_range_fits(staging->held, size, staging->budget))
		return -ENOMEM;

	block = calloc(1, sizeof(*block));
	if (!block)
		return gb_error(ENOMEM, "out of memory for a staging block");

	/* First, as other threads may add blocks meanwhile. */
	staging->held += size;
	result = gb_memory_create(staging->arena, request, &block->memory);
	if (result < 0) {
		staging->held -= size;
		free(block);
		return result;
	}
	block->memory->needs_cleaning = !block->memory->coherent;
	gb_list_append(&staging->blocks, &block->link);
	return 0;
}

static void remove_block(struct gb_staging *staging, struct gb_staging_block *block)
{
	if (staging->current == block)
		staging->current = NULL;
	gb_list_remove(&block->link);
	staging->held -= block->memory->size;
	gb_memory_unref(block->memory);
	free(block);
}

int gb_staging_init(struct gb_staging *staging, struct gb_arena *arena, uint64_t budget)
{
	*staging = (struct gb_staging){ .arena = arena, .budget = budget };
	gb_list_init(&staging->blocks);
	return add_block(staging, SMALL_BLOCK_SIZE);
}

void gb_staging_finish(struct gb_staging *staging)
{
	struct gb_list *link = staging->blocks.next;

	while (staging->held > 0) {
		struct gb_staging_block *block = block_at(link);

		link = link->next;
		remove_block(staging, block);
	}
}

bool gb_staging_grow(struct gb_staging *staging)
{
	return add_block(staging, staging->arena->incoherent ? SMALL_BLOCK_SIZE : BLOCK_SIZE) == 0;
}

static bool is_idle(const struct gb_staging_block *block, uint64_t completed)
{
	return block->reservations == 0 && block->serial <= completed;
}

/* The first idle block is taken, so that a light load stays on the same few pages. */
static struct gb_staging_block *start_block(struct gb_staging *staging, uint64_t completed)
{
	uint64_t demand = 0;

	gb_list_for_each(link, &staging->blocks) {
		struct gb_staging_block *block = block_at(link);

		demand += block->memory->size;
		if (is_idle(block, completed)) {
			staging->demands[0] = gb_max(staging->demands[0], demand);
			block->used = 0;
			return block;
		}
	}
	return NULL;
}

bool gb_staging_reserve(struct gb_staging *staging, uint64_t size, enum gb_access access,
			uint64_t completed, struct gb_stage *out)
{
	/* Invalidating the cache for a read would erase what others have written to the block. */
	const bool alone = access == GB_READ && staging->arena->incoherent;
	struct gb_staging_block *block = alone ? NULL : staging->current;

	/* Small writes stay packed, so that neighbours merge into one region. */
	if (block && size >= GB_MIN_STAGE_SIZE)
		block->used = gb_round_up(block->used, GB_LINE_SIZE);
	if (!block || is_idle(block, completed) ||
	    block->memory->size - block->used < gb_min(size, GB_MIN_STAGE_SIZE))
		block = start_block(staging, completed);
	if (!block)
		return false;

	*out = (struct gb_stage){
		.block = block,
		.memory = block->memory,
		.offset = block->used,
		.size = gb_min(size, block->memory->size - block->used),
	};
	block->used = alone ? block->memory->size : block->used + out->size;
	block->reservations++;
	staging->current = block;
	return true;
}

void gb_staging_release(const struct gb_stage *stage, uint64_t serial)
{
	stage->block->serial = gb_max(stage->block->serial, serial);
	stage->block->reservations--;
}

void gb_staging_trim(struct gb_staging *staging, uint64_t size, uint64_t completed)
{
	struct gb_list *link = staging->blocks.previous;

	while (staging->held > size && link != staging->blocks.next) {
		struct gb_staging_block *block = block_at(link);

		link = link->previous;
		if (is_idle(block, completed))
			remove_block(staging, block);
	}
}

void gb_staging_rest(struct gb_staging *staging, uint64_t completed)
{
	uint64_t *demands = staging->demands;
	uint64_t largest = 0;
	uint64_t repeated = 0;

	for (size_t i = 0; i < GB_STAGING_PERIODS; i++) {
		repeated = gb_max(repeated, gb_min(largest, demands[i]));
		largest = gb_max(largest, demands[i]);
	}
	gb_staging_trim(staging, gb_max(repeated, GB_RESTING_STAGING), completed);

	memmove(demands + 1, demands, (GB_STAGING_PERIODS - 1) * sizeof(demands[0]));
	demands[0] = 0;
}
