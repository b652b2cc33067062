/* SPDX-License-Identifier: MIT */
/* Turns a valid write, copy or clear into a job, once its buffers are free for one. */
#ifndef GB_CALL_H
#define GB_CALL_H

#include "core/buffer.h"

/* A call that has passed the rules which cannot change while it waits. */
struct gb_call {
	struct gembuf_buffer *destination;
	struct gembuf_buffer *source; /* or NULL */
	const void *data;
	const struct gembuf_region *regions;
	size_t region_count;
	uint64_t size;
};

/* May unlock for a while. */
int gb_call_perform(struct gembuf_device *device, const struct gb_call *call);

#endif
