/* SPDX-License-Identifier: MIT */
/* Carves private buffers out of larger memories, one size class to a slab. */
#ifndef GB_SLAB_H
#define GB_SLAB_H

#include "memory/memory.h"

#define GB_CHUNK_ALIGNMENT 64
#define GB_SLAB_CLASS_COUNT 61 /* 60 sizes up to 4 MiB, and one for all larger */

struct gb_slab;

struct gb_slab_class {
	struct gb_list open; /* slabs with a free chunk */
	size_t count;
	uint64_t total; /* bytes in all its slabs */
};

struct gb_slabs {
	struct gb_arena *arena;
	struct gb_slab_class classes[GB_PLACEMENT_COUNT][GB_SLAB_CLASS_COUNT];
	struct gb_list warm; /* empty slabs, oldest first */
	uint64_t warm_bytes;
	uint64_t warm_limit;
};

struct gb_chunk {
	struct gb_slab *slab;
	struct gb_memory *memory;
	uint64_t offset;
};

void gb_slabs_init(struct gb_slabs *slabs, struct gb_arena *arena);
/* Discards empty slabs until no more than `limit` bytes of them are left. */
void gb_slabs_trim(struct gb_slabs *slabs, uint64_t limit);
/* Discards them all, now and from now on. */
void gb_slabs_stop_caching(struct gb_slabs *slabs);

/* May unlock for a while. */
int gb_chunk_allocate(struct gb_slabs *slabs, uint64_t size, enum gb_placement placement,
		      struct gb_chunk *out, bool *out_zeroed);
/* The engine must be done with it. */
void gb_chunk_free(struct gb_slabs *slabs, const struct gb_chunk *chunk);

#endif
