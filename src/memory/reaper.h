/* SPDX-License-Identifier: MIT */
/*
 * Giving memory back to the kernel takes time in proportion to its size, so it never
 * happens under the device's lock. Calls need that lock, but for start and stop.
 */
#ifndef GB_REAPER_H
#define GB_REAPER_H

#include "util/list.h"
#include "util/monitor.h"

struct gb_trash {
	struct gb_list link;
	void (*dispose)(struct gb_trash *trash); /* runs without the lock */
};

struct gb_reaper {
	struct gb_monitor *monitor;
	struct gb_list fresh; /* what the lock's holder has discarded */
	uint64_t fresh_size;

	pthread_t thread;
	pthread_cond_t has_work;
	struct gb_list delegated;
	uint64_t delegated_size; /* totals, so that a wait ignores what comes later */
	uint64_t disposed_size;
	bool running;
};

/* Until its thread starts, whoever discards must sweep. */
void gb_reaper_init(struct gb_reaper *reaper, struct gb_monitor *monitor);
int gb_reaper_start(struct gb_reaper *reaper);
/* Disposes of everything. */
void gb_reaper_finish(struct gb_reaper *reaper);

/* The caller sweeps or delegates before it lets go of the lock. The size is not 0. */
void gb_reaper_discard(struct gb_reaper *reaper, struct gb_trash *trash, uint64_t size,
		       void (*dispose)(struct gb_trash *trash));
/* Disposes of a little here, unlocking for it, and delegates more. */
void gb_reaper_sweep(struct gb_reaper *reaper);
/* Leaves it all to the reaper's thread. */
void gb_reaper_delegate(struct gb_reaper *reaper);
/* Unlocks until no more than `size` bytes are left of what has been discarded. */
void gb_reaper_catch_up(struct gb_reaper *reaper, uint64_t size, int64_t deadline);

#endif
