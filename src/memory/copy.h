/* SPDX-License-Identifier: MIT */
#ifndef GB_COPY_H
#define GB_COPY_H

#include <gembuf.h>
#include <stdbool.h>
#include <stddef.h>

#define GB_LINE_SIZE 64

/* memcpy, with streaming loads where the source is write-combined, and tuned for large sizes. */
void gb_copy(void *destination, const void *source, size_t size, bool source_write_combined);

enum gb_copy_hint {
	GB_COPY_FROM_UNCACHED = 0x1, /* the source is write-combined */
	GB_COPY_TO_UNCACHED = 0x2,
	GB_COPY_LARGE = 0x4, /* a slice of more than the caches hold */
};

/* Copies the regions in order. A NULL source stands for zeros. */
void gb_copy_regions(uint8_t *destination, const uint8_t *source,
		     const struct gembuf_region *regions, size_t count, unsigned int hints);

#endif
