/* SPDX-License-Identifier: MIT */
#include "exec/stream.h"

#include <sched.h>
#include <stdlib.h>

#include "memory/access.h"
#include "sync/sync-file.h"

#define SPIN_LOOKS 8
#define SPIN_INTERVAL 5000 /* ns */

int gb_stream_init(struct gb_stream *stream, struct gb_arena *arena,
		   const struct gb_stream_host *host, uint64_t staging_budget, uint64_t serial)
{
	struct gb_engine *engine = arena->importer.engine;

	stream->monitor = arena->monitor;
	stream->engine = engine;
	stream->host = *host;
	stream->completed = serial;
	stream->submitted = serial;
	stream->sealed = serial;
	stream->max_rows = engine->max_rows ? engine->max_rows : GB_BATCH_ROWS;
	stream->slice_size = engine->copies_on_cpu ? GB_CPU_SLICE_SIZE : GB_GPU_SLICE_SIZE;

	stream->open = gb_batch_create();
	stream->spare = gb_batch_create();
	if (!stream->open || !stream->spare)
		return gb_error(ENOMEM, "out of memory for a batch");
	return gb_staging_init(&stream->staging, arena, staging_budget);
}

void gb_stream_finish(struct gb_stream *stream)
{
	gb_staging_finish(&stream->staging);
	free(stream->open);
	free(stream->spare);
}

/* ---- Completion */

static void shrink_if_at_rest(struct gb_stream *stream)
{
	if (stream->completed == gb_stream_last_serial(stream) && stream->uploads == 0)
		gb_staging_rest(&stream->staging, stream->completed);
}

void gb_stream_end_upload(struct gb_stream *stream)
{
	stream->uploads--;
	shrink_if_at_rest(stream);
}

static void complete(struct gb_stream *stream, uint64_t serial)
{
	const uint64_t previous = stream->completed;

	if (serial <= previous)
		return;

	gb_completion_retire(&stream->completion, serial);
	while (stream->completed < serial)
		stream->sealed_bytes -= stream->sizes[++stream->completed % GB_SERIAL_SLOTS];
	shrink_if_at_rest(stream);
	stream->host.completed(stream->host.device, previous);
}

static int status_of(const struct gb_stream *stream, int result)
{
	return stream->stopped ? -ENODEV : result;
}

static int conclude_wait(struct gb_stream *stream, uint64_t serial, int result)
{
	if (result == 0)
		complete(stream, serial);
	else if (result != -ETIME)
		stream->host.failed(stream->host.device);
	return status_of(stream, result);
}

int gb_stream_poll(struct gb_stream *stream)
{
	struct gb_engine *engine = stream->engine;
	int result = status_of(stream, 0);

	while (result == 0 && stream->completed < stream->submitted) {
		const uint64_t serial = stream->completed + 1;

		result = conclude_wait(stream, serial, engine->ops->wait(engine, serial, 0));
	}
	return result == -ETIME ? 0 : result;
}

/* A small submission ends sooner than a thread falls asleep and wakes, so look a few times first. */
static int spin_then_sleep(struct gb_engine *engine, uint64_t serial, int64_t deadline)
{
	int64_t next = gb_now();

	for (int look = 0; look < SPIN_LOOKS && next + SPIN_INTERVAL < deadline; look++) {
		int result;

		next += SPIN_INTERVAL;
		while (gb_now() < next)
			sched_yield();

		result = engine->ops->wait(engine, serial, 0);
		if (result != -ETIME)
			return result;
	}
	return engine->ops->wait(engine, serial, deadline);
}

static int wait_for_submitted(struct gb_stream *stream, uint64_t serial, int64_t deadline)
{
	int result;

	if (stream->stopped || serial <= stream->completed)
		return status_of(stream, 0);

	gb_monitor_unlock(stream->monitor);
	result = spin_then_sleep(stream->engine, serial, deadline);
	gb_monitor_lock(stream->monitor);
	return conclude_wait(stream, serial, result);
}

void gb_stream_notice(struct gb_stream *stream, uint64_t serial)
{
	/* A point carries no error, so the engine has the last word. It may be a moment late. */
	if (gb_stream_poll(stream) == 0 && serial > stream->completed)
		gb_completion_watch_again(&stream->completion, gb_min(serial, stream->submitted));
}

