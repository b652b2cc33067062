/* SPDX-License-Identifier: MIT */
/* The three ways to get a memory: from the allocator, from a file, and from the caller. */
#ifndef GB_MAKE_H
#define GB_MAKE_H

#include "memory/memory.h"

/*
 * These two unlock for a while, and give one reference. request.size may be anything up to
 * gb_arena_max_size().
 */
int gb_memory_create(struct gb_arena *arena, struct gb_alloc_request request,
		     struct gb_memory **out);
/* Covers at least the range of the file, which is `object`. */
int gb_memory_import(struct gb_arena *arena, struct gb_object *object, const struct gb_file *file,
		     struct gb_extent range, struct gb_memory **out);
/* The caller's own memory, which only the CPU touches. */
int gb_memory_wrap(struct gb_arena *arena, void *data, size_t size, struct gb_memory **out);

#endif
