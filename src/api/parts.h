/* SPDX-License-Identifier: MIT */
/* Chooses the allocator, engine and waiter, and remembers why it passed over the others. */
#ifndef GB_PARTS_H
#define GB_PARTS_H

#include "api/options.h"
#include "engine/engine.h"
#include "sync/waiter.h"

#define GB_MAX_CHOICES 12 /* of one part */
#define GB_MAX_REJECTIONS 8

struct gb_parts {
	struct gb_allocator *allocator;
	struct gb_engine *engine;
	struct gb_waiter *waiter;
	bool prefers_images; /* for linear frames too */
	/* Empty for the part that is in use. */
	char passed_over[GB_PART_COUNT][GB_MAX_CHOICES][GB_MESSAGE_SIZE];
	char rejections[GB_MAX_REJECTIONS][GB_MESSAGE_SIZE];
	size_t rejection_count;
};

/* Both are called without the lock. `parts` starts zeroed, and is closed after a failure too. */
int gb_parts_open(struct gb_parts *parts, const struct gembuf_device_options *options,
		  const struct gb_waiter_host *host);
/* The caller has closed the waiter. */
void gb_parts_close(struct gb_parts *parts);

#endif
