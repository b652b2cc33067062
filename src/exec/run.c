/* SPDX-License-Identifier: MIT */
#include "exec/run.h"

#include <string.h>

#include "exec/zero.h"

/* A row costs the CPU about as much as this many bytes. */
#define ROW_COST 64
/* In slices: what a call does by itself, and what a long run leaves waiting for the engine. */
#define SHORT_SLICES 8
#define PACED_SLICES 2

static struct gb_memory *source_memory(const struct gb_transfer *transfer)
{
	return transfer->source ? transfer->source->memory : NULL;
}

static struct gb_place source_place(const struct gb_transfer *transfer)
{
	if (transfer->source)
		return gb_span_place(transfer->source);
	return (struct gb_place){ .base = (uint8_t *)transfer->data };
}

/* ---- The route */

static bool has_many_rows(const struct gb_stream *stream, const struct gb_transfer *transfer)
{
	uint64_t rows = 0;

	for (size_t i = 0; i < transfer->region_count && rows <= stream->max_rows; i++)
		rows += transfer->regions[i].rows;
	return rows > stream->max_rows;
}

/* A write costs the CPU one copy either way. Vulkan does the others for nothing. */
static bool suits_cpu(const struct gb_stream *stream, const struct gb_transfer *transfer)
{
	const struct gb_memory *source = source_memory(transfer);

	if (!stream->direct)
		return false;
	if (transfer->destination->memory->prefers_engine)
		return false;
	if (transfer->data || stream->engine->ops == &gb_engine_cpu)
		return true;
	/* An engine that caps the rows pays far more for each than the CPU does. */
	if (stream->engine->max_rows && has_many_rows(stream, transfer))
		return true;
	return transfer->size <= GB_BRIEF_COPY_SIZE && !(source && source->write_combined);
}

static bool is_idle(struct gb_stream *stream, const struct gb_transfer *transfer)
{
	const uint64_t serial = gb_transfer_serial(transfer);

	/* Asking the engine may cost a system call, so a run of small operations asks once. */
	if (serial > stream->completed && serial <= stream->submitted &&
	    (stream->open->command_count == 0 || transfer->size > GB_BRIEF_COPY_SIZE))
		gb_stream_poll(stream);
	return serial <= stream->completed;
}

static bool engine_reaches(const struct gb_stream *stream, const struct gb_transfer *transfer,
			   enum gb_access side)
{
	const struct gb_span *span = side == GB_READ ? transfer->source : transfer->destination;

	if (stream->engine->copies_on_cpu && span->memory->cpu_visible &&
	    gb_memory_depends_on_brackets(span->memory))
		return false;
	if (!gb_memory_attach(span->memory))
		return false;
	return span->memory->unreached == 0 ||
	       gb_memory_reaches(span->memory,
				 span->offset + gb_regions_extent(transfer->regions,
								  transfer->region_count, side)
							.end);
}

static bool has_foreign_fence(const struct gb_stream *stream, const struct gb_span *span,
			      enum gb_access access)
{
	return span && span->implicit && gb_memory_is_fenced(span->memory, access) &&
	       !gb_completion_explains_fences(&stream->completion, span->memory->fd, access);
}

/* A fence that came after the work did. Some drivers would hold their whole queue for it. */
static bool has_later_fence(const struct gb_stream *stream, const struct gb_run *run)
{
	return run->in_slices && (has_foreign_fence(stream, run->transfer->source, GB_READ) ||
				  has_foreign_fence(stream, run->transfer->destination, GB_WRITE));
}

static bool cpu_may_touch(const struct gb_span *span)
{
	return !span || (span->memory->cpu_visible && !span->memory->may_fault);
}

static enum gb_route choose_route(struct gb_stream *stream, const struct gb_run *run)
{
	const struct gb_transfer *transfer = run->transfer;
	const struct gb_span *from = transfer->source;
	const struct gb_span *to = transfer->destination;
	const bool cpu_reaches = to->memory->writable && cpu_may_touch(to) && cpu_may_touch(from);

	if (cpu_reaches && suits_cpu(stream, transfer) && is_idle(stream, transfer))
		return GB_ROUTE_CPU;
	if (cpu_reaches && has_later_fence(stream, run))
		return GB_ROUTE_CPU;
	if (from && !engine_reaches(stream, transfer, GB_READ))
		return cpu_reaches ? GB_ROUTE_CPU : GB_ROUTE_UPLOAD;
	if (!engine_reaches(stream, transfer, GB_WRITE))
		return cpu_reaches ? GB_ROUTE_CPU : GB_ROUTE_DOWNLOAD;
	/* An engine fills only whole words, and an import may start anywhere. */
	if (transfer->data || (!from && to->offset % 4))
		return GB_ROUTE_UPLOAD;
	return GB_ROUTE_ENGINE;
}

