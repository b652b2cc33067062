/* SPDX-License-Identifier: MIT */
/* Seeded sequences of events, given to the scheduler and to its model. */
#include "harness.h"
#include "model.h"

#include <stdlib.h>

#include "sched/sched.h"

#define SEEDS 600
#define EVENTS 400
#define MOST_CLAIMS (OBJECTS + 2 * FENCES)
#define NOBODY (-1)

enum stage {
	STAGE_ABSENT,
	STAGE_WAITING, /* blocked, or yet to come out of gb_sched_next() */
	STAGE_RUNNING,
};

/* Each has its own allocation, so that AddressSanitizer sees a link left to one that ended. */
struct job {
	struct gb_job job;
	struct gb_claim claims[MOST_CLAIMS];
	int claim_count;
	int index;
};

struct run {
	uint64_t random;
	int object_count;
	struct gb_sched sched;
	struct gb_order orders[OBJECTS];
	struct gb_fence fences[FENCES];
	struct job *jobs[JOBS];
	enum stage stages[JOBS];
	/* The job that writes beside a reader of the object, and that reader. */
	int beside[OBJECTS];
	int besides_reader[OBJECTS];
	struct model model;
};

/* How often the rarer things happened, so that a run cannot pass by doing nothing. */
static struct {
	size_t announced;
	size_t cancelled;
	size_t overtakings;
	size_t blocked_again;
} seen;

static int pick(struct run *run, int count)
{
	run->random = run->random * UINT64_C(6364136223846793005) + 1442695040888963407U;
	return (int)((run->random >> 33) % (uint64_t)count);
}

static int pick_job(struct run *run, enum stage stage)
{
	const int first = pick(run, JOBS);

	for (int i = 0; i < JOBS; i++) {
		if (run->stages[(first + i) % JOBS] == stage)
			return (first + i) % JOBS;
	}
	return NOBODY;
}

static enum gb_access access_of(bool writes)
{
	return writes ? GB_WRITE : GB_READ;
}

static int index_of(struct gb_job *job)
{
	return GB_CONTAINER_OF(job, struct job, job)->index;
}

static struct gb_claim *new_claim(struct job *job)
{
	return &job->claims[job->claim_count++];
}

static struct job *begin(struct run *run, int index)
{
	struct job *job = malloc(sizeof(*job));

	expect(job);
	job->claim_count = 0;
	job->index = index;
	gb_job_begin(&run->sched, &job->job, NULL);
	run->jobs[index] = job;
	return job;
}

/* A job that is free from the start either goes at once or is posted. */
static void admit(struct run *run, struct job *job)
{
	run->stages[job->index] = STAGE_WAITING;
	if (gb_job_is_blocked(&job->job))
		return;
	if (pick(run, 2))
		gb_job_post(&run->sched, &job->job);
	else
		run->stages[job->index] = STAGE_RUNNING;
}

static void charge(struct run *run, int index)
{
	const uint64_t cost = (uint64_t)pick(run, 1000);

	gb_job_charge(&run->jobs[index]->job, cost);
	run->model.costs[index] += cost;
}

static void await_fence(struct run *run, struct job *job, int fence)
{
	gb_job_await(&job->job, new_claim(job), &run->fences[fence]);
	run->model.waiters[fence] |= JOB_BIT(job->index);
}

static void add_job(struct run *run)
{
	const int index = pick_job(run, STAGE_ABSENT);

	if (index == NOBODY)
		return;

	struct job *job = begin(run, index);
	const int rarity = 1 + pick(run, run->object_count);

	for (int object = 0; object < run->object_count; object++) {
		struct gb_order *order = &run->orders[object];
		const bool writes = pick(run, 3) == 0;

		if (pick(run, rarity) != 0)
			continue;
		if (pick(run, 4) == 0)
			charge(run, index);
		if (pick(run, 4) == 0) {
			gb_job_observe(&job->job, new_claim(job), order, access_of(writes));
			model_observe(&run->model, index, object, writes);
		} else {
			gb_job_claim(&job->job, new_claim(job), order, access_of(writes));
			model_claim(&run->model, index, object, writes);
		}
	}
	for (int fence = 0; fence < FENCES; fence++) {
		if (pick(run, 8) == 0)
			await_fence(run, job, fence);
	}
	admit(run, job);
}

static const struct gb_claim *find_claim(const struct job *job, const struct gb_order *order)
{
	const struct gb_claim *claim = job->job.claims;

	while (claim->order != order)
		claim = claim->next_of_job;
	return claim;
}

static void add_job_beside(struct run *run)
{
	const int index = pick_job(run, STAGE_ABSENT);
	const int reader = pick_job(run, STAGE_RUNNING);
	const int object = pick(run, run->object_count);

	if (index == NOBODY || reader == NOBODY || run->beside[object] != NOBODY ||
	    !(run->model.readers[object] & JOB_BIT(reader)))
		return;

	struct job *job = begin(run, index);

	seen.overtakings += run->model.writers[object] != 0;
	gb_job_claim_beside(&job->job, new_claim(job),
			    find_claim(run->jobs[reader], &run->orders[object]));
	model_claim_beside(&run->model, index, object, reader);
	run->beside[object] = index;
	run->besides_reader[object] = reader;
	admit(run, job);
}

static void end_alone(struct run *run, int index)
{
	for (int object = 0; object < OBJECTS; object++) {
		if (run->beside[object] == index)
			run->beside[object] = NOBODY;
	}
	seen.cancelled += model_is_blocked(&run->model, index);
	gb_job_end(&run->sched, &run->jobs[index]->job);
	if (pick(run, 8) == 0)
		gb_job_end(&run->sched, &run->jobs[index]->job);
	model_end(&run->model, index);
	free(run->jobs[index]);
	run->stages[index] = STAGE_ABSENT;
}

