/* SPDX-License-Identifier: MIT */
/*
 * Where a copy goes. A regular file is written under a temporary name and takes
 * its place only when it is complete. Pipes, character devices and names for
 * descriptors are written as they are. A process has one output at a time.
 */
#ifndef TOOL_OUTPUT_H
#define TOOL_OUTPUT_H

#include <limits.h>
#include <sys/stat.h>

#include "common.h"

struct output {
	int fd;
	const char *name; /* for messages */
	char target[PATH_MAX]; /* the name that the temporary file will take */
	bool replaces;
};

/* "-" is standard output. Refuses the input file itself, under any name. */
enum status output_open(struct output *output, const char *path, const struct stat *input);

/* Closes the output. The file is kept if status is STATUS_OK, and dropped otherwise. */
enum status output_close(struct output *output, enum status status);

#endif
