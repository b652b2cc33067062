/* SPDX-License-Identifier: MIT */
#include "engine/batch.h"

#include <stdlib.h>

static void reset(struct gb_batch *batch)
{
	batch->command_count = 0;
	batch->row_count = 0;
	batch->size = 0;
	batch->use_count = 0;
	batch->barrier_count = 0;
	batch->wait.semaphore = 0;
	gb_hazard_log_start_epoch(&batch->log);
}

struct gb_batch *gb_batch_create(void)
{
	/* Not calloc: the arrays stay untouched, and so cost no memory, until they are used. */
	struct gb_batch *batch = malloc(sizeof(*batch));

	if (batch) {
		gb_hazard_log_init(&batch->log);
		reset(batch);
	}
	return batch;
}

void gb_batch_follow(struct gb_batch *batch, const struct gb_batch *previous)
{
	/* What objects remember of the other's epochs must not pass for this one's. */
	batch->log.epoch = previous->log.epoch;
	reset(batch);
}

size_t gb_batch_room(const struct gb_batch *batch, size_t limit)
{
	if (batch->use_count + 2 > GB_BATCH_USES ||
	    batch->log.interval_count + 2 > GB_HAZARD_INTERVALS)
		return 0;
	return limit - batch->row_count;
}

static void note_use(struct gb_batch *batch, struct gb_memory *memory, enum gb_access access,
		     bool implicit)
{
	struct gb_use *use;

	if (memory->batch_use >= batch->use_count ||
	    batch->uses[memory->batch_use].memory != memory) {
		memory->batch_use = batch->use_count++;
		batch->uses[memory->batch_use] = (struct gb_use){ .memory = memory,
								  .access = GB_READ };
	}

	use = &batch->uses[memory->batch_use];
	use->implicit |= implicit;
	if (access == GB_WRITE)
		use->access = GB_WRITE;
}

void gb_batch_begin(struct gb_batch *batch, const struct gb_tracking *source,
		    const struct gb_tracking *destination)
{
	struct gb_hazard_log *log = &batch->log;
	const bool barrier = gb_hazards_conflict(log, source->hazards, GB_READ, source->extent) ||
			     gb_hazards_conflict(log, destination->hazards, GB_WRITE,
						 destination->extent);

	if (barrier) {
		batch->barrier_count++;
		gb_hazard_log_start_epoch(log);
	}

	gb_hazards_note(log, source->hazards, GB_READ, source->extent);
	gb_hazards_note(log, destination->hazards, GB_WRITE, destination->extent);
	if (source->memory)
		note_use(batch, source->memory, GB_READ, source->implicit);
	note_use(batch, destination->memory, GB_WRITE, destination->implicit);

	batch->group.source = source->memory;
	batch->group.destination = destination->memory;
	batch->group.barrier_before = barrier;
}

void gb_batch_hand_over(struct gb_batch *batch, struct gb_memory *memory, bool implicit,
			const struct gb_handover *handover)
{
	note_use(batch, memory, handover->access, implicit);
	batch->uses[memory->batch_use].loan = handover->loan;
	batch->wait = handover->wait;
}

static bool continues(const struct gb_command *last, const struct gb_command *group,
		      const struct gembuf_region *next)
{
	const struct gembuf_region *row = &last->region;

	if (group->barrier_before || row->rows > 1 || next->rows > 1)
		return false;
	return last->source == group->source && last->destination == group->destination &&
	       row->destination_offset + row->row_bytes == next->destination_offset &&
	       (!last->source || row->source_offset + row->row_bytes == next->source_offset);
}

void gb_batch_add(struct gb_batch *batch, const struct gembuf_region *region)
{
	struct gb_command *next = &batch->commands[batch->command_count];

	batch->size += gb_region_size(region);
	if (batch->command_count > 0 && continues(next - 1, &batch->group, region)) {
		next[-1].region.row_bytes += region->row_bytes;
		return;
	}

	*next = batch->group;
	next->region = *region;
	batch->group.barrier_before = false;
	batch->command_count++;
	batch->row_count += (size_t)region->rows;
}
