/* SPDX-License-Identifier: MIT */
/*
 * The way to the engine: the open batch, staging, and the submissions. Each submission has
 * a serial. Calls need the lock, and let go of it to submit and to wait. Once the stream has
 * stopped they give -ENODEV, with no message.
 */
#ifndef GB_STREAM_H
#define GB_STREAM_H

#include "engine/engine.h"
#include "exec/transfer.h"
#include "memory/staging.h"
#include "sync/completion.h"

/* More than there can be unfinished serials. */
#define GB_SERIAL_SLOTS (2 * (size_t)GB_MAX_IN_FLIGHT)
/* What the CPU, or a GPU, moves in well under a millisecond. */
#define GB_CPU_SLICE_SIZE GB_MIB
#define GB_GPU_SLICE_SIZE (16 * GB_MIB)

/* How the stream reports upward. Neither call may unlock. */
struct gb_stream_host {
	/* The serials after `previous`, up to the stream's `completed`, have ended. */
	void (*completed)(struct gembuf_device *device, uint64_t previous);
	/* The engine has failed; the last error says why. */
	void (*failed)(struct gembuf_device *device);
	struct gembuf_device *device;
};

struct gb_stream {
	uint64_t completed;
	uint64_t submitted;
	uint64_t sealed; /* one more while a thread is submitting; the open batch has the next */
	bool direct;
	bool stopped;
	bool submitting;
	bool flush_wanted; /* someone waits for the open batch */
	uint64_t bytes_direct;
	uint64_t bytes_staged;
	uint64_t bytes_copied;
	uint64_t submission_count;
	uint64_t barrier_count;

	struct gb_monitor *monitor;
	struct gb_engine *engine;
	struct gb_stream_host host;
	struct gb_batch *open;
	struct gb_batch *spare;
	size_t max_rows;
	uint64_t slice_size; /* the engine's */
	uint64_t watched; /* the last serial whose end must be noticed without a call */
	uint64_t unfenced; /* the last whose dma-bufs do not show that it is unfinished */
	struct gb_semaphore_wait last_wait; /* for the program's work */
	uint64_t last_wait_serial;
	uint64_t sealed_bytes;
	unsigned int uploads; /* under way: an engine that catches up with one is not at rest */
	uint64_t sizes[GB_SERIAL_SLOTS];
	struct gb_staging staging;
	struct gb_completion completion;
};

/* `serial` is the last one that the engine has run. The caller sets up `completion`. */
int gb_stream_init(struct gb_stream *stream, struct gb_arena *arena,
		   const struct gb_stream_host *host, uint64_t staging_budget, uint64_t serial);
/* For a stream that is zeroed or failed to start too. */
void gb_stream_finish(struct gb_stream *stream);
/* On a stopped stream that nobody records to: waits for the engine, and counts all as done. */
void gb_stream_drain(struct gb_stream *stream);

/* Adds the pieces to the open batch, and submits it whenever it is full. No source: a fill. */
void gb_stream_record(struct gb_stream *stream, const struct gb_span *source,
		      const struct gb_span *destination, const struct gb_pieces *pieces,
		      bool disjoint);
/* Puts it into the open batch, as a use of the span by that serial, which it returns. */
uint64_t gb_stream_hand_over(struct gb_stream *stream, const struct gb_span *span,
			     const struct gb_handover *handover);
/* Counts it as a use by a submission that has the same wait, if there is one. Keeps the lock. */
bool gb_stream_join_wait(struct gb_stream *stream, struct gb_history *history,
			 const struct gb_handover *handover);
/* From 1 to `size` bytes of staging; waits for our own work at the budget. */
int gb_stream_reserve(struct gb_stream *stream, uint64_t size, enum gb_access access,
		      struct gb_stage *out);
void gb_stream_release(struct gb_stream *stream, const struct gb_stage *stage, uint64_t serial);
/* Takes one from `uploads`. */
void gb_stream_end_upload(struct gb_stream *stream);

/* Submits what has been recorded. After -ETIME, which has no message, the flush is wanted. */
int gb_stream_flush(struct gb_stream *stream, int64_t deadline);
/* Flushes, and waits for the work that other processes cannot see in a dma-buf's fences. */
int gb_stream_publish(struct gb_stream *stream);
/* Takes note of what has ended. Keeps the lock. */
int gb_stream_poll(struct gb_stream *stream);
/* Submits if need be. -ETIME has no message. */
int gb_stream_wait(struct gb_stream *stream, uint64_t serial, int64_t deadline);
/* The waiter has heard that the serial has ended. Keeps the lock. */
void gb_stream_notice(struct gb_stream *stream, uint64_t serial);
/* Makes sure that the waiter hears of it. */
void gb_stream_watch(struct gb_stream *stream, uint64_t serial);

static inline uint64_t gb_stream_open_serial(const struct gb_stream *stream)
{
	return stream->sealed + 1;
}

/* The serial after which all that has been recorded is done. */
static inline uint64_t gb_stream_last_serial(const struct gb_stream *stream)
{
	return stream->sealed + (stream->open->use_count > 0);
}

/* The bytes that the engine has yet to move. */
static inline uint64_t gb_stream_backlog(const struct gb_stream *stream)
{
	return stream->sealed_bytes + stream->open->size;
}

/* Asks for the serial to be submitted, by this thread or the worker. */
static inline void gb_stream_want(struct gb_stream *stream, uint64_t serial)
{
	if (serial > stream->sealed)
		stream->flush_wanted = true;
}

#endif