static void count_bytes(struct gb_stream *stream, const struct gb_transfer *transfer,
			enum gb_route route)
{
	if (transfer->source)
		stream->bytes_copied += transfer->size;
	else if (transfer->data && route == GB_ROUTE_CPU)
		stream->bytes_direct += transfer->size;
	else if (transfer->data)
		stream->bytes_staged += transfer->size;
}

bool gb_transfer_is_brief(const struct gb_stream *stream, const struct gb_transfer *transfer)
{
	const struct gb_memory *source = source_memory(transfer);

	return transfer->size <= GB_BRIEF_COPY_SIZE && suits_cpu(stream, transfer) &&
	       gb_memory_is_plain(transfer->destination->memory) &&
	       (!source || gb_memory_is_plain(source)) &&
	       gb_transfer_serial(transfer) <= stream->completed;
}

static void move_whole(const struct gb_transfer *transfer)
{
	gb_move(gb_span_place(transfer->destination), source_place(transfer), transfer->regions,
		transfer->region_count, transfer->size, transfer->size);
}

void gb_transfer_at_once(struct gb_stream *stream, const struct gb_transfer *transfer)
{
	gb_transfer_zero(stream, transfer);
	count_bytes(stream, transfer, GB_ROUTE_CPU);
	move_whole(transfer);
}

/* Whether the engine has it already, and may write any of its bytes. */
static bool takes_any_write(const struct gb_memory *memory)
{
	return memory->attachment == GB_ATTACHED && memory->engine_handle &&
	       memory->unreached == 0 && (!memory->cpu_visible || memory->coherent);
}

bool gb_stage_at_once(struct gb_stream *stream, const struct gb_span *span, uint64_t offset,
		      const void *data, size_t size)
{
	struct gb_pieces write;
	struct gb_stage stage;
	struct gb_span staging;

	if (size == 0 || size > GB_MIN_STAGE_SIZE || !takes_any_write(span->memory) ||
	    gb_history_serial(span->history, GB_WRITE) != gb_stream_open_serial(stream) ||
	    gb_batch_room(stream->open, stream->max_rows) == 0 ||
	    !gb_staging_reserve(&stream->staging, size, GB_WRITE, stream->completed, &stage))
		return false;

	staging = (struct gb_span){ .memory = stage.memory, .offset = stage.offset };
	memcpy(gb_span_place(&staging).base, data, size);
	write.count = 1;
	write.size = size;
	write.regions[0] = (struct gembuf_region){ .destination_offset = offset,
						   .row_bytes = size,
						   .rows = 1 };
	gb_stream_record(stream, &staging, span, &write, true);
	gb_stream_release(stream, &stage, gb_stream_open_serial(stream));
	stream->bytes_staged += size;
	return true;
}

static bool only_cpu_reaches(const struct gb_memory *memory)
{
	return memory && memory->attachment == GB_ATTACHED && !memory->engine_handle;
}

bool gb_transfers_are_short(const struct gb_stream *stream, const struct gb_transfer *transfers,
			    size_t count)
{
	uint64_t slice = stream->slice_size;
	uint64_t size = 0;

	for (size_t i = 0; i < count; i++) {
		size += transfers[i].size;
		if (only_cpu_reaches(source_memory(&transfers[i])) ||
		    only_cpu_reaches(transfers[i].destination->memory))
			slice = GB_CPU_SLICE_SIZE;
	}
	if (size <= GB_BRIEF_COPY_SIZE)
		return true;
	return size <= SHORT_SLICES * slice &&
	       gb_stream_backlog(stream) + size <= SHORT_SLICES * stream->slice_size;
}

/* ---- Cache maintenance, once for a whole transfer */

/* The buffer's span on that side, if the CPU touches it and it needs a bracket. */
static const struct gb_span *bracketed_span(const struct gb_run *run, enum gb_access side)
{
	const struct gb_transfer *transfer = run->transfer;
	const struct gb_span *span = side == GB_READ ? transfer->source : transfer->destination;
	const enum gb_route through_staging = side == GB_READ ? GB_ROUTE_UPLOAD : GB_ROUTE_DOWNLOAD;

	if (!span || span->memory->coherent)
		return NULL;
	return run->route == GB_ROUTE_CPU || run->route == through_staging ? span : NULL;
}

