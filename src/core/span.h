/* SPDX-License-Identifier: MIT */
#ifndef GB_SPAN_H
#define GB_SPAN_H

#include "memory/memory.h"

/* Where a buffer's bytes are. */
struct gb_span {
	struct gb_backing *backing;
	struct gb_memory *memory;
	uint64_t offset;
	bool implicit; /* a dma-buf whose implicit fences count */
};

static inline uint8_t *gb_span_pointer(const struct gb_span *span)
{
	return span->memory->map + span->offset;
}

#endif
