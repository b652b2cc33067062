/* SPDX-License-Identifier: MIT */
/*
 * Carries out the transfers of an operation whose turn has come, a slice at a time: chooses
 * how the bytes travel, and moves them or records the commands. Calls need the lock.
 */
#ifndef GB_RUN_H
#define GB_RUN_H

#include "exec/stream.h"
#include "memory/access.h"

enum gb_route {
	GB_ROUTE_UNCHOSEN,
	GB_ROUTE_CPU,
	GB_ROUTE_ENGINE,
	GB_ROUTE_UPLOAD, /* the CPU fills staging, and the engine empties it */
	GB_ROUTE_DOWNLOAD, /* the other way */
};

struct gb_run {
	struct gb_list link; /* in the worker's queue */
	const struct gb_transfer *transfer;
	const struct gb_transfer *end;
	bool in_slices; /* others wait for its thread */
	/* Of the present transfer. */
	enum gb_route route;
	uint64_t left;
	struct gb_cursor cursor;
	struct gb_bracket brackets[GB_ACCESS_COUNT];
};

static inline void gb_run_init(struct gb_run *run, const struct gb_transfer *transfers,
			       size_t count)
{
	run->transfer = transfers;
	run->end = transfers + count;
	run->in_slices = false;
	run->route = GB_ROUTE_UNCHOSEN;
}

/* Unlocks for all but brief work. True once the run is over, or has given up on a stopped stream. */
bool gb_run_step(struct gb_stream *stream, struct gb_run *run);

/* Whether the transfer is a short copy by the CPU that needs neither a wait nor a system call. */
bool gb_transfer_is_brief(const struct gb_stream *stream, const struct gb_transfer *transfer);
/* Does such a transfer, and keeps the lock. */
void gb_transfer_at_once(struct gb_stream *stream, const struct gb_transfer *transfer);

/*
 * Adds a small write to the open batch, if that has the span already, and keeps the lock.
 * False if it cannot.
 */
bool gb_stage_at_once(struct gb_stream *stream, const struct gb_span *span, uint64_t offset,
		      const void *data, size_t size);

/* Whether a call may do the transfers itself, and hold up neither its caller nor the engine. */
bool gb_transfers_are_short(const struct gb_stream *stream, const struct gb_transfer *transfers,
			    size_t count);

/* Whether a plain memcpy is all that the memory needs. */
static inline bool gb_memory_is_plain(const struct gb_memory *memory)
{
	return memory->cpu_visible && memory->coherent && !memory->guarded;
}

#endif
