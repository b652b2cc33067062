/* SPDX-License-Identifier: MIT */
/* Carries a stream through the queue: write_buffer, a copy, map_async. */
#ifndef TOOL_PIPELINE_H
#define TOOL_PIPELINE_H

#include <gembuf.h>

#include "common.h"
#include "progress.h"

struct stream {
	int fd;
	const char *name; /* for messages */
};

struct transfer {
	struct stream input;
	struct stream output;
	size_t chunk_size;
	struct progress progress;
	uint64_t bytes; /* written so far */
};

/* Runs until the input ends. After a failure the device is destroyed. */
enum status pipeline_run(struct gembuf_device *device, struct transfer *transfer);

#endif
