/* SPDX-License-Identifier: MIT */
/* What the command line asks for. */
#ifndef TOOL_SETTINGS_H
#define TOOL_SETTINGS_H

#include <gembuf.h>

#include "common.h"

#define PART_COUNT (GEMBUF_PART_WAITER + 1)
#define MAX_ROUNDS 1000

/* What is NULL or false here is left to the environment and the library. */
struct device_settings {
	const char *parts[PART_COUNT];
	const char *node;
	const char *heap;
	bool no_direct;
	bool discrete;
	bool verbose;
	bool has_staging_budget;
	uint64_t staging_budget;
};

struct settings {
	struct device_settings device;
	bool help;
	bool version;
	bool json;

	uint64_t chunk_size;
	bool stats;
	bool no_progress;

	unsigned int rounds;
	unsigned int round_ms;
	const char *only;
	bool list;

	/* The name of an option that was given from each group, or NULL. */
	const char *copy_option;
	const char *bench_option;
	char **operands;
	size_t operand_count;
};

/* Options may stand anywhere among the operands. */
enum status settings_parse(struct settings *settings, int argc, char **argv);

#endif
