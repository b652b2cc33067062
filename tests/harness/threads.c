/* SPDX-License-Identifier: MIT */
/* The library's threads, as /proc shows them. */
#include "harness.h"

#include <dirent.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

struct thread_totals {
	unsigned int threads;
	unsigned int awake;
	unsigned int open_to_signals;
	uint64_t switches;
};

static void add_thread(struct thread_totals *totals, const char *id)
{
	char line[300];

	snprintf(line, sizeof(line), "/proc/self/task/%s/status", id);

	FILE *status = fopen(line, "re");

	if (!status)
		return;
	if (fgets(line, sizeof(line), status) && strstr(line, "gembuf")) {
		totals->threads++;
		while (fgets(line, sizeof(line), status)) {
			const char *value = strchr(line, ':');

			if (strstr(line, "ctxt_switches:"))
				totals->switches += strtoull(value + 1, NULL, 10);
			if (strstr(line, "State:"))
				totals->awake += !strstr(value, "sleeping");
			if (strstr(line, "SigBlk:"))
				totals->open_to_signals +=
					!(strtoull(value + 1, NULL, 16) >> (SIGTERM - 1) & 1);
		}
	}
	fclose(status);
}

/* The library's threads are those with its name. */
static struct thread_totals library_threads(void)
{
	struct thread_totals totals = { 0 };
	DIR *tasks = opendir("/proc/self/task");

	expect(tasks);
	for (const struct dirent *task = readdir(tasks); task; task = readdir(tasks))
		add_thread(&totals, task->d_name);
	closedir(tasks);
	expect_at_least(totals.threads, 1);
	return totals;
}

bool library_sleeps_through(int64_t duration)
{
	const struct thread_totals before = library_threads();
	const uint64_t wake_ups = test_stat(GEMBUF_STAT_WAITER_WAKEUPS);

	sleep_ns(duration);

	const struct thread_totals after = library_threads();

	return before.awake + after.awake == 0 && after.switches == before.switches &&
	       test_stat(GEMBUF_STAT_WAITER_WAKEUPS) == wake_ups;
}

unsigned int count_library_threads_open_to_signals(void)
{
	return library_threads().open_to_signals;
}