void gb_stream_watch(struct gb_stream *stream, uint64_t serial)
{
	if (stream->stopped)
		return;

	stream->watched = gb_max(stream->watched, serial);
	gb_completion_watch(&stream->completion, gb_min(serial, stream->submitted));
}

/* ---- Submission */

/* Closes the open batch, so that other threads can record while this one submits. */
static struct gb_batch *seal(struct gb_stream *stream)
{
	struct gb_batch *batch = stream->open;

	stream->open = stream->spare;
	stream->spare = batch;
	gb_batch_follow(stream->open, batch);

	stream->sizes[++stream->sealed % GB_SERIAL_SLOTS] = batch->size;
	stream->sealed_bytes += batch->size;
	stream->flush_wanted = false;
	return batch;
}

static void clean_staging(const struct gb_batch *batch)
{
	for (const struct gb_use *use = batch->uses; use < batch->uses + batch->use_count; use++) {
		if (use->memory->needs_cleaning && use->access == GB_READ)
			gb_memory_clean(use->memory);
	}
}

/* False if another party could not see that the work is unfinished. */
static bool add_fence(const struct gb_batch *batch, int sync_file)
{
	for (const struct gb_use *use = batch->uses; use < batch->uses + batch->use_count; use++) {
		if (use->implicit &&
		    (sync_file < 0 ||
		     !gb_dmabuf_add_fence(use->memory->fd, use->access, sync_file)))
			return false;
	}
	return true;
}

static void submit(struct gb_stream *stream)
{
	struct gb_engine *engine = stream->engine;
	struct gb_batch *batch = seal(stream);
	const uint64_t serial = stream->sealed;
	int sync_file = -1;
	bool fenced;
	int result;

	stream->submitting = true;
	gb_monitor_unlock(stream->monitor);
	clean_staging(batch);
	result = engine->ops->submit(engine, batch, serial, &sync_file);
	fenced = result == 0 && add_fence(batch, sync_file);
	gb_monitor_lock(stream->monitor);
	stream->submitting = false;
	gb_monitor_wake(stream->monitor);
	if (result < 0) {
		stream->host.failed(stream->host.device);
		return;
	}

	stream->submitted = serial;
	stream->submission_count++;
	stream->barrier_count += batch->barrier_count;
	if (!fenced && engine->promises_implicit_sync)
		stream->unfenced = serial;
	gb_completion_add(&stream->completion, sync_file);
	/* Staging shrinks when the engine is seen to rest. */
	if (stream->watched >= serial || stream->staging.held > GB_RESTING_STAGING)
		gb_stream_watch(stream, serial);
}

static int flush_to(struct gb_stream *stream, uint64_t serial, int64_t deadline)
{
	int result = 0;

	while (result == 0 && stream->submitted < serial && gb_stream_poll(stream) == 0) {
		if (stream->submitting)
			result = gb_monitor_sleep(stream->monitor, deadline) ? 0 : -ETIME;
		else if (stream->submitted - stream->completed == GB_MAX_IN_FLIGHT)
			result = wait_for_submitted(stream, stream->completed + 1, deadline);
		else
			submit(stream);
	}
	if (result == -ETIME)
		gb_stream_want(stream, serial);
	return status_of(stream, result);
}

int gb_stream_flush(struct gb_stream *stream, int64_t deadline)
{
	return flush_to(stream, gb_stream_last_serial(stream), deadline);
}

int gb_stream_wait(struct gb_stream *stream, uint64_t serial, int64_t deadline)
{
	const int result = flush_to(stream, serial, deadline);

	return result < 0 ? result : wait_for_submitted(stream, serial, deadline);
}

int gb_stream_publish(struct gb_stream *stream)
{
	const int result = gb_stream_flush(stream, GB_NEVER);

	return result < 0 ? result : wait_for_submitted(stream, stream->unfenced, GB_NEVER);
}

void gb_stream_drain(struct gb_stream *stream)
{
	while (stream->submitting)
		gb_monitor_sleep(stream->monitor, GB_NEVER);

	gb_monitor_unlock(stream->monitor);
	stream->engine->ops->drain(stream->engine);
	gb_monitor_lock(stream->monitor);

	seal(stream);
	stream->submitted = stream->sealed;
	complete(stream, stream->sealed);
	gb_staging_finish(&stream->staging);
}

