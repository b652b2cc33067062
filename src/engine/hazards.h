/* SPDX-License-Identifier: MIT */
/* Finds the commands that need a barrier: those whose bytes conflict with an earlier one's. */
#ifndef GB_HAZARDS_H
#define GB_HAZARDS_H

#include "memory/memory.h"
#include "util/interval.h"

#define GB_HAZARD_INTERVALS ((size_t)16384)
#define GB_HAZARD_MARKS ((size_t)32768)

/* What the commands since the last barrier did to one object. Starts zeroed. */
struct gb_hazards {
	uint64_t epoch;
	struct gb_interval *sorted[GB_ACCESS_COUNT];
	struct gb_interval *unsorted[GB_ACCESS_COUNT]; /* a list through child[0] */
	bool has_unmarked;
};

/* An epoch lasts from one barrier to the next. */
struct gb_hazard_log {
	uint64_t epoch;
	size_t interval_count;
	uint16_t marks[GB_HAZARD_MARKS];
	struct gb_interval intervals[GB_HAZARD_INTERVALS];
};

void gb_hazard_log_init(struct gb_hazard_log *log);
void gb_hazard_log_start_epoch(struct gb_hazard_log *log);

/* Both take NULL for an object that has no hazards. The extent is not empty. */
bool gb_hazards_conflict(const struct gb_hazard_log *log, struct gb_hazards *hazards,
			 enum gb_access access, struct gb_extent extent);
/* Uses one of the log's intervals. */
void gb_hazards_note(struct gb_hazard_log *log, struct gb_hazards *hazards, enum gb_access access,
		     struct gb_extent extent);

#endif
