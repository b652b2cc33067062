/* SPDX-License-Identifier: MIT */
#include "memory/staging.h"

#include <errno.h>
#include <stdlib.h>

#include "memory/copy.h"
#include "util/error.h"

/* Most devices never stage much, so the block that all have is small. */
#define FIRST_BLOCK_SIZE (256 * GB_KIB)
#define BLOCK_SIZE (4 * GB_MIB)
/* A write is not split to use up less than this at a block's end. */
#define MIN_SLICE_SIZE (4 * GB_KIB)

struct gb_staging_block {
	struct gb_list link;
	struct gb_memory *memory;
	uint64_t used;
	uint64_t serial;
	unsigned int reservations;
};

static int add_block(struct gb_staging *staging, uint64_t largest)
{
	const uint64_t page = gb_page_size();
	/* Several blocks, so that the engine can drain one while the CPU fills another. */
	const uint64_t size = gb_min(largest, gb_max(staging->budget / 4 / page * page, page));
	const struct gb_alloc_request request = { .size = size, .placement = GB_PLACEMENT_UPLOAD };
	struct gb_staging_block *block;
	int result;

	if (staging->held > 0 && size > staging->budget - staging->held)
		return -ENOMEM;

	block = calloc(1, sizeof(*block));
	if (!block)
		return gb_error(ENOMEM, "out of memory for a staging block");

	result = gb_memory_create(staging->arena, request, &block->memory);
	if (result < 0) {
		free(block);
		return result;
	}

	gb_list_append(&staging->blocks, &block->link);
	staging->held += size;
	staging->current = block;
	return 0;
}

int gb_staging_init(struct gb_staging *staging, struct gb_arena *arena, uint64_t budget)
{
	*staging = (struct gb_staging){ .arena = arena, .budget = budget };
	gb_list_init(&staging->blocks);
	return add_block(staging, FIRST_BLOCK_SIZE);
}

void gb_staging_finish(struct gb_staging *staging)
{
	while (staging->held > 0) {
		struct gb_staging_block *block = GB_CONTAINER_OF(staging->blocks.next,
								 struct gb_staging_block, link);

		gb_list_remove(&block->link);
		staging->held -= block->memory->size;
		gb_memory_destroy(block->memory);
		free(block);
	}
	staging->current = NULL;
}

static bool is_idle(const struct gb_staging_block *block, uint64_t completed)
{
	return block->reservations == 0 && block->serial <= completed;
}

/* The first idle block is taken, so that a light load stays on the same few pages. */
static bool start_block(struct gb_staging *staging, uint64_t completed)
{
	gb_list_for_each(link, &staging->blocks) {
		struct gb_staging_block *block = GB_CONTAINER_OF(link, struct gb_staging_block,
								 link);

		if (is_idle(block, completed)) {
			block->used = 0;
			staging->current = block;
			return true;
		}
	}
	return add_block(staging, BLOCK_SIZE) == 0;
}

bool gb_staging_reserve(struct gb_staging *staging, uint64_t size, uint64_t completed,
			struct gb_slice *out)
{
	struct gb_staging_block *block = staging->current;

	/* Small writes stay packed, so that neighbours merge into one region. */
	if (size >= MIN_SLICE_SIZE)
		block->used = gb_round_up(block->used, GB_LINE_SIZE);

	if (is_idle(block, completed) ||
	    block->memory->size - block->used < gb_min(size, MIN_SLICE_SIZE)) {
		if (!start_block(staging, completed))
			return false;
		block = staging->current;
	}

	*out = (struct gb_slice){
		.block = block,
		.memory = block->memory,
		.offset = block->used,
		.size = gb_min(size, block->memory->size - block->used),
	};
	block->used += out->size;
	block->reservations++;
	return true;
}

void gb_staging_release(const struct gb_slice *slice, uint64_t serial)
{
	slice->block->serial = gb_max(slice->block->serial, serial);
	slice->block->reservations--;
}
