/* SPDX-License-Identifier: MIT */
/*
 * One kernel object, mapped for the CPU and imported into the engine where each
 * is possible. Calls need the device's lock unless they say otherwise.
 */
#ifndef GB_MEMORY_H
#define GB_MEMORY_H

#include <stdatomic.h>
#include <stdbool.h>
#include <stdint.h>

#include "alloc/alloc.h"
#include "util/list.h"
#include "util/rows.h"

struct gb_engine;

/* What all of a device's memory has in common. */
struct gb_arena {
	struct gb_allocator *allocator;
	struct gb_engine *engine;
	bool discrete; /* hide private DEVICE placements from the CPU */
	uint64_t held;
	struct gb_list windows;
};

struct gb_memory {
	struct gb_arena *arena;
	uint8_t *map; /* NULL if it cannot be mapped */
	void *engine_handle; /* NULL if the engine cannot reach it */
	uint64_t size; /* what is mapped and imported */
	uint64_t object_size;
	int fd; /* -1 where nothing needs it any more */

	bool cpu_visible;
	bool write_combined;
	bool coherent;
	bool writable;
	bool zeroed; /* when it was allocated */
	bool is_dmabuf;
	bool shared; /* other parties may use it, and fence it */
	bool foreign; /* not from our allocator */
	atomic_bool sync_failed;

	struct gb_list view_link; /* among the memories of one object */
	struct gb_list window_link;
	unsigned int window;
	size_t batch_use; /* a hint: its index in the open batch's uses */
};

/* What a descriptor from outside refers to. */
struct gb_object {
	uint64_t filesystem;
	uint64_t inode;
	uint64_t size;
	uint64_t page_size;
	bool is_dmabuf;
	bool writable;
};

void gb_arena_init(struct gb_arena *arena, struct gb_allocator *allocator, struct gb_engine *engine,
		   bool discrete);
uint64_t gb_arena_max_size(const struct gb_arena *arena);

/* request.size may be anything up to gb_arena_max_size(). */
int gb_memory_create(struct gb_arena *arena, struct gb_alloc_request request,
		     struct gb_memory **out);
/* Needs no lock. -EINVAL for all but dma-bufs and memfds that cannot shrink. */
int gb_object_inspect(int fd, struct gb_object *out);
/* Covers at least the object's first `size` bytes. */
int gb_memory_import(struct gb_arena *arena, int fd, const struct gb_object *object, uint64_t size,
		     struct gb_memory **out);
void gb_memory_destroy(struct gb_memory *memory);

/* Whether the dma-buf has unsignalled fences that conflict with the access. Needs no lock. */
bool gb_memory_is_fenced(const struct gb_memory *memory, enum gb_access access);

/* Bracket CPU access; begin's result goes to end. They need no lock. */
unsigned int gb_memory_begin_access(struct gb_memory *memory, enum gb_access access);
void gb_memory_end_access(struct gb_memory *memory, unsigned int bracket);

/*
 * A window is a bracket on private memory that stays open over a run of small
 * operations. All must be closed before the engine starts or finishes anything.
 */
void gb_memory_open_window(struct gb_memory *memory);
void gb_memory_close_window(struct gb_memory *memory);

static inline bool gb_memory_needs_window(const struct gb_memory *memory)
{
	return !memory->coherent && gb_list_is_empty(&memory->window_link);
}

static inline void gb_arena_close_windows(struct gb_arena *arena)
{
	while (!gb_list_is_empty(&arena->windows))
		gb_memory_close_window(
			GB_CONTAINER_OF(arena->windows.next, struct gb_memory, window_link));
}

#endif