static bool needs_brackets(const struct gb_run *run)
{
	return bracketed_span(run, GB_READ) || bracketed_span(run, GB_WRITE);
}

static void open_brackets(struct gb_stream *stream, struct gb_run *run)
{
	const struct gb_transfer *transfer = run->transfer;

	gb_monitor_unlock(stream->monitor);
	for (enum gb_access side = 0; side < GB_ACCESS_COUNT; side++) {
		const struct gb_span *span = bracketed_span(run, side);
		struct gb_extent range;

		if (!span)
			continue;
		range = gb_regions_extent(transfer->regions, transfer->region_count, side);
		run->brackets[side] = gb_memory_begin_access(span->memory, side,
							     gb_span_extent(span, range));
	}
	gb_monitor_lock(stream->monitor);
}

static void close_brackets(struct gb_stream *stream, const struct gb_run *run)
{
	gb_monitor_unlock(stream->monitor);
	if (bracketed_span(run, GB_WRITE))
		gb_memory_end_access(run->transfer->destination->memory, run->brackets[GB_WRITE]);
	if (bracketed_span(run, GB_READ))
		gb_memory_end_access(run->transfer->source->memory, run->brackets[GB_READ]);
	gb_monitor_lock(stream->monitor);
}

/* ---- Slices */

static void take_slice(const struct gb_stream *stream, struct gb_run *run, uint64_t limit,
		       struct gb_pieces *out)
{
	const uint64_t rows = run->route == GB_ROUTE_CPU ? GB_CPU_SLICE_SIZE / ROW_COST :
							   stream->max_rows;

	gb_cursor_gather(&run->cursor, gb_min(run->left, limit), rows, out);
	run->left -= out->size;
}

static void step_on_cpu(struct gb_stream *stream, struct gb_run *run)
{
	const struct gb_transfer *transfer = run->transfer;
	struct gb_pieces slice;

	gb_monitor_unlock(stream->monitor);
	if (run->in_slices) {
		take_slice(stream, run, GB_CPU_SLICE_SIZE, &slice);
		gb_move(gb_span_place(transfer->destination), source_place(transfer), slice.regions,
			slice.count, slice.size, transfer->size);
	} else {
		move_whole(transfer);
		run->left = 0;
	}
	gb_monitor_lock(stream->monitor);
}

static void step_on_engine(struct gb_stream *stream, struct gb_run *run)
{
	const struct gb_transfer *transfer = run->transfer;
	struct gb_pieces slice;

	take_slice(stream, run, run->in_slices ? stream->slice_size : UINT64_MAX, &slice);
	gb_stream_record(stream, transfer->source, transfer->destination, &slice,
			 transfer->disjoint);
}

/* The next slice, and as much staging. False on a stopped stream. */
static bool stage_slice(struct gb_stream *stream, struct gb_run *run, enum gb_access access,
			struct gb_pieces *slice, struct gb_stage *stage)
{
	const struct gb_cursor start = run->cursor;

	take_slice(stream, run, GB_CPU_SLICE_SIZE, slice);
	if (gb_stream_reserve(stream, slice->size, access, stage) < 0)
		return false;

	if (stage->size < slice->size) {
		run->cursor = start;
		run->left += slice->size;
		take_slice(stream, run, stage->size, slice);
	}
	return true;
}

static void step_upload(struct gb_stream *stream, struct gb_run *run)
{
	const struct gb_transfer *transfer = run->transfer;
	const bool unlocked = run->in_slices || transfer->source ||
			      transfer->size > GB_BRIEF_COPY_SIZE;
	struct gembuf_region filling[GB_MAX_PIECES];
	struct gb_pieces slice;
	struct gb_stage stage;
	struct gb_span staging;

	if (!stage_slice(stream, run, GB_WRITE, &slice, &stage))
		return;
	staging = (struct gb_span){ .memory = stage.memory, .offset = stage.offset };

	if (unlocked)
		gb_monitor_unlock(stream->monitor);
	gb_regions_pack(filling, slice.regions, slice.count, GB_WRITE);
	gb_move(gb_span_place(&staging), source_place(transfer), filling, slice.count, slice.size,
		slice.size);
	gb_regions_pack(slice.regions, slice.regions, slice.count, GB_READ);
	if (unlocked)
		gb_monitor_lock(stream->monitor);

	gb_stream_record(stream, &staging, transfer->destination, &slice, transfer->disjoint);
	gb_stream_release(stream, &stage, gb_stream_last_serial(stream));
}

