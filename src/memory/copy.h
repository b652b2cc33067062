/* SPDX-License-Identifier: MIT */
/* Moves bytes on the calling thread, in the way that suits their shape, size and memory. */
#ifndef GB_COPY_H
#define GB_COPY_H

#include <gembuf.h>
#include <stdbool.h>
#include <stddef.h>

#include "util/util.h"

enum gb_copy_hint {
	GB_COPY_FROM_UNCACHED = 0x1, /* the source is write-combined */
	GB_COPY_TO_UNCACHED = 0x2,
	GB_COPY_LARGE = 0x4, /* a slice of an operation for which gb_copy_is_large() holds */
	GB_COPY_SLICE = 0x8, /* one of several that follow each other at once */
	GB_COPY_LASTING = 0x10, /* of an operation that takes many milliseconds */
};

/* Whether moving this much would only push other data out of the caches. */
bool gb_copy_is_large(uint64_t size);

/* As memcpy. */
void gb_copy(void *destination, const void *source, size_t size, bool source_write_combined);

/*
 * Copies the regions in order, and the rows of each in order. No row may overlap its own
 * source. A NULL source stands for zeros.
 */
void gb_copy_regions(uint8_t *destination, const uint8_t *source,
		     const struct gembuf_region *regions, size_t count, unsigned int hints);

#endif
