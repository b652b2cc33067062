/* SPDX-License-Identifier: MIT */
/* Zeroes a small recycled chunk at its first use. Calls need the lock. */
#ifndef GB_ZERO_H
#define GB_ZERO_H

#include "exec/stream.h"

/* Unlocks only for memory that the CPU cannot see, and only to make room in the batch. */
void gb_span_zero_now(struct gb_stream *stream, const struct gb_span *span);

static inline void gb_span_zero(struct gb_stream *stream, const struct gb_span *span)
{
	if (span->history->stale_size > 0)
		gb_span_zero_now(stream, span);
}

/* For a transfer whose turn has come. It saves the zeroing of a target that it covers. */
static inline void gb_transfer_zero(struct gb_stream *stream, const struct gb_transfer *transfer)
{
	struct gb_history *target = transfer->destination->history;

	if (transfer->source)
		gb_span_zero(stream, transfer->source);
	if (transfer->regions[0].rows > 0 && transfer->regions[0].row_bytes >= target->stale_size)
		target->stale_size = 0;
	gb_span_zero(stream, transfer->destination);
}

#endif
