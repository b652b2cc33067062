/* SPDX-License-Identifier: MIT */
/*
 * Who may go next. A state machine over objects, jobs, claims, fences and budgets: an
 * event goes in, and the jobs that it unblocks come out of gb_sched_next(). It moves no
 * byte, allocates nothing, makes no system call and takes no lock.
 */
#ifndef GB_SCHED_H
#define GB_SCHED_H

#include "util/list.h"
#include "util/rows.h"

/* What a job is for. The scheduler never looks into it. */
struct gb_job_ops;

struct gb_sched {
	struct gb_list jobs; /* oldest first */
	struct gb_list ready;
	uint64_t sequence; /* numbers jobs in call order */
};

/*
 * One object's unfinished business, like a fair reader-writer lock: a claim is granted
 * when no earlier one conflicts with it.
 */
struct gb_order {
	struct gb_list claims;
	struct gb_claim *first_blocked; /* all before it are granted */
	struct gb_claim *writer; /* the granted one, if any */
	struct gb_list observers[GB_ACCESS_COUNT];
	uint64_t charged; /* the costs of the jobs that claim it */
};

/* An event that jobs wait for. */
struct gb_fence {
	struct gb_list waits;
};

/* One thing that a job needs. The job's owner provides it, and keeps it until the job ends. */
struct gb_claim {
	struct gb_list link;
	struct gb_job *job;
	struct gb_claim *next_of_job;
	struct gb_order *order; /* NULL if it only observes or awaits */
	const struct gb_claim *beside;
	uint64_t sequence;
	enum gb_access access;
};

struct gb_job {
	const struct gb_job_ops *ops;
	struct gb_list link;
	struct gb_list ready_link;
	struct gb_claim *claims;
	uint64_t sequence;
	uint64_t cost;
	unsigned int blocks; /* claims that are not granted */
};

void gb_sched_init(struct gb_sched *sched);
/* The next job whose last block has gone, or NULL. Each comes out once for each such time. */
struct gb_job *gb_sched_next(struct gb_sched *sched);

void gb_order_init(struct gb_order *order);

/* A job that is not blocked after its claims are added may go at once, and is not announced. */
void gb_job_begin(struct gb_sched *sched, struct gb_job *job, const struct gb_job_ops *ops);
/* Takes a place that later conflicting claims wait behind. At most one for each object. */
void gb_job_claim(struct gb_job *job, struct gb_claim *claim, struct gb_order *order,
		  enum gb_access access);
/*
 * A claim to write for whoever has `reading`, another job's claim to read. It does not
 * wait for that one, nor for the claims that do. It must end first.
 */
void gb_job_claim_beside(struct gb_job *job, struct gb_claim *claim,
			 const struct gb_claim *reading);
/* Waits for the earlier claims that conflict with the access, and holds up no later one. */
void gb_job_observe(struct gb_job *job, struct gb_claim *claim, struct gb_order *order,
		    enum gb_access access);
/* May also block a job again that has come out. */
void gb_job_await(struct gb_job *job, struct gb_claim *claim, struct gb_fence *fence);
/* Announces a job that has no blocks. */
void gb_job_post(struct gb_sched *sched, struct gb_job *job);
/* Adds to the cost that counts against each object which the job claims. */
void gb_job_charge(struct gb_job *job, uint64_t cost);
/* Finishes or cancels it, whether granted or not. Harmless for one that has ended. */
void gb_job_end(struct gb_sched *sched, struct gb_job *job);

/* Releases those who wait now. The fence can be used again. */
void gb_fence_signal(struct gb_sched *sched, struct gb_fence *fence);

static inline void gb_fence_init(struct gb_fence *fence)
{
	gb_list_init(&fence->waits);
}

static inline bool gb_job_is_blocked(const struct gb_job *job)
{
	return job->blocks > 0;
}

static inline bool gb_order_has_room(const struct gb_order *order, uint64_t cost, uint64_t budget)
{
	return gb_range_fits(order->charged, cost, budget);
}

/* The earliest claim that conflicts with the access, or NULL. */
static inline struct gb_claim *gb_order_blocker(const struct gb_order *order, enum gb_access access)
{
	/* Behind readers, only a writer can be the first to be blocked. */
	if (access == GB_READ)
		return order->writer ? order->writer : order->first_blocked;
	/* NOLINTNEXTLINE(clang-analyzer-unix.Malloc): a claim is removed before it is freed */
	return GB_LIST_FIRST(&order->claims, struct gb_claim, link);
}

#endif
