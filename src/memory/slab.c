/* SPDX-License-Identifier: MIT */
#include "memory/slab.h"

#include <errno.h>
#include <stdlib.h>

#include "memory/make.h"
#include "util/error.h"

/* A class's slabs double from the first size to the second: GEM pages may be pinned. */
#define MIN_SLAB_SIZE (256 * GB_KIB)
#define MAX_SLAB_SIZE (16 * GB_MIB)
/* A larger buffer has a slab to itself. */
#define MAX_CLASS_SIZE (4 * GB_MIB)
#define MAX_LONE_OBJECTS 64
#define WARM_LIMIT (16 * GB_MIB)

struct gb_slab {
	struct gb_list link; /* in its class's open list */
	struct gb_list warm_link;
	struct gb_slab_class *size_class;
	struct gb_memory *memory;
	uint64_t chunk_size;
	uint32_t capacity;
	uint32_t touched; /* chunks from here on were never handed out */
	uint32_t free_count;
	uint32_t free_chunks[];
};

/* Steps of 64 bytes up to 256, then four steps to each doubling: at most a fifth is wasted. */
static size_t classify(uint64_t size, uint64_t *out_chunk_size)
{
	const uint64_t last = size > 0 ? (size - 1) / GB_CHUNK_ALIGNMENT : 0;
	const unsigned int shift = last < 8 ? 0 : (unsigned int)(61 - __builtin_clzll(last));

	*out_chunk_size = (((last >> shift) + 1) << shift) * GB_CHUNK_ALIGNMENT;
	return (size_t)(4 * (uint64_t)shift + (last >> shift));
}

/* The class whose slabs have one chunk each, of any size. */
static struct gb_slab_class *lone_class(struct gb_slabs *slabs, enum gb_placement placement)
{
	return &slabs->classes[placement][GB_SLAB_CLASS_COUNT - 1];
}

static struct gb_slab_class *choose_class(struct gb_slabs *slabs, uint64_t size,
					  enum gb_placement placement, uint64_t *out_chunk_size)
{
	/* Cache maintenance covers a whole object, but each object costs a descriptor. */
	const bool stays_alone = slabs->arena->incoherent && placement != GB_PLACEMENT_DEVICE &&
				 lone_class(slabs, placement)->count < MAX_LONE_OBJECTS;

	/* The chunks of a class are as aligned as the sizes that it takes. */
	if (slabs->arena->importer.alignment && placement == GB_PLACEMENT_DEVICE)
		size = gb_round_up(gb_max(size, 1), slabs->arena->importer.alignment);
	if (size <= MAX_CLASS_SIZE && !stays_alone)
		return &slabs->classes[placement][classify(size, out_chunk_size)];

	*out_chunk_size = gb_round_up(gb_max(size, 1), gb_page_size());
	return lone_class(slabs, placement);
}

void gb_slabs_init(struct gb_slabs *slabs, struct gb_arena *arena)
{
	*slabs = (struct gb_slabs){ .arena = arena, .warm_limit = WARM_LIMIT };
	gb_list_init(&slabs->warm);
	for (size_t placement = 0; placement < GB_PLACEMENT_COUNT; placement++) {
		for (size_t index = 0; index < GB_SLAB_CLASS_COUNT; index++)
			gb_list_init(&slabs->classes[placement][index].open);
	}
}

/* Even a tiny slab may cost a descriptor, so few of them stay warm. */
static uint64_t warm_weight(const struct gb_slab *slab)
{
	return gb_max(slab->memory->size, slab->memory->fd >= 0 ? GB_MIB : 0);
}

static void leave_warm_list(struct gb_slabs *slabs, struct gb_slab *slab)
{
	if (gb_list_is_empty(&slab->warm_link))
		return;

	gb_list_remove(&slab->warm_link);
	slabs->warm_bytes -= warm_weight(slab);
}

static void destroy_slab(struct gb_slabs *slabs, struct gb_slab *slab)
{
	leave_warm_list(slabs, slab);
	gb_list_remove(&slab->link);
	slab->size_class->total -= slab->memory->size;
	slab->size_class->count--;
	gb_memory_unref(slab->memory);
	free(slab);
}

void gb_slabs_trim(struct gb_slabs *slabs, uint64_t limit)
{
	while (slabs->warm_bytes > limit)
		destroy_slab(slabs, GB_CONTAINER_OF(slabs->warm.next, struct gb_slab, warm_link));
}

void gb_slabs_stop_caching(struct gb_slabs *slabs)
{
	slabs->warm_limit = 0;
	gb_slabs_trim(slabs, 0);
}

