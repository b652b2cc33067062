/* SPDX-License-Identifier: MIT */
/*
 * A write, copy or clear on its way. Most run at once, on the caller's stack,
 * and never claim anything. One that must wait is parked on the heap.
 */
#ifndef GB_JOB_H
#define GB_JOB_H

#include "core/backing.h"

/* A write has data, a copy has a source, and a clear has neither. */
struct gb_operation {
	struct gb_span destination;
	struct gb_span source;
	const uint8_t *data;
	const struct gembuf_region *regions;
	size_t region_count;
	uint64_t size; /* of all regions; not 0 */
};

struct gb_job {
	struct gb_operation operation;
	bool claimed;
	bool running;
	bool on_heap;
	/* The rest is set only once it is claimed. */
	bool urgent; /* no later call is sure to submit it */
	bool pays_for_source;
	unsigned int blocks; /* reasons why it cannot run yet */
	uint64_t cost; /* towards the parking budget */
	struct gb_claim claims[GB_ACCESS_COUNT];
	struct gb_list link; /* in the queue's jobs */
	struct gb_hook hook; /* among the ready jobs, or waiting for implicit fences */
};

/*
 * Runs the job's operation now, or parks a copy. No job may be running on its
 * backings. May unlock for a while.
 */
int gb_job_submit(struct gembuf_device *device, struct gb_job *job);

/* A copy of whole storage that can be started later without failing. Free it, or start it. */
struct gb_job *gb_job_prepare_copy(const struct gb_span *source, const struct gb_span *destination,
				   uint64_t size);
void gb_job_start(struct gembuf_device *device, struct gb_job *job);

/* Keeps the job's place and its backings, so that it can go on without the lock. */
void gb_job_hold(struct gembuf_device *device, struct gb_job *job);
/* Only the job keeps its source alive now, so that counts as parked with it. */
void gb_job_charge_source(struct gembuf_device *device, struct gb_job *job);
void gb_job_unblock(struct gembuf_device *device, struct gb_job *job);
/* Ends a claimed job, whether it has run or not. */
void gb_job_end(struct gembuf_device *device, struct gb_job *job);

/* May unlock for a while. */
void gb_jobs_run_ready(struct gembuf_device *device);
void gb_jobs_drop_all(struct gembuf_device *device);
/* Whether a job that is older than the sequence number is unfinished. */
bool gb_jobs_precede(const struct gembuf_queue *queue, uint64_t sequence);

#endif