/* ---- Recording */

static struct gb_tracking track(const struct gb_span *span, const struct gembuf_region *regions,
				size_t count, enum gb_access side)
{
	struct gb_extent extent;

	if (!span || !span->history)
		return (struct gb_tracking){ .memory = span ? span->memory : NULL };

	extent = gb_span_extent_in_object(span, gb_regions_extent(regions, count, side));
	return (struct gb_tracking){ span->memory, &span->history->hazards, extent,
				     span->implicit };
}

static void begin_group(struct gb_stream *stream, const struct gb_span *source,
			const struct gb_span *destination, const struct gembuf_region *regions,
			size_t count)
{
	const struct gb_tracking from = track(source, regions, count, GB_READ);
	const struct gb_tracking to = track(destination, regions, count, GB_WRITE);

	gb_batch_begin(stream->open, &from, &to);
	if (source && source->history)
		source->history->serials[GB_READ] = gb_stream_open_serial(stream);
	if (destination->history)
		destination->history->serials[GB_WRITE] = gb_stream_open_serial(stream);
}

void gb_stream_record(struct gb_stream *stream, const struct gb_span *source,
		      const struct gb_span *destination, const struct gb_pieces *pieces,
		      bool disjoint)
{
	bool in_group = false;

	for (size_t i = 0; i < pieces->count && !stream->stopped;) {
		struct gembuf_region region = pieces->regions[i];

		if (gb_batch_room(stream->open, stream->max_rows) < region.rows) {
			gb_stream_flush(stream, GB_NEVER);
			in_group = false;
			continue;
		}
		if (!in_group)
			begin_group(stream, source, destination, &pieces->regions[i],
				    disjoint ? pieces->count - i : 1);
		in_group = disjoint;

		region.source_offset += source ? source->offset : 0;
		region.destination_offset += destination->offset;
		gb_batch_add(stream->open, &region);
		i++;
	}
}

uint64_t gb_stream_hand_over(struct gb_stream *stream, const struct gb_span *span,
			     const struct gb_handover *handover)
{
	while (!stream->stopped &&
	       (stream->open->wait.semaphore || gb_batch_room(stream->open, stream->max_rows) == 0))
		gb_stream_flush(stream, GB_NEVER);
	if (stream->stopped)
		return 0;

	/* Others learn of the program's work from the fence of the submission that awaits it. */
	gb_batch_hand_over(stream->open, span->memory, span->implicit && handover->wait.semaphore,
			   handover);
	span->history->serials[handover->access] = gb_stream_open_serial(stream);
	if (handover->wait.semaphore) {
		stream->last_wait = handover->wait;
		stream->last_wait_serial = gb_stream_open_serial(stream);
	}
	return gb_stream_open_serial(stream);
}

bool gb_stream_join_wait(struct gb_stream *stream, struct gb_history *history,
			 const struct gb_handover *handover)
{
	uint64_t *serial = &history->serials[handover->access];

	if (stream->last_wait.semaphore != handover->wait.semaphore ||
	    stream->last_wait.value != handover->wait.value)
		return false;
	/* Once that wait is over, the handle may stand for a new semaphore. */
	if (gb_stream_poll(stream) < 0 || stream->last_wait_serial <= stream->completed)
		return false;

	*serial = gb_max(*serial, stream->last_wait_serial);
	return true;
}

int gb_stream_reserve(struct gb_stream *stream, uint64_t size, enum gb_access access,
		      struct gb_stage *out)
{
	struct gb_staging *staging = &stream->staging;
	bool may_grow = true;

	while (!stream->stopped) {
		if (gb_staging_reserve(staging, size, access, stream->completed, out))
			return 0;

		if (may_grow)
			may_grow = gb_staging_grow(staging);
		else if (stream->completed < gb_stream_last_serial(stream))
			gb_stream_wait(stream, stream->completed + 1, GB_NEVER);
		else /* Other threads are filling all of it. */
			gb_monitor_sleep(stream->monitor, GB_NEVER);
	}
	return -ENODEV;
}

void gb_stream_release(struct gb_stream *stream, const struct gb_stage *stage, uint64_t serial)
{
	gb_staging_release(stage, serial);
	gb_monitor_wake(stream->monitor);
}
