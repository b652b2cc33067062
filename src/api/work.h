/* SPDX-License-Identifier: MIT */
/* An operation with a place in the order of each object that it touches. */
#ifndef GB_WORK_H
#define GB_WORK_H

#include "api/implicit.h"

/* A blit has a source and a target for each plane, and may go through a temporary. */
#define GB_MAX_TRANSFERS (2 * GEMBUF_MAX_PLANES)
#define GB_MAX_USES (2 * GEMBUF_MAX_PLANES + 1)

struct gb_work;

struct gb_work_use {
	struct gb_view *view;
	enum gb_access access;
	struct gb_snapshot *snapshot;
	/* The rest is set when the work starts. */
	struct gb_work *work;
	struct gb_list link; /* among the view's uses */
	bool has_claim; /* only the first use of an object has */
	bool is_charged; /* only the work keeps the view alive, and pays for it */
	struct gb_claim claim;
	struct gb_claim snapshot_claim;
};

/* What a piece of work will do. It borrows the views, and has a reference to each snapshot. */
struct gb_plan {
	size_t transfer_count;
	size_t use_count;
	uint64_t kept_size; /* of a temporary */
	struct gb_transfer transfers[GB_MAX_TRANSFERS];
	struct gb_work_use uses[GB_MAX_USES];
};

static inline void gb_plan_init(struct gb_plan *plan)
{
	plan->transfer_count = 0;
	plan->use_count = 0;
	plan->kept_size = 0;
}

/* Adds a transfer, and fills in the spans that it lacks. `source` may be NULL. */
void gb_plan_add(struct gb_plan *plan, struct gb_view *source, struct gb_view *destination,
		 const struct gb_transfer *transfer);
/* What it takes from the parking budget. */
uint64_t gb_plan_cost(const struct gb_plan *plan);
void gb_plan_drop_snapshots(struct gembuf_device *device, struct gb_plan *plan);

/* Does a plan that nothing blocks on this thread, and takes its snapshots. Unlocks for a while. */
void gb_work_run(struct gembuf_device *device, struct gb_plan *plan);

/*
 * Keeps a copy of the plan with its regions and data, and takes its snapshots. Unlocks for
 * much data. Start the work, or discard it. NULL, with a message, without memory.
 */
struct gb_work *gb_work_create(struct gembuf_device *device, struct gb_plan *plan);
void gb_work_discard(struct gembuf_device *device, struct gb_work *work);
/* Parks it at that cost, or hands it to the worker, or does it here if it is short. May unlock. */
void gb_work_start(struct gembuf_device *device, struct gb_work *work, uint64_t cost);

/* Drops the work on the view that was parked behind another party. Returns how much. */
int gb_work_drop_parked(struct gembuf_device *device, struct gb_view *view);
/* Unlocks until the engine has all work so far that other processes could wait for. */
void gb_work_await_unfenced(struct gembuf_device *device);
/* For the worker. */
void gb_work_finish_run(struct gembuf_device *device, struct gb_run *run);

#endif
