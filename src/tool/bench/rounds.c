/* SPDX-License-Identifier: MIT */
/* Times a workload. The contestants take turns, so that a noisy moment hits them all alike. */
#include <stdlib.h>
#include <time.h>

#include "bench.h"

/* The CPU's time is that of all threads, so a second thread or a spin shows in it. */
enum clock {
	ELAPSED,
	CPU,
	CLOCK_COUNT,
};

static const struct {
	const char *alone;
	const char *smaller;
	const char *larger;
	const char *ratio;
} metrics[CLOCK_COUNT] = {
	[ELAPSED] = { "time", "smaller", "larger", "ratio" },
	[CPU] = { "cpu", "cpu-smaller", "cpu-larger", "cpu-ratio" },
};

struct entry {
	struct job job;
	double samples[CLOCK_COUNT][MAX_ROUNDS];
};

static int64_t cpu_time(void)
{
	struct timespec time;

	clock_gettime(CLOCK_PROCESS_CPUTIME_ID, &time);
	return time.tv_sec * SECOND + time.tv_nsec;
}

static bool start_job(struct job *job, const struct bench *bench, const struct row *row,
		      const struct contestant *contestant, size_t amount)
{
	job->workload = row->workload;
	job->amount = amount;
	job->shape = row->shape;
	backend_open(&job->backend, contestant, &bench->settings->device);
	job->backend.event_loop = row->event_loop;
	if (!job->backend.failed)
		job->workload->prepare(job);
	return !job->backend.failed;
}

static void drain(struct job *job)
{
	if (!job->workload->never_idle)
		job->backend.ops->finish(&job->backend);
}

/* Stores the nanoseconds for one operation. Work that was put off is finished inside the timing. */
static void run_round(struct entry *entry, size_t sample, int64_t duration)
{
	struct job *job = &entry->job;

	/* The previous contestant has just emptied the caches. */
	job->workload->step(job);
	drain(job);

	const uint64_t done = job->done;
	const int64_t cpu_start = cpu_time();
	const int64_t start = now();
	while (!job->backend.failed && (job->done == done || now() - start < duration))
		job->workload->step(job);
	drain(job);
	const int64_t elapsed = now() - start;
	const int64_t cpu = cpu_time() - cpu_start;

	if (job->backend.failed)
		return;
	entry->samples[ELAPSED][sample] = (double)elapsed / (double)(job->done - done);
	entry->samples[CPU][sample] = (double)cpu / (double)(job->done - done);
	if (job->workload->verify)
		job->workload->verify(job);
}

/* These return the job that has stopped, or NULL. */
static const struct job *run_rounds(const struct settings *settings, struct entry *entries,
				    size_t count)
{
	/* Round 0 faults the pages in and fills the pools; the next overwrites its samples. */
	for (size_t round = 0; round <= settings->rounds; round++) {
		for (size_t turn = 0; turn < count; turn++) {
			struct entry *entry = &entries[(round + turn) % count];

			run_round(entry, round ? round - 1 : 0, settings->round_ms * MILLISECOND);
			if (entry->job.backend.failed)
				return &entry->job;
		}
	}
	return NULL;
}

static const struct job *start_jobs(const struct bench *bench, const struct row *row,
				    struct entry *entries, size_t *count)
{
	const size_t amounts[] = { row->amount, row->larger_amount };

	for (size_t i = 0; i < bench->contestant_count; i++) {
		if (!(bench->contestants[i]->kind & row->kinds))
			continue;
		for (size_t size = 0; size < (row->larger_amount ? 2 : 1); size++) {
			struct job *job = &entries[(*count)++].job;

			if (!start_job(job, bench, row, bench->contestants[i], amounts[size]))
				return job;
		}
	}
	return NULL;
}

static void report(struct bench *bench, const struct entry *entry, const char *metric,
		   enum unit unit, double *samples)
{
	results_add(&bench->results, entry->job.backend.contestant->name, metric, unit, samples,
		    bench->settings->rounds);
}

static void report_growth(struct bench *bench, struct entry *smaller, struct entry *larger,
			  enum clock clock)
{
	double ratios[MAX_ROUNDS];

	for (size_t i = 0; i < bench->settings->rounds; i++)
		ratios[i] = larger->samples[clock][i] / smaller->samples[clock][i];
	report(bench, smaller, metrics[clock].smaller, UNIT_NANOSECONDS, smaller->samples[clock]);
	report(bench, larger, metrics[clock].larger, UNIT_NANOSECONDS, larger->samples[clock]);
	report(bench, larger, metrics[clock].ratio, UNIT_RATIO, ratios);
}

static void report_entries(struct bench *bench, const struct row *row, struct entry *entries,
			   size_t count)
{
	for (size_t i = 0; i < count; i += row->larger_amount ? 2 : 1) {
		for (enum clock clock = 0; clock < CLOCK_COUNT; clock++) {
			if (row->larger_amount)
				report_growth(bench, &entries[i], &entries[i + 1], clock);
			else
				report(bench, &entries[i], metrics[clock].alone, UNIT_NANOSECONDS,
				       entries[i].samples[clock]);
		}
	}
}

enum status measure_rounds(struct bench *bench, const struct row *row)
{
	struct entry *entries = calloc(2 * bench->contestant_count, sizeof(*entries));
	enum status status = STATUS_OK;
	size_t count = 0;

	if (!entries)
		return fail_errno("allocate", "the samples");

	const struct job *stopped = start_jobs(bench, row, entries, &count);
	if (!stopped)
		stopped = run_rounds(bench->settings, entries, count);
	if (stopped)
		status = bench_stop_row(bench, stopped);
	else
		report_entries(bench, row, entries, count);

	for (size_t i = 0; i < count; i++) {
		job_release(&entries[i].job);
		backend_close(&entries[i].job.backend);
	}
	free(entries);
	return status;
}
