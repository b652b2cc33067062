/* SPDX-License-Identifier: MIT */
#include "core/execute.h"

#include <string.h>

#include "core/regions.h"
#include "memory/copy.h"

/* A large write is staged in pieces, so that the engine copies one while the CPU fills the next. */
#define PIECE_SIZE GB_MIB

/* One end of a command: a buffer's span, or a slice of staging with no backing. */
static struct gb_span span_of(const struct gb_slice *slice)
{
	return (struct gb_span){ .memory = slice->memory, .offset = slice->offset };
}

static struct gb_tracking track(const struct gb_span *span)
{
	return (struct gb_tracking){
		.hazards = span->backing ? &span->backing->hazards : NULL,
		.implicit = span->implicit,
	};
}

static int record(struct gembuf_queue *queue, const struct gb_span *from, const struct gb_span *to,
		  struct gb_run run)
{
	const struct gb_command command = {
		.source = from->memory,
		.destination = to->memory,
		.region.source_offset = from->offset + run.source,
		.region.destination_offset = to->offset + run.destination,
		.region.row_bytes = run.size,
		.region.rows = 1,
	};
	const int result = gb_queue_record(queue, &command, track(from), track(to));

	if (result < 0)
		return result;
	if (from->backing)
		from->backing->serials[GB_READ] = gb_queue_open_serial(queue);
	if (to->backing)
		to->backing->serials[GB_WRITE] = gb_queue_open_serial(queue);
	return 0;
}

static int run_on_engine(struct gembuf_queue *queue, const struct gb_operation *operation)
{
	struct gb_cursor cursor = { .region = operation->regions };
	uint64_t done = 0;
	int result = 0;

	while (result == 0 && done < operation->size) {
		const struct gb_run run = gb_cursor_next(&cursor, UINT64_MAX);

		result = record(queue, &operation->source, &operation->destination, run);
		done += run.size;
	}
	return result;
}

/* A stretch of CPU copying from one memory, or the caller's data, to another. */
struct cpu_work {
	struct gb_memory *memories[GB_ACCESS_COUNT];
	unsigned int brackets[GB_ACCESS_COUNT];
	bool unlocked;
};

static struct cpu_work begin_cpu_work(struct gembuf_device *device, struct gb_job *job,
				      struct gb_memory *from, struct gb_memory *to, uint64_t size)
{
	struct cpu_work work = { .memories = { from, to }, .unlocked = size > GB_BRIEF_COPY_SIZE };

	if (work.unlocked) {
		gb_arena_close_windows(&device->arena);
		gb_job_hold(device, job);
		gb_device_step_out(device);
	}

	for (enum gb_access access = 0; access < GB_ACCESS_COUNT; access++) {
		struct gb_memory *memory = work.memories[access];

		if (!memory || memory->coherent)
			continue;
		if (work.unlocked || memory->shared)
			work.brackets[access] = gb_memory_begin_access(memory, access);
		else
			gb_memory_open_window(memory);
	}
	return work;
}

static int end_cpu_work(struct gembuf_device *device, const struct cpu_work *work)
{
	gb_memory_end_access(work->memories[GB_WRITE], work->brackets[GB_WRITE]);
	gb_memory_end_access(work->memories[GB_READ], work->brackets[GB_READ]);
	if (work->unlocked)
		gb_device_lock(device);
	return gb_device_check(device);
}

static int wait_for(struct gembuf_device *device, struct gb_job *job, uint64_t serial)
{
	if (serial <= device->queue.completed)
		return 0;

	gb_job_hold(device, job);
	return gb_queue_wait(&device->queue, serial, GB_NEVER);
}

/* The last submission that the operation must follow. */
static uint64_t conflicting_serial(const struct gb_operation *operation)
{
	const struct gb_backing *source = operation->source.backing;

	return gb_max(gb_backing_serial(operation->destination.backing, GB_WRITE),
		      source ? gb_backing_serial(source, GB_READ) : 0);
}

static const uint8_t *source_pointer(const struct gb_operation *operation)
{
	return operation->source.memory ? gb_span_pointer(&operation->source) : operation->data;
}

