/* SPDX-License-Identifier: MIT */
/* What a device costs to start and to keep, for each engine, in a process of its own. */
#include <errno.h>
#include <poll.h>
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>
#include <unistd.h>

#include "bench.h"
#include "tool/device.h"
#include "tool/isolate.h"

#define IDLE_ROUND_TIMES 50
#define SETTLE_ROUND_TIMES 5

struct footprint {
	struct device_settings settings;
	int round_ms;
	bool unavailable;
	bool failed;
	double start_up;
	double resident;
	double wake_ups;
};

/* Negative if /proc does not say. */
static double resident_bytes(void)
{
	FILE *file = fopen("/proc/self/statm", "re");
	char line[128];

	if (!file)
		return -1;

	const char *second_field = fgets(line, sizeof(line), file) ? strchr(line, ' ') : NULL;
	fclose(file);
	return second_field ? strtod(second_field, NULL) * getpagesize() : -1;
}

static void observe_start_up(void *state)
{
	struct footprint *footprint = state;
	struct gembuf_device *device = NULL;
	const double resident = resident_bytes();
	const int64_t start = now();
	const int result = device_open(&footprint->settings, &device);

	footprint->start_up = (double)(now() - start);
	footprint->resident = resident < 0 ? -1 : resident_bytes() - resident;
	footprint->unavailable = result == -EOPNOTSUPP;
	footprint->failed = result < 0 && !footprint->unavailable;
	if (result < 0)
		note("%s", gembuf_last_error());
	gembuf_device_unref(device);
}

/* A thread that wakes has to sleep again, and the kernel counts that. */
static long switches_of_other_threads(void)
{
	struct rusage process;
	struct rusage thread;

	getrusage(RUSAGE_SELF, &process);
	getrusage(RUSAGE_THREAD, &thread);
	return process.ru_nvcsw - thread.ru_nvcsw;
}

static double count_wake_ups(struct gembuf_device *device, int round_ms)
{
	struct pollfd fd = { .fd = gembuf_device_get_fd(device), .events = POLLIN };

	poll(NULL, 0, SETTLE_ROUND_TIMES * round_ms);
	const long switches = switches_of_other_threads();
	const bool readable = poll(&fd, 1, IDLE_ROUND_TIMES * round_ms) > 0;
	return (double)(switches_of_other_threads() - switches + readable);
}

/* The device has worked through its engine and an event loop before it is left alone. */
static void observe_idle(void *state)
{
	struct footprint *footprint = state;
	struct job job = { 0 };

	observe_start_up(footprint);
	if (footprint->unavailable || footprint->failed)
		return;
	backend_open(&job.backend, &contestant_forced, &footprint->settings);
	job.backend.event_loop = true;
	if (!job.backend.failed)
		job_prepare(&job, SMALL_SIZE);
	if (!job.backend.failed)
		job_round_trip(&job, job.target, SMALL_SIZE);
	if (!job.backend.failed)
		footprint->wake_ups = count_wake_ups(job.backend.device, footprint->round_ms);
	footprint->failed = job.backend.failed;
	job_release(&job);
	backend_close(&job.backend);
}

/* False if there is nothing to report; footprint->failed then says whether that is an error. */
static bool observe(const struct bench *bench, const char *engine, void (*work)(void *state),
		    struct footprint *footprint)
{
	char reason[REASON_SIZE];

	*footprint = (struct footprint){
		.settings = bench->settings->device,
		.round_ms = (int)bench->settings->round_ms,
	};
	if (!part_allowed(&footprint->settings, GEMBUF_PART_ENGINE, engine))
		return false;
	footprint->settings.parts[GEMBUF_PART_ENGINE] = engine;
	if (!run_isolated(work, footprint, sizeof(*footprint), reason)) {
		note("engine %s: %s", engine, reason);
		footprint->failed = true;
	}
	return !footprint->failed && !footprint->unavailable;
}

static bool report_start_up(struct bench *bench, const char *engine)
{
	const size_t rounds = bench->settings->rounds;
	struct footprint footprint;
	double times[MAX_ROUNDS];
	double sizes[MAX_ROUNDS];
	bool has_sizes = true;

	for (size_t i = 0; i < rounds; i++) {
		if (!observe(bench, engine, observe_start_up, &footprint))
			return !footprint.failed;
		times[i] = footprint.start_up;
		sizes[i] = footprint.resident;
		has_sizes &= footprint.resident >= 0;
	}
	results_add(&bench->results, engine, "time", UNIT_NANOSECONDS, times, rounds);
	if (has_sizes)
		results_add(&bench->results, engine, "resident", UNIT_BYTES, sizes, rounds);
	return true;
}

static bool report_idle(struct bench *bench, const char *engine)
{
	struct footprint footprint;

	if (observe(bench, engine, observe_idle, &footprint))
		results_add(&bench->results, engine, "wake-ups", UNIT_COUNT, &footprint.wake_ups,
			    1);
	return !footprint.failed;
}

static enum status for_each_engine(struct bench *bench,
				   bool (*report)(struct bench *bench, const char *engine))
{
	for (size_t i = 0; gembuf_get_part_name(GEMBUF_PART_ENGINE, i); i++) {
		if (!report(bench, gembuf_get_part_name(GEMBUF_PART_ENGINE, i)))
			return STATUS_FAILED;
	}
	return STATUS_OK;
}

enum status measure_start_up(struct bench *bench, const struct row *row)
{
	(void)row;
	return for_each_engine(bench, report_start_up);
}

enum status measure_idle(struct bench *bench, const struct row *row)
{
	(void)row;
	return for_each_engine(bench, report_idle);
}