static void step_download(struct gb_stream *stream, struct gb_run *run)
{
	const struct gb_transfer *transfer = run->transfer;
	struct gembuf_region emptying[GB_MAX_PIECES];
	struct gb_pieces slice;
	struct gb_stage stage;
	struct gb_span staging;

	if (!stage_slice(stream, run, GB_READ, &slice, &stage))
		return;
	staging = (struct gb_span){ .memory = stage.memory, .offset = stage.offset };

	gb_regions_pack(emptying, slice.regions, slice.count, GB_READ);
	gb_regions_pack(slice.regions, slice.regions, slice.count, GB_WRITE);
	gb_stream_record(stream, transfer->source, &staging, &slice, true);
	if (gb_stream_wait(stream, gb_stream_last_serial(stream), GB_NEVER) == 0) {
		const struct gb_extent range = { stage.offset, stage.offset + stage.size };
		struct gb_bracket bracket;

		gb_monitor_unlock(stream->monitor);
		bracket = gb_memory_begin_access(stage.memory, GB_READ, range);
		gb_move(gb_span_place(transfer->destination), gb_span_place(&staging), emptying,
			slice.count, slice.size, transfer->size);
		gb_memory_end_access(stage.memory, bracket);
		gb_monitor_lock(stream->monitor);
	}
	gb_stream_release(stream, &stage, 0);
}

/* The engine works in order, so whatever comes next waits for its whole backlog. */
static void keep_pace(struct gb_stream *stream, const struct gb_run *run)
{
	const uint64_t slice = stream->slice_size;

	/* It copies one slice while the CPU fills the next. */
	if (run->left > 0 && stream->open->size >= GB_CPU_SLICE_SIZE / 2)
		gb_stream_flush(stream, GB_NEVER);
	if (!run->in_slices && run->transfer->size <= SHORT_SLICES * slice)
		return;

	while (gb_stream_backlog(stream) > PACED_SLICES * slice &&
	       gb_stream_wait(stream, stream->completed + 1, GB_NEVER) == 0)
		continue;
}

/* The engine's earlier work on whatever the CPU will touch. */
static uint64_t serial_to_await(const struct gb_run *run)
{
	const struct gb_transfer *transfer = run->transfer;

	if (run->route == GB_ROUTE_CPU)
		return gb_transfer_serial(transfer);
	if (run->route == GB_ROUTE_DOWNLOAD)
		return gb_history_serial(transfer->destination->history, GB_WRITE);
	if (run->route == GB_ROUTE_UPLOAD && transfer->source)
		return gb_history_serial(transfer->source->history, GB_READ);
	return 0;
}

static void begin_transfer(struct gb_stream *stream, struct gb_run *run)
{
	const struct gb_transfer *transfer = run->transfer;

	gb_transfer_zero(stream, transfer);
	run->route = choose_route(stream, run);
	run->left = transfer->size;
	run->cursor = (struct gb_cursor){ .next = transfer->regions };
	stream->uploads += run->route == GB_ROUTE_UPLOAD;
	count_bytes(stream, transfer, run->route);
	gb_stream_wait(stream, serial_to_await(run), GB_NEVER);
	if (needs_brackets(run))
		open_brackets(stream, run);
}

static void move_slice(struct gb_stream *stream, struct gb_run *run)
{
	if (run->route == GB_ROUTE_CPU) {
		step_on_cpu(stream, run);
		return;
	}

	if (run->route == GB_ROUTE_ENGINE)
		step_on_engine(stream, run);
	else if (run->route == GB_ROUTE_UPLOAD)
		step_upload(stream, run);
	else
		step_download(stream, run);
	keep_pace(stream, run);
}

bool gb_run_step(struct gb_stream *stream, struct gb_run *run)
{
	if (run->route == GB_ROUTE_UNCHOSEN) {
		if (stream->stopped)
			return true;
		begin_transfer(stream, run);
	}
	if (!stream->stopped)
		move_slice(stream, run);
	if (run->left > 0 && !stream->stopped)
		return false;

	if (needs_brackets(run))
		close_brackets(stream, run);
	if (run->route == GB_ROUTE_UPLOAD)
		gb_stream_end_upload(stream);
	run->route = GB_ROUTE_UNCHOSEN;
	return ++run->transfer == run->end;
}