static bool source_is_slow(const struct gb_operation *operation)
{
	return operation->source.memory && operation->source.memory->write_combined;
}

static int run_on_cpu(struct gembuf_device *device, struct gb_job *job)
{
	const struct gb_operation *operation = &job->operation;
	const uint8_t *from = source_pointer(operation);
	uint8_t *to = gb_span_pointer(&operation->destination);
	struct gb_cursor cursor = { .region = operation->regions };
	struct cpu_work work;
	const int result = wait_for(device, job, conflicting_serial(operation));

	if (result < 0)
		return result;

	work = begin_cpu_work(device, job, operation->source.memory, operation->destination.memory,
			      operation->size);
	for (uint64_t done = 0; done < operation->size;) {
		const struct gb_run run = gb_cursor_next(&cursor, UINT64_MAX);

		if (from)
			gb_copy(to + run.destination, from + run.source, (size_t)run.size,
				source_is_slow(operation));
		else
			memset(to + run.destination, 0, (size_t)run.size);
		done += run.size;
	}
	return end_cpu_work(device, &work);
}

static int reserve(struct gembuf_device *device, struct gb_job *job, uint64_t size,
		   struct gb_slice *out)
{
	struct gembuf_queue *queue = &device->queue;
	int result = 0;

	while (result == 0 && !gb_staging_reserve(&queue->staging, gb_min(size, PIECE_SIZE),
						  queue->completed, out)) {
		if (queue->completed < gb_queue_last_serial(queue)) {
			result = wait_for(device, job, queue->completed + 1);
		} else {
			/* Other threads are filling all of it. */
			gb_job_hold(device, job);
			gb_device_sleep(device, GB_NEVER);
			result = gb_device_check(device);
		}
	}
	return result;
}

static void release(struct gembuf_device *device, const struct gb_job *job,
		    const struct gb_slice *slice, uint64_t serial)
{
	gb_staging_release(slice, serial);
	if (job->running)
		gb_device_wake(device);
}

/* Moves the next slice->size bytes from the CPU's side into the slice, and on to the buffer. */
static int upload_piece(struct gembuf_device *device, struct gb_job *job, struct gb_cursor *cursor,
			const struct gb_slice *slice)
{
	const struct gb_operation *operation = &job->operation;
	const struct gb_span staging = span_of(slice);
	const struct cpu_work work = begin_cpu_work(device, job, operation->source.memory,
						    slice->memory, slice->size);
	struct gb_cursor filling = *cursor;
	int result;

	for (uint64_t done = 0; done < slice->size;) {
		const struct gb_run run = gb_cursor_next(&filling, slice->size - done);

		gb_copy(gb_span_pointer(&staging) + done, source_pointer(operation) + run.source,
			(size_t)run.size, source_is_slow(operation));
		done += run.size;
	}
	result = end_cpu_work(device, &work);

	for (uint64_t done = 0; result == 0 && done < slice->size;) {
		struct gb_run run = gb_cursor_next(cursor, slice->size - done);

		run.source = done;
		result = record(&device->queue, &staging, &operation->destination, run);
		done += run.size;
	}
	release(device, job, slice, gb_queue_open_serial(&device->queue));
	return result;
}

/* The other way, from a source that only the engine reaches to a target that only the CPU does. */
static int download_piece(struct gembuf_device *device, struct gb_job *job,
			  struct gb_cursor *cursor, const struct gb_slice *slice)
{
	const struct gb_operation *operation = &job->operation;
	const struct gb_span staging = span_of(slice);
	struct gb_cursor filling = *cursor;
	int result = 0;

	for (uint64_t done = 0; result == 0 && done < slice->size;) {
		struct gb_run run = gb_cursor_next(&filling, slice->size - done);

		run.destination = done;
		result = record(&device->queue, &operation->source, &staging, run);
		done += run.size;
	}
	if (result == 0)
		result = wait_for(device, job, gb_queue_open_serial(&device->queue));

