/* SPDX-License-Identifier: MIT */
/* What the executor is given: bytes to move between places, with no word on whose turn it is. */
#ifndef GB_TRANSFER_H
#define GB_TRANSFER_H

#include "engine/hazards.h"
#include "memory/move.h"

/* The CPU copies up to this much with the lock held, and in place of a GPU. */
#define GB_BRIEF_COPY_SIZE (64 * GB_KIB)

/* What has been done to one object, or asked of the engine. Starts zeroed. */
struct gb_history {
	uint64_t serials[GB_ACCESS_COUNT]; /* the last submission that reads, or writes, it */
	uint64_t stale_size; /* of a recycled chunk, until it is zeroed */
	struct gb_hazards hazards;
};

/* Where a buffer's bytes are. */
struct gb_span {
	struct gb_history *history; /* NULL in staging */
	struct gb_memory *memory;
	uint64_t offset;
	bool implicit; /* a dma-buf whose implicit fences count */
};

/* A write has data, a copy has a source, and a clear has neither. */
struct gb_transfer {
	const struct gb_span *destination;
	const struct gb_span *source;
	const uint8_t *data;
	const struct gembuf_region *regions;
	size_t region_count;
	uint64_t size; /* of all regions; not 0 */
	bool disjoint; /* no byte is written twice */
};

static inline struct gb_place gb_span_place(const struct gb_span *span)
{
	return gb_place_in(span->memory, span->offset);
}

/* Bytes of the span, counted from its memory's start. */
static inline struct gb_extent gb_span_extent(const struct gb_span *span, struct gb_extent extent)
{
	return (struct gb_extent){ span->offset + extent.start, span->offset + extent.end };
}

/* The same, counted from its object's start. A tiled frame's bytes may be anywhere. */
static inline struct gb_extent gb_span_extent_in_object(const struct gb_span *span,
							struct gb_extent extent)
{
	const uint64_t start = span->memory->start + span->offset;

	if (span->memory->is_stand_in)
		return (struct gb_extent){ 0, UINT64_MAX };
	return (struct gb_extent){ start + extent.start, start + extent.end };
}

/* The last submission that conflicts with the access. */
static inline uint64_t gb_history_serial(const struct gb_history *history, enum gb_access access)
{
	if (access == GB_READ)
		return history->serials[GB_WRITE];
	return gb_max(history->serials[GB_READ], history->serials[GB_WRITE]);
}

/* The last submission that the transfer must follow. */
static inline uint64_t gb_transfer_serial(const struct gb_transfer *transfer)
{
	const struct gb_span *source = transfer->source;

	return gb_max(gb_history_serial(transfer->destination->history, GB_WRITE),
		      source ? gb_history_serial(source->history, GB_READ) : 0);
}

#endif
