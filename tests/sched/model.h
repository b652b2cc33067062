/* SPDX-License-Identifier: MIT */
/*
 * The scheduler's rules in their plainest form: each job has a set of what it waits for,
 * worked out when it comes. There are no queues, counts or sequence numbers.
 */
#ifndef TEST_SCHED_MODEL_H
#define TEST_SCHED_MODEL_H

#include <stdbool.h>
#include <stdint.h>

#define JOBS 32
#define OBJECTS 8
#define FENCES 3

/* Sets of jobs are masks. */
#define JOB_BIT(job) (UINT32_C(1) << (job))

struct model {
	uint32_t readers[OBJECTS];
	uint32_t writers[OBJECTS];
	uint32_t waiters[FENCES];
	/* The jobs that must end before this one has, or has seen, the object. */
	uint32_t behind[JOBS][OBJECTS];
	uint64_t costs[JOBS];
};

void model_claim(struct model *model, int job, int object, bool writes);
/* Goes before every writer that waits for the reader, and so before what waits for those. */
void model_claim_beside(struct model *model, int job, int object, int reader);
void model_observe(struct model *model, int job, int object, bool writes);
void model_end(struct model *model, int job);

/* The jobs whose claims on the object conflict with the access. */
uint32_t model_conflicts(const struct model *model, int object, bool writes);
bool model_is_blocked(const struct model *model, int job);
uint64_t model_charged(const struct model *model, int object);

#endif
