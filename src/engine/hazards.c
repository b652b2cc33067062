/* SPDX-License-Identifier: MIT */
/*
 * Interval trees give the exact answer, but walking one costs more than a small
 * write. So small ranges mark their granules in a hash table, and are sorted
 * into the trees only when a later range meets a mark.
 */
#include "engine/hazards.h"

#include <string.h>

#define GRANULE_SIZE 256
#define MAX_MARKED_SIZE (4 * GB_KIB)

void gb_hazard_log_init(struct gb_hazard_log *log)
{
	memset(log->marks, 0, sizeof(log->marks));
	log->epoch = 0;
	gb_hazard_log_start_epoch(log);
}

void gb_hazard_log_start_epoch(struct gb_hazard_log *log)
{
	log->epoch++;
	log->interval_count = 0;
}

static size_t mark_index(const struct gb_hazards *hazards, uint64_t granule)
{
	return (size_t)(((uintptr_t)hazards * 97 + granule) % GB_HAZARD_MARKS);
}

static bool may_be_touched(const struct gb_hazard_log *log, const struct gb_hazards *hazards,
			   uint64_t start, uint64_t end)
{
	if (hazards->has_unmarked || end - start > MAX_MARKED_SIZE)
		return true;

	for (uint64_t granule = start / GRANULE_SIZE; granule * GRANULE_SIZE < end; granule++) {
		if (log->marks[mark_index(hazards, granule)] == (uint16_t)log->epoch)
			return true;
	}
	return false;
}

static bool overlaps(struct gb_hazards *hazards, enum gb_access access, uint64_t start,
		     uint64_t end)
{
	while (hazards->unsorted[access]) {
		struct gb_interval *interval = hazards->unsorted[access];

		hazards->unsorted[access] = interval->child[0];
		gb_interval_insert(&hazards->sorted[access], interval);
	}
	return gb_interval_find_overlap(hazards->sorted[access], start, end);
}

bool gb_hazards_conflict(const struct gb_hazard_log *log, struct gb_hazards *hazards,
			 enum gb_access access, struct gb_extent extent)
{
	const uint64_t start = extent.start;
	const uint64_t end = extent.end;

	if (!hazards || hazards->epoch != log->epoch || !may_be_touched(log, hazards, start, end))
		return false;
	return overlaps(hazards, GB_WRITE, start, end) ||
	       (access == GB_WRITE && overlaps(hazards, GB_READ, start, end));
}

void gb_hazards_note(struct gb_hazard_log *log, struct gb_hazards *hazards, enum gb_access access,
		     struct gb_extent extent)
{
	const uint64_t start = extent.start;
	const uint64_t end = extent.end;
	struct gb_interval *interval;

	if (!hazards)
		return;
	if (hazards->epoch != log->epoch)
		*hazards = (struct gb_hazards){ .epoch = log->epoch };

	interval = &log->intervals[log->interval_count++];
	interval->start = start;
	interval->end = end;
	interval->child[0] = hazards->unsorted[access];
	hazards->unsorted[access] = interval;

	if (end - start > MAX_MARKED_SIZE) {
		hazards->has_unmarked = true;
		return;
	}
	for (uint64_t granule = start / GRANULE_SIZE; granule * GRANULE_SIZE < end; granule++)
		log->marks[mark_index(hazards, granule)] = (uint16_t)log->epoch;
}
