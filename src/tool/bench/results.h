/* SPDX-License-Identifier: MIT */
/* Summarises samples and prints them, as text or JSON, while the benchmark runs. */
#ifndef TOOL_BENCH_RESULTS_H
#define TOOL_BENCH_RESULTS_H

#include "backend.h"
#include "tool/json.h"

enum unit {
	UNIT_NANOSECONDS,
	UNIT_BYTES,
	UNIT_RATIO,
	UNIT_COUNT,
};

struct results {
	bool as_json;
	struct json json;
	char skipped[REASON_SIZE];
};

void results_begin(struct results *results, const struct settings *settings,
		   const struct backend *backends, size_t count);
void results_end(struct results *results);

void results_begin_row(struct results *results, const char *name, const char *title);
void results_skip_row(struct results *results, const char *reason);
void results_end_row(struct results *results);

/*
 * The median and quartiles, and from 100 samples on the 99th percentile.
 * Sorts the samples, of which there must be at least one.
 */
void results_add(struct results *results, const char *contestant, const char *metric,
		 enum unit unit, double *samples, size_t count);

#endif
