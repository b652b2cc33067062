/* SPDX-License-Identifier: MIT */
#include "engine/batch.h"

#include <stdlib.h>

void gb_batch_reset(struct gb_batch *batch)
{
	batch->command_count = 0;
	batch->use_count = 0;
	batch->barrier_count = 0;
	gb_hazard_log_start_epoch(&batch->log);
}

struct gb_batch *gb_batch_create(void)
{
	/* Not calloc: the arrays stay untouched, and so cost no memory, until they are used. */
	struct gb_batch *batch = malloc(sizeof(*batch));

	if (batch) {
		gb_hazard_log_init(&batch->log);
		gb_batch_reset(batch);
	}
	return batch;
}

bool gb_batch_is_full(const struct gb_batch *batch)
{
	return batch->command_count == GB_BATCH_COMMANDS || batch->use_count + 2 > GB_BATCH_USES ||
	       batch->log.interval_count + 2 > GB_HAZARD_INTERVALS;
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
	const bool barrier = gb_hazards_conflict(&batch->log, source.hazards, GB_READ,
						 command->source_offset, size) ||
			     gb_hazards_conflict(&batch->log, destination.hazards, GB_WRITE,
						 command->destination_offset, size);

	if (barrier) {
		batch->barrier_count++;
		gb_hazard_log_start_epoch(&batch->log);
	}

	gb_hazards_note(&batch->log, source.hazards, GB_READ, command->source_offset, size);
	gb_hazards_note(&batch->log, destination.hazards, GB_WRITE, command->destination_offset,
			size);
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