	if (result == 0) {
		const struct cpu_work work = begin_cpu_work(device, job, slice->memory,
							    operation->destination.memory,
							    slice->size);

		for (uint64_t done = 0; done < slice->size;) {
			const struct gb_run run = gb_cursor_next(cursor, slice->size - done);

			gb_copy(gb_span_pointer(&operation->destination) + run.destination,
				gb_span_pointer(&staging) + done, (size_t)run.size,
				slice->memory->write_combined);
			done += run.size;
		}
		result = end_cpu_work(device, &work);
	}
	release(device, job, slice, 0);
	return result;
}

static int run_through_staging(struct gembuf_device *device, struct gb_job *job)
{
	const struct gb_operation *operation = &job->operation;
	const struct gb_backing *source = operation->source.backing;
	const bool upload = operation->destination.memory->engine_handle;
	struct gb_cursor cursor = { .region = operation->regions };
	uint64_t left = operation->size;
	int result = 0;

	if (upload && source)
		result = wait_for(device, job, gb_backing_serial(source, GB_READ));

	while (result == 0 && left > 0) {
		struct gb_slice slice;

		result = reserve(device, job, left, &slice);
		if (result < 0)
			break;

		result = upload ? upload_piece(device, job, &cursor, &slice) :
				  download_piece(device, job, &cursor, &slice);
		left -= slice.size;
		if (result == 0 && left > 0 && slice.size > GB_BRIEF_COPY_SIZE)
			result = gb_queue_flush(&device->queue);
	}
	return result;
}

static bool is_idle(struct gembuf_queue *queue, const struct gb_operation *operation)
{
	const uint64_t serial = conflicting_serial(operation);

	/* Asking the engine may cost a system call, so a run of small operations asks once. */
	if (serial > queue->completed && serial <= queue->submitted &&
	    (queue->batch->command_count == 0 || operation->size > GB_BRIEF_COPY_SIZE))
		gb_queue_poll(queue);
	return serial <= queue->completed;
}

static bool prefers_cpu(struct gembuf_device *device, const struct gb_operation *operation)
{
	if (!device->direct)
		return false;
	/* A write costs the CPU one copy either way. The engine does the others for nothing. */
	if (!operation->data && (operation->size > GB_BRIEF_COPY_SIZE || source_is_slow(operation)))
		return false;
	return is_idle(&device->queue, operation);
}

int gb_execute(struct gembuf_device *device, struct gb_job *job)
{
	const struct gb_operation *operation = &job->operation;
	const struct gb_memory *from = operation->source.memory;
	const struct gb_memory *to = operation->destination.memory;
	const bool cpu_reaches = to->cpu_visible && (!from || from->cpu_visible);
	const bool engine_reaches = to->engine_handle && (!from || from->engine_handle);

	if (from)
		device->bytes_copied += operation->size;

	if (cpu_reaches && (!engine_reaches || prefers_cpu(device, operation))) {
		device->bytes_direct += operation->data ? operation->size : 0;
		return run_on_cpu(device, job);
	}
	if (engine_reaches && !operation->data)
		return run_on_engine(&device->queue, operation);

	device->bytes_staged += operation->data ? operation->size : 0;
	return run_through_staging(device, job);
}

int gb_zero_if_needed(struct gembuf_device *device, const struct gb_span *span)
{
	const struct gb_span nothing = { 0 };
	struct gb_backing *backing = span->backing;

	if (!backing || !backing->needs_zeroing)
		return 0;

	backing->needs_zeroing = false;
	if (!span->memory->cpu_visible)
		return record(&device->queue, &nothing, span,
			      (struct gb_run){ .size = gb_round_up(backing->size, 4) });

	gb_memory_open_window(span->memory);
	memset(gb_span_pointer(span), 0, (size_t)backing->size);
	return 0;
}

int gb_zero_for(struct gembuf_device *device, const struct gb_operation *operation)
{
	struct gb_backing *target = operation->destination.backing;
	int result;

	if (operation->regions[0].rows > 0 && operation->regions[0].row_bytes == target->size)
		target->needs_zeroing = false;

	result = gb_zero_if_needed(device, &operation->destination);
	return result < 0 ? result : gb_zero_if_needed(device, &operation->source);
}