static int create_memory(struct gb_slabs *slabs, const struct gb_slab_class *size_class,
			 uint64_t chunk_size, enum gb_placement placement, struct gb_memory **out)
{
	const uint64_t largest = gb_min(MAX_SLAB_SIZE, gb_arena_max_size(slabs->arena));
	const uint64_t wanted = gb_min(gb_max(size_class->total, MIN_SLAB_SIZE), largest);
	struct gb_alloc_request request = { .size = chunk_size, .placement = placement };
	int result;

	if (size_class != lone_class(slabs, placement) && chunk_size < wanted)
		request.size = wanted / chunk_size * chunk_size;

	result = gb_memory_create(slabs->arena, request, out);
	if (result != -ENOMEM || request.size == chunk_size)
		return result;

	/* Memory is short, as CMA often is: ask for the least. */
	request.size = chunk_size;
	return gb_memory_create(slabs->arena, request, out);
}

static int create_slab(struct gb_slabs *slabs, struct gb_slab_class *size_class,
		       uint64_t chunk_size, enum gb_placement placement, struct gb_slab **out)
{
	struct gb_memory *memory;
	struct gb_slab *slab;
	uint32_t capacity;
	const int result = create_memory(slabs, size_class, chunk_size, placement, &memory);

	if (result < 0)
		return result;

	capacity = (uint32_t)(memory->size / chunk_size);
	slab = malloc(sizeof(*slab) + capacity * sizeof(slab->free_chunks[0]));
	if (!slab) {
		gb_memory_unref(memory);
		return gb_error(ENOMEM, "out of memory for a slab");
	}

	*slab = (struct gb_slab){
		.size_class = size_class,
		.memory = memory,
		.chunk_size = chunk_size,
		.capacity = capacity,
	};
	gb_list_init(&slab->warm_link);
	gb_list_insert_after(&size_class->open, &slab->link);
	size_class->total += memory->size;
	size_class->count++;
	/* One chunk's map invalidates them all, so the CPU must write to none. It only reads maps. */
	if (!memory->coherent && placement == GB_PLACEMENT_READBACK && capacity > 1)
		memory->cpu_visible = false;
	*out = slab;
	return 0;
}

/* Only the lone class mixes sizes, and only its few warm slabs are open. */
static struct gb_slab *find_open_slab(const struct gb_slab_class *size_class, uint64_t chunk_size)
{
	gb_list_for_each(link, &size_class->open) {
		struct gb_slab *slab = GB_CONTAINER_OF(link, struct gb_slab, link);

		if (slab->chunk_size == chunk_size)
			return slab;
	}
	return NULL;
}

int gb_chunk_allocate(struct gb_slabs *slabs, uint64_t size, enum gb_placement placement,
		      struct gb_chunk *out, bool *out_zeroed)
{
	uint64_t chunk_size;
	struct gb_slab_class *size_class = choose_class(slabs, size, placement, &chunk_size);
	struct gb_slab *slab = find_open_slab(size_class, chunk_size);
	uint32_t index;

	if (!slab) {
		const int result = create_slab(slabs, size_class, chunk_size, placement, &slab);

		if (result < 0)
			return result;
	}

	*out_zeroed = slab->free_count == 0 && slab->memory->zeroed;
	index = slab->free_count > 0 ? slab->free_chunks[--slab->free_count] : slab->touched++;
	leave_warm_list(slabs, slab);
	if (slab->free_count == 0 && slab->touched == slab->capacity)
		gb_list_remove(&slab->link);

	*out = (struct gb_chunk){ .slab = slab,
				  .memory = slab->memory,
				  .offset = index * chunk_size };
	return 0;
}

void gb_chunk_free(struct gb_slabs *slabs, const struct gb_chunk *chunk)
{
	struct gb_slab *slab = chunk->slab;

	slab->free_chunks[slab->free_count++] = (uint32_t)(chunk->offset / slab->chunk_size);
	if (gb_list_is_empty(&slab->link))
		gb_list_insert_after(&slab->size_class->open, &slab->link);
	if (slab->free_count < slab->touched)
		return;

	if (slab->memory->size > slabs->warm_limit) {
		destroy_slab(slabs, slab);
		return;
	}

	/* Last in line, so that partly used slabs fill up first and this one can go. */
	gb_list_remove(&slab->link);
	gb_list_append(&slab->size_class->open, &slab->link);
	gb_list_append(&slabs->warm, &slab->warm_link);
	slabs->warm_bytes += warm_weight(slab);
	gb_slabs_trim(slabs, slabs->warm_limit);
}
