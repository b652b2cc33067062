/* SPDX-License-Identifier: MIT */
/* The commands of one submission, merged and with barriers only between real hazards. */
#ifndef GB_BATCH_H
#define GB_BATCH_H

#include "engine/hazards.h"

/* Fixed, so that recording cannot fail. A full batch is submitted. */
#define GB_BATCH_ROWS ((size_t)16384)
#define GB_BATCH_USES ((size_t)1024)

struct gb_command {
	struct gb_memory *source; /* NULL: fill with zeros */
	struct gb_memory *destination;
	struct gembuf_region region; /* not empty; a fill has one row, aligned to 4 bytes */
	/* Commands between two barriers are independent and may run in any order. */
	bool barrier_before;
};

/* What becomes of shared memory that the program's own GPU work uses. */
enum gb_loan {
	GB_LOAN_STAYS,
	GB_LEND, /* the engine keeps it acquired after the batch */
	GB_TAKE_BACK,
};

/* A value of a timeline semaphore of the program's. */
struct gb_semaphore_wait {
	uint64_t semaphore; /* 0 for none */
	uint64_t value;
};

/* The program's work on some memory begins, or is awaited. */
struct gb_handover {
	enum gb_loan loan;
	enum gb_access access;
	struct gb_semaphore_wait wait;
};

struct gb_use {
	struct gb_memory *memory;
	enum gb_access access;
	bool implicit; /* the dma-buf must get the submission's fence */
	enum gb_loan loan;
};

/* One end of some commands. */
struct gb_tracking {
	struct gb_memory *memory; /* NULL: the source of a fill */
	struct gb_hazards *hazards; /* NULL for staging, which has none */
	struct gb_extent extent; /* the bytes of the object among which they stay */
	bool implicit;
};

struct gb_batch {
	size_t command_count;
	size_t row_count;
	uint64_t size; /* the bytes that it moves */
	size_t use_count;
	size_t barrier_count;
	struct gb_semaphore_wait wait; /* comes before all its commands */
	struct gb_command group; /* what the next command starts as */
	struct gb_use uses[GB_BATCH_USES];
	struct gb_command commands[GB_BATCH_ROWS];
	struct gb_hazard_log log;
};

struct gb_batch *gb_batch_create(void);
/* Empties it, to take the commands that come after those of the other. */
void gb_batch_follow(struct gb_batch *batch, const struct gb_batch *previous);
/* How many more rows it takes, if it may have `limit`. */
size_t gb_batch_room(const struct gb_batch *batch, size_t limit);
/* Starts a group of commands that are independent of each other. There must be room. */
void gb_batch_begin(struct gb_batch *batch, const struct gb_tracking *source,
		    const struct gb_tracking *destination);
/* Adds to the group. There must be room for the region's rows. */
void gb_batch_add(struct gb_batch *batch, const struct gembuf_region *region);
/* There must be room, and the batch must have no wait yet. */
void gb_batch_hand_over(struct gb_batch *batch, struct gb_memory *memory, bool implicit,
			const struct gb_handover *handover);

#endif
