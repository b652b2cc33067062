/* SPDX-License-Identifier: MIT */
/* Recycles small objects of one size, so that steady paths never call malloc. */
#ifndef GB_CACHE_H
#define GB_CACHE_H

#include <stdlib.h>

/* To AddressSanitizer a spare object is as good as freed. */
#ifdef __has_feature
#if __has_feature(address_sanitizer)
#define GB_POISONS_SPARES
#endif
#endif
#if defined(__SANITIZE_ADDRESS__) || defined(GB_POISONS_SPARES)
#include <sanitizer/asan_interface.h>
#else
#define ASAN_POISON_MEMORY_REGION(object, size) ((void)0)
#define ASAN_UNPOISON_MEMORY_REGION(object, size) ((void)0)
#endif

#define GB_CACHE_CAPACITY 128

struct gb_cache {
	size_t count;
	size_t object_size;
	void *spare[GB_CACHE_CAPACITY];
};

/* The object is uninitialised. */
static inline void *gb_cache_take(struct gb_cache *cache, size_t size)
{
	cache->object_size = size;
	if (cache->count == 0)
		return malloc(size);

	ASAN_UNPOISON_MEMORY_REGION(cache->spare[cache->count - 1], size);
	return cache->spare[--cache->count];
}

static inline void gb_cache_give(struct gb_cache *cache, void *object)
{
	if (cache->count == GB_CACHE_CAPACITY) {
		free(object);
		return;
	}
	ASAN_POISON_MEMORY_REGION(object, cache->object_size);
	cache->spare[cache->count++] = object;
}

static inline void gb_cache_clear(struct gb_cache *cache)
{
	while (cache->count > 0)
		free(gb_cache_take(cache, cache->object_size));
}

#endif
