/* SPDX-License-Identifier: MIT */
#include "engine/batch.h"

#include <stdlib.h>

static void start_epoch(struct gb_batch *batch)
{
	batch->epoch++;
	batch->interval_count = 0;
}

void gb_batch_reset(struct gb_batch *batch)
{
	batch->command_count = 0;
	batch->use_count = 0;
	batch->barrier_count = 0;
	start_epoch(batch);
}

struct gb_batch *gb_batch_create(void)
{
	/* Not calloc: the arrays stay untouched, and so cost no memory, until they are used. */
	struct gb_batch *batch = malloc(sizeof(*batch));

	if (batch) {
		batch->epoch = 0;
		gb_batch_reset(batch);
	}
	return batch;
}

bool gb_batch_is_full(const struct gb_batch *batch)
{
	return batch->command_count == GB_BATCH_COMMANDS || batch->use_count + 2 > GB_BATCH_USES ||
	       batch->interval_count + 2 > GB_BATCH_COMMANDS;
}

static bool conflicts(const struct gb_batch *batch, const struct gb_hazards *hazards,
		      enum gb_access access, uint64_t start, uint64_t size)
{
	if (!hazards || hazards->epoch != batch->epoch)
		return false;
	if (gb_interval_find_overlap(hazards->touched[GB_WRITE], start, start + size))
		return true;
	return access == GB_WRITE &&
	       gb_interval_find_overlap(hazards->touched[GB_READ], start, start + size);
}

static void note_hazard(struct gb_batch *batch, struct gb_hazards *hazards, enum gb_access access,
			uint64_t start, uint64_t size)
{
	struct gb_interval *interval;

	if (!hazards)
		return;
	if (hazards->epoch != batch->epoch)
		*hazards = (struct gb_hazards){ .epoch = batch->epoch };

	interval = &batch->intervals[batch->interval_count++];
	interval->start = start;
	interval->end = start + size;
	gb_interval_insert(&hazards->touched[access], interval);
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

static bool continues(const struct gb_command *last, const struct gb_command *next)
{
	return last->source == next->source && last->destination == next->destination &&
	       last->destination_offset + last->size == next->destination_offset &&
	       (!next->source || last->source_offset + last->size == next->source_offset);
}

void gb_batch_add(struct gb_batch *batch, const struct gb_command *command,
		  struct gb_tracking source, struct gb_tracking destination)
{
	const uint64_t size = command->size;
	const size_t count = batch->command_count;
	const bool barrier =
		conflicts(batch, source.hazards, GB_READ, command->source_offset, size) ||
		conflicts(batch, destination.hazards, GB_WRITE, command->destination_offset, size);

	if (barrier) {
		batch->barrier_count++;
		start_epoch(batch);
	}

	note_hazard(batch, source.hazards, GB_READ, command->source_offset, size);
	note_hazard(batch, destination.hazards, GB_WRITE, command->destination_offset, size);
	if (command->source)
		note_use(batch, command->source, GB_READ, source.implicit);
	note_use(batch, command->destination, GB_WRITE, destination.implicit);

	if (!barrier && count > 0 && continues(&batch->commands[count - 1], command)) {
		batch->commands[count - 1].size += size;
		return;
	}

	batch->commands[count] = *command;
	batch->commands[count].barrier_before = barrier;
	batch->command_count++;
}
