/* SPDX-License-Identifier: MIT */
#include "sched/sched.h"

void gb_sched_init(struct gb_sched *sched)
{
	gb_list_init(&sched->jobs);
	gb_list_init(&sched->ready);
	sched->sequence = 0;
}

struct gb_job *gb_sched_next(struct gb_sched *sched)
{
	struct gb_job *job = GB_LIST_FIRST(&sched->ready, struct gb_job, ready_link);

	if (job)
		gb_list_remove(&job->ready_link);
	return job;
}

void gb_order_init(struct gb_order *order)
{
	gb_list_init(&order->claims);
	gb_list_init(&order->observers[GB_READ]);
	gb_list_init(&order->observers[GB_WRITE]);
	order->first_blocked = NULL;
	order->writer = NULL;
	order->charged = 0;
}

void gb_job_begin(struct gb_sched *sched, struct gb_job *job, const struct gb_job_ops *ops)
{
	job->ops = ops;
	job->claims = NULL;
	job->sequence = ++sched->sequence;
	job->cost = 0;
	job->blocks = 0;
	gb_list_init(&job->ready_link);
	gb_list_append(&sched->jobs, &job->link);
}

void gb_job_post(struct gb_sched *sched, struct gb_job *job)
{
	gb_list_append(&sched->ready, &job->ready_link);
}

static void unblock(struct gb_sched *sched, struct gb_job *job)
{
	if (--job->blocks == 0)
		gb_job_post(sched, job);
}

static void attach(struct gb_job *job, struct gb_claim *claim, struct gb_order *order,
		   enum gb_access access)
{
	claim->job = job;
	claim->next_of_job = job->claims;
	claim->order = order;
	claim->beside = NULL;
	claim->sequence = job->sequence;
	claim->access = access;
	job->claims = claim;
	if (order)
		order->charged += job->cost;
}

static struct gb_claim *claim_at(const struct gb_order *order, struct gb_list *link)
{
	return link == &order->claims ? NULL : GB_CONTAINER_OF(link, struct gb_claim, link);
}

/* Grants the first blocked claim, if nothing before it conflicts. */
static bool grant_next(struct gb_order *order)
{
	struct gb_claim *claim = order->first_blocked;
	const struct gb_claim *before = claim_at(order, claim->link.previous);

	if (order->writer)
		return false;
	if (claim->access == GB_WRITE) {
		if (before && (before != claim->beside || claim_at(order, before->link.previous)))
			return false;
		order->writer = claim;
	}
	order->first_blocked = claim_at(order, claim->link.next);
	return true;
}

/* Puts the claim before `next`, or last. */
static void enter(struct gb_claim *claim, struct gb_claim *next)
{
	struct gb_order *order = claim->order;

	gb_list_append(next ? &next->link : &order->claims, &claim->link);
	if (order->first_blocked == next)
		order->first_blocked = claim;
	if (order->first_blocked != claim || !grant_next(order))
		claim->job->blocks++;
}

void gb_job_claim(struct gb_job *job, struct gb_claim *claim, struct gb_order *order,
		  enum gb_access access)
{
	attach(job, claim, order, access);
	enter(claim, NULL);
}

void gb_job_claim_beside(struct gb_job *job, struct gb_claim *claim, const struct gb_claim *reading)
{
	struct gb_order *order = reading->order;
	struct gb_claim *next = claim_at(order, reading->link.next);

	while (next && next->access == GB_READ)
		next = claim_at(order, next->link.next);

	attach(job, claim, order, GB_WRITE);
	claim->beside = reading;
	/* Observers rely on sequence numbers that never go down along the order. */
	if (next)
		claim->sequence = next->sequence;
	enter(claim, next);
}

void gb_job_observe(struct gb_job *job, struct gb_claim *claim, struct gb_order *order,
		    enum gb_access access)
{
	if (!gb_order_blocker(order, access))
		return;

	attach(job, claim, NULL, access);
	gb_list_append(&order->observers[access], &claim->link);
	job->blocks++;
}

void gb_job_await(struct gb_job *job, struct gb_claim *claim, struct gb_fence *fence)
{
	attach(job, claim, NULL, GB_READ);
	gb_list_append(&fence->waits, &claim->link);
	job->blocks++;
}

void gb_job_charge(struct gb_job *job, uint64_t cost)
{
	job->cost += cost;
	for (const struct gb_claim *claim = job->claims; claim; claim = claim->next_of_job) {
		if (claim->order)
			claim->order->charged += cost;
	}
}

/* Those in the list that came no later than the sequence number. */
static void release(struct gb_sched *sched, const struct gb_list *waiting, uint64_t sequence)
{
	struct gb_claim *claim;

	while ((claim = GB_LIST_FIRST(waiting, struct gb_claim, link)) &&
	       claim->sequence <= sequence) {
		gb_list_remove(&claim->link);
		unblock(sched, claim->job);
	}
}

void gb_fence_signal(struct gb_sched *sched, struct gb_fence *fence)
{
	release(sched, &fence->waits, UINT64_MAX);
}

static void leave(struct gb_sched *sched, struct gb_claim *claim)
{
	struct gb_order *order = claim->order;
	const struct gb_claim *next;

	order->charged -= claim->job->cost;
	if (order->writer == claim)
		order->writer = NULL;
	if (order->first_blocked == claim)
		order->first_blocked = claim_at(order, claim->link.next);
	gb_list_remove(&claim->link);

	while ((next = order->first_blocked) && grant_next(order))
		unblock(sched, next->job);
	for (enum gb_access access = 0; access < GB_ACCESS_COUNT; access++) {
		const struct gb_claim *blocker = gb_order_blocker(order, access);

		release(sched, &order->observers[access], blocker ? blocker->sequence : UINT64_MAX);
	}
}

void gb_job_end(struct gb_sched *sched, struct gb_job *job)
{
	for (struct gb_claim *claim = job->claims; claim; claim = claim->next_of_job) {
		if (claim->order)
			leave(sched, claim);
		else
			gb_list_remove(&claim->link);
	}
	job->claims = NULL;
	gb_list_remove(&job->ready_link);
	gb_list_remove(&job->link);
}
