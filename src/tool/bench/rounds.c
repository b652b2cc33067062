/* SPDX-License-Identifier: MIT */
/* Times a workload. The contestants take turns, so that a noisy moment hits them all alike. */
#include <stdlib.h>

#include "bench.h"

struct entry {
	struct job job;
	double samples[MAX_ROUNDS];
};

static bool start_job(struct job *job, const struct bench *bench, const struct row *row,
		      const struct contestant *contestant, size_t amount)
{
	job->workload = row->workload;
	job->amount = amount;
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

/* Nanoseconds for one operation. Work that was put off is finished inside the timing. */
static double run_round(struct job *job, int64_t duration)
{
	/* The previous contestant has just emptied the caches. */
	job->workload->step(job);
	drain(job);

	const uint64_t done = job->done;
	const int64_t start = now();
	while (!job->backend.failed && (job->done == done || now() - start < duration))
		job->workload->step(job);
	drain(job);
	const int64_t elapsed = now() - start;

	if (job->workload->verify && !job->backend.failed)
		job->workload->verify(job);
	return job->backend.failed ? 0 : (double)elapsed / (double)(job->done - done);
}

static bool run_rounds(const struct settings *settings, struct entry *entries, size_t count)
{
	/* Round 0 faults the pages in and fills the pools; the next overwrites its samples. */
	for (size_t round = 0; round <= settings->rounds; round++) {
		for (size_t turn = 0; turn < count; turn++) {
			struct entry *entry = &entries[(round + turn) % count];

			entry->samples[round ? round - 1 : 0] =
				run_round(&entry->job, settings->round_ms * MILLISECOND);
			if (entry->job.backend.failed)
				return false;
		}
	}
	return true;
}

static void report(struct bench *bench, const struct entry *entry, const char *metric,
		   enum unit unit, double *samples)
{
	results_add(&bench->results, entry->job.backend.contestant->name, metric, unit, samples,
		    bench->settings->rounds);
}

static void report_growth(struct bench *bench, struct entry *smaller, struct entry *larger)
{
	double ratios[MAX_ROUNDS];

	for (size_t i = 0; i < bench->settings->rounds; i++)
		ratios[i] = larger->samples[i] / smaller->samples[i];
	report(bench, smaller, "smaller", UNIT_NANOSECONDS, smaller->samples);
	report(bench, larger, "larger", UNIT_NANOSECONDS, larger->samples);
	report(bench, larger, "ratio", UNIT_RATIO, ratios);
}

enum status measure_rounds(struct bench *bench, const struct row *row)
{
	struct entry *entries = calloc(2 * bench->contestant_count, sizeof(*entries));
	size_t count = 0;
	bool good = true;

	if (!entries)
		return fail_errno("allocate", "the samples");
	for (size_t i = 0; i < bench->contestant_count && good; i++) {
		const struct contestant *contestant = bench->contestants[i];

		if (!(contestant->kind & row->kinds))
			continue;
		good = start_job(&entries[count++].job, bench, row, contestant, row->amount);
		if (good && row->larger_amount)
			good = start_job(&entries[count++].job, bench, row, contestant,
					 row->larger_amount);
	}

	good = good && run_rounds(bench->settings, entries, count);
	for (size_t i = 0; i < count; i++) {
		if (good && !row->larger_amount)
			report(bench, &entries[i], "time", UNIT_NANOSECONDS, entries[i].samples);
		else if (good && i % 2 == 0)
			report_growth(bench, &entries[i], &entries[i + 1]);
		job_release(&entries[i].job);
		backend_close(&entries[i].job.backend);
	}
	free(entries);
	return good ? STATUS_OK : STATUS_FAILED;
}
