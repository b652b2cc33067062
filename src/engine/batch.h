/* SPDX-License-Identifier: MIT */
/* The commands of one submission, merged and with barriers only between real hazards. */
#ifndef GB_BATCH_H
#define GB_BATCH_H

#include "engine/hazards.h"

/* Fixed, so that recording cannot fail. A full batch is submitted. */
#define GB_BATCH_COMMANDS ((size_t)16384)
#define GB_BATCH_USES ((size_t)1024)

struct gb_command {
	struct gb_memory *source; /* NULL: fill with zeros */
	struct gb_memory *destination;
	uint64_t source_offset;
	uint64_t destination_offset;
	uint64_t size;
	/* Commands between two barriers are independent and may run in any order. */
	bool barrier_before;
};

struct gb_use {
	struct gb_memory *memory;
	enum gb_access access;
	bool implicit; /* the dma-buf must get the submission's fence */
};

/* How one end of a command is tracked. Staging has no hazards, so none. */
struct gb_tracking {
	struct gb_hazards *hazards;
	bool implicit;
};

struct gb_batch {
	size_t command_count;
	size_t use_count;
	size_t barrier_count;
	struct gb_use uses[GB_BATCH_USES];
	struct gb_command commands[GB_BATCH_COMMANDS];
	struct gb_hazard_log log;
};

struct gb_batch *gb_batch_create(void);
void gb_batch_reset(struct gb_batch *batch);
bool gb_batch_is_full(const struct gb_batch *batch);
/* The batch must not be full. */
void gb_batch_add(struct gb_batch *batch, const struct gb_command *command,
		  struct gb_tracking source, struct gb_tracking destination);

#endif
