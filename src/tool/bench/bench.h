/* SPDX-License-Identifier: MIT */
/* The benchmark: its rows, and the ways in which a row is measured. */
#ifndef TOOL_BENCH_BENCH_H
#define TOOL_BENCH_BENCH_H

#include "results.h"
#include "workloads.h"

#define MAX_CONTESTANTS 12

struct bench {
	const struct settings *settings;
	const struct contestant *contestants[MAX_CONTESTANTS];
	size_t contestant_count;
	struct results results;
};

struct row {
	const char *name;
	const char *title;
	enum status (*measure)(struct bench *bench, const struct row *row);
	unsigned int kinds; /* of enum contestant_kind */
	bool event_loop;
	const struct workload *workload;
	size_t amount;
	struct shape shape;
	/* If not 0, the row also runs with this amount and reports the ratio. */
	size_t larger_amount;
};

extern const struct row rows[];
extern const size_t row_count;

/* Runs the rows named by the operands, or all, with these contestants beside the usual ones. */
enum status bench_run(const struct settings *settings, const struct contestant *extras,
		      size_t extra_count);

/* How a job that has stopped ends its row: as a failure, or as skipped. */
enum status bench_stop_row(struct bench *bench, const struct job *job);

/* The time of one operation of the workload, in interleaved rounds. */
enum status measure_rounds(struct bench *bench, const struct row *row);
/* From a fence's signal to a map's callback, with a write of row->amount bytes between them. */
enum status measure_latency(struct bench *bench, const struct row *row);
/* How long calls on one buffer take while another thread works on row->amount bytes of others. */
enum status measure_neighbour(struct bench *bench, const struct row *row);
/* These use child processes, so they come before any row that makes a device. */
enum status measure_start_up(struct bench *bench, const struct row *row);
enum status measure_idle(struct bench *bench, const struct row *row);

#endif
