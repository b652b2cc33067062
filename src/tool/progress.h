/* SPDX-License-Identifier: MIT */
/* The progress bar on stderr. */
#ifndef TOOL_PROGRESS_H
#define TOOL_PROGRESS_H

#include <stdbool.h>
#include <stdint.h>

struct progress {
	bool visible;
	uint64_t total; /* 0 if unknown */
	int64_t started;
	int64_t next_draw;
};

void progress_start(struct progress *progress, bool visible, uint64_t total);
/* Redraws at most ten times a second. */
void progress_update(struct progress *progress, uint64_t done);
void progress_finish(const struct progress *progress, uint64_t done);

#endif
