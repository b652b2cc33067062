/* SPDX-License-Identifier: MIT */
/* Recycles small objects of one size, so that steady paths never call malloc. */
#ifndef GB_CACHE_H
#define GB_CACHE_H

#include <stdlib.h>

#define GB_CACHE_CAPACITY 128

struct gb_cache {
	size_t count;
	void *spare[GB_CACHE_CAPACITY];
};

/* The object is uninitialised. */
static inline void *gb_cache_take(struct gb_cache *cache, size_t size)
{
	return cache->count > 0 ? cache->spare[--cache->count] : malloc(size);
}

static inline void gb_cache_give(struct gb_cache *cache, void *object)
{
	if (cache->count < GB_CACHE_CAPACITY)
		cache->spare[cache->count++] = object;
	else
		free(object);
}

static inline void gb_cache_clear(struct gb_cache *cache)
{
	while (cache->count > 0)
		free(cache->spare[--cache->count]);
}

#endif
