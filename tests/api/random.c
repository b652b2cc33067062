/* SPDX-License-Identifier: MIT */
/*
 * Seeded random programs against the model. GEMBUF_MODEL_SEED=N starts from
 * another seed, and GEMBUF_MODEL_RUNS=N runs that many.
 */
#include "model/model.h"
#include "steps.h"

#include <glob.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#define PROGRAM_SIZE 6000
#define THREADS 3

struct series {
	struct model_options options;
	uint64_t first_seed;
	uint64_t runs;
	struct model_totals totals;
};

static uint64_t number_from(const char *variable, uint64_t fallback)
{
	const char *value = getenv(variable);

	return value ? strtoull(value, NULL, 10) : fallback;
}

static struct series plan_series(uint64_t first_seed, size_t runs)
{
	return (struct series){
		.first_seed = number_from("GEMBUF_MODEL_SEED", first_seed),
		.runs = number_from("GEMBUF_MODEL_RUNS", test_scaled(runs)),
	};
}

static void *run_series(void *argument)
{
	struct series *series = argument;

	for (uint64_t i = 0; i < series->runs; i++) {
		const struct model_totals run = model_run_seed(test_device(), &series->options,
							       series->first_seed + i,
							       PROGRAM_SIZE);

		series->totals.accepted += run.accepted;
		series->totals.refused += run.refused;
		series->totals.excused += run.excused;
		series->totals.parked += run.parked;
		series->totals.imports += run.imports;
		series->totals.accesses += run.accesses;
		series->totals.dropped += run.dropped;
		series->totals.bytes_compared += run.bytes_compared;
	}
	return NULL;
}

static void expect_varied(const struct series *series)
{
	expect_at_least(series->totals.accepted, 300 * series->runs);
	expect_at_least(series->totals.refused, 30 * series->runs);
	expect_at_least(series->totals.parked + series->totals.excused, 20 * series->runs);
	expect_at_least(series->totals.imports, 5 * series->runs);
	expect_at_least(series->totals.accesses, series->runs);
	expect_at_least(series->totals.dropped, series->runs);
	expect_at_least(series->totals.bytes_compared, 10 * KIB * series->runs);
}

/* Those of sync_files, syncobjs and eventfds, but not of the memory that warm slabs keep. */
static size_t count_fence_descriptors(void)
{
	size_t count = 0;
	glob_t links;

	expect_eq(glob("/proc/self/fd/*", GLOB_NOSORT, NULL, &links), 0);
	for (size_t i = 0; i < links.gl_pathc; i++) {
		char target[64] = "";

		if (readlink(links.gl_pathv[i], target, sizeof(target) - 1) > 0)
			count += strstr(target, "sync") || strstr(target, "eventfd");
	}
	globfree(&links);
	return count;
}

TEST(random_programs_agree_with_plain_arrays)
{
	struct series series = plan_series(1, 20);

	/* The device opens its own when it is first asked for it. */
	expect_at_least(gembuf_device_get_fd(test_device()), 0);

	const size_t fences = count_fence_descriptors();

	run_series(&series);
	expect_varied(&series);
	finish_work();
	expect_eq(test_stat(GEMBUF_STAT_BYTES_PARKED), 0);
	expect_soon(count_fence_descriptors() <= fences);
}

static bool is_eagain(int error, void *user_data)
{
	(void)user_data;
	return error == -EAGAIN;
}

TEST(random_programs_agree_under_small_budgets)
{
	struct series series = plan_series(1001, 10);

	use_budgets(64 * KIB, 8 * KIB);
	series.options.excuse = is_eagain;
	run_series(&series);
	expect_varied(&series);
	expect_at_least(series.totals.excused, 1);
}

TEST(random_programs_agree_on_several_threads)
{
	struct series series[THREADS];
	pthread_t threads[THREADS];

	for (size_t i = 0; i < THREADS; i++) {
		series[i] = plan_series(2001, 4);
		series[i].first_seed += i * series[i].runs;
		series[i].options.concurrent = true;
		threads[i] = start_thread(run_series, &series[i]);
	}
	for (size_t i = 0; i < THREADS; i++)
		join_thread(threads[i]);
	for (size_t i = 0; i < THREADS; i++)
		expect_varied(&series[i]);
}
