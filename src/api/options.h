/* SPDX-License-Identifier: MIT */
#ifndef GB_OPTIONS_H
#define GB_OPTIONS_H

#include <stdbool.h>
#include <sys/types.h>

#include "alloc/drm-node.h"
#include "engine/program.h"
#include "util/error.h"

#define GB_PART_COUNT 3
#define GB_HEAP_NAME_SIZE 64
#define GB_LEFT_OPEN (-1)

struct gembuf_device_options {
	int parts[GB_PART_COUNT]; /* as in gembuf_get_part_name(), or GB_LEFT_OPEN */
	dev_t node;
	struct gb_node lent; /* from set_node_fd(); a resolved copy only borrows it */
	char heap[GB_HEAP_NAME_SIZE];
	int direct; /* 0, 1 or GB_LEFT_OPEN */
	int discrete;
	int images; /* only the environment sets it */
	unsigned int copy_threads; /* 0 for no cap */
	uint64_t staging_budget;
	uint64_t parking_budget;
	struct gb_log log;
	struct gb_program_device program;
};

/* Fills in what `options`, which may be NULL, leaves open: from the environment, or by default. */
int gb_options_resolve(const struct gembuf_device_options *options,
		       struct gembuf_device_options *out);

static inline const struct gb_node *gb_options_get_lent(const struct gembuf_device_options *options)
{
	return options->lent.is_lent ? &options->lent : NULL;
}

const char *gb_part_title(enum gembuf_part part);
/* GB_LEFT_OPEN if there is no such part. */
int gb_part_find(enum gembuf_part part, const char *name);

#endif