/* A claim beside another must end first. */
static void end(struct run *run, int index)
{
	if (index == NOBODY)
		return;

	for (int object = 0; object < OBJECTS; object++) {
		if (run->beside[object] != NOBODY && run->besides_reader[object] == index)
			end_alone(run, run->beside[object]);
	}
	end_alone(run, index);
}

static void finish_job(struct run *run)
{
	end(run, pick_job(run, STAGE_RUNNING));
}

static void cancel_job(struct run *run)
{
	end(run, pick_job(run, STAGE_WAITING));
}

static void abandon_object(struct run *run)
{
	const int object = pick(run, run->object_count);

	for (int index = 0; index < JOBS; index++) {
		if (run->stages[index] == STAGE_WAITING &&
		    (model_conflicts(&run->model, object, true) & JOB_BIT(index)))
			end(run, index);
	}
}

static void block_again(struct run *run)
{
	const int index = pick_job(run, STAGE_RUNNING);

	if (index == NOBODY || run->jobs[index]->claim_count == MOST_CLAIMS)
		return;

	await_fence(run, run->jobs[index], pick(run, FENCES));
	charge(run, index);
	run->stages[index] = STAGE_WAITING;
	seen.blocked_again++;
}

static void signal_fence(struct run *run, int fence)
{
	gb_fence_signal(&run->sched, &run->fences[fence]);
	run->model.waiters[fence] = 0;
}

static void signal_any_fence(struct run *run)
{
	signal_fence(run, pick(run, FENCES));
}

/* Exactly the jobs that have become free come out, each once. */
static void take_ready_jobs(struct run *run)
{
	for (struct gb_job *job; (job = gb_sched_next(&run->sched));) {
		expect_eq(run->stages[index_of(job)], STAGE_WAITING);
		expect(!model_is_blocked(&run->model, index_of(job)));
		run->stages[index_of(job)] = STAGE_RUNNING;
		seen.announced++;
	}
	for (int index = 0; index < JOBS; index++) {
		if (run->stages[index] == STAGE_WAITING)
			expect(model_is_blocked(&run->model, index));
	}
}

static void compare_blocker(const struct run *run, int object, bool writes)
{
	const struct gb_claim *blocker = gb_order_blocker(&run->orders[object], access_of(writes));
	const uint32_t conflicts = model_conflicts(&run->model, object, writes);

	expect_eq(blocker != NULL, conflicts != 0);
	if (blocker) {
		expect(conflicts & JOB_BIT(index_of(blocker->job)));
		expect_eq(run->model.behind[index_of(blocker->job)][object] & conflicts, 0);
	}
}

static void compare(const struct run *run)
{
	for (int index = 0; index < JOBS; index++) {
		if (run->stages[index] != STAGE_ABSENT)
			expect_eq(gb_job_is_blocked(&run->jobs[index]->job),
				  model_is_blocked(&run->model, index));
	}
	for (int object = 0; object < run->object_count; object++) {
		const uint64_t charged = model_charged(&run->model, object);

		compare_blocker(run, object, false);
		compare_blocker(run, object, true);
		expect(gb_order_has_room(&run->orders[object], 7, charged + 7));
		expect(!gb_order_has_room(&run->orders[object], 8, charged + 7));
	}
}

/* With every fence signalled, finishing what runs must be enough to empty the scheduler. */
static void drain(struct run *run)
{
	for (int fence = 0; fence < FENCES; fence++)
		signal_fence(run, fence);
	for (int i = 0; i < JOBS; i++) {
		take_ready_jobs(run);
		finish_job(run);
		compare(run);
	}

	expect_eq(pick_job(run, STAGE_WAITING), NOBODY);
	expect(gb_list_is_empty(&run->sched.jobs));
	expect(!gb_sched_next(&run->sched));
	for (int object = 0; object < OBJECTS; object++) {
		expect(gb_list_is_empty(&run->orders[object].observers[GB_READ]));
		expect(gb_list_is_empty(&run->orders[object].observers[GB_WRITE]));
	}
}

static void play(uint64_t seed)
{
	static void (*const events[])(struct run * run) = {
		add_job,    add_job,	 add_job,	   add_job,
		add_job,    add_job,	 add_job_beside,   add_job_beside,
		finish_job, finish_job,	 finish_job,	   finish_job,
		cancel_job, block_again, signal_any_fence, signal_any_fence,
	};
	struct run run = { .random = seed, .object_count = 1 + (int)(seed % OBJECTS) };

	gb_sched_init(&run.sched);
	for (int object = 0; object < OBJECTS; object++) {
		gb_order_init(&run.orders[object]);
		run.beside[object] = NOBODY;
	}
	for (int fence = 0; fence < FENCES; fence++)
		gb_fence_init(&run.fences[fence]);

	for (int i = 0; i < EVENTS; i++) {
		events[pick(&run, ARRAY_SIZE(events))](&run);
		if (pick(&run, 64) == 0)
			abandon_object(&run);
		compare(&run);
		/* Not always, so that events also meet jobs which are ready and not yet taken. */
		if (pick(&run, 3) != 0)
			take_ready_jobs(&run);
	}
	drain(&run);
}

TEST(the_scheduler_agrees_with_its_model)
{
	for (unsigned int seed = 1; seed <= SEEDS; seed++) {
		test_context("seed %u", seed);
		play(seed);
	}
	expect_at_least(seen.announced, SEEDS);
	expect_at_least(seen.cancelled, SEEDS);
	expect_at_least(seen.overtakings, SEEDS);
	expect_at_least(seen.blocked_again, SEEDS);
}
