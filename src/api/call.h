/* SPDX-License-Identifier: MIT */
/* Carries out a valid write, copy, clear or blit: at once, on the worker, or after a fence. */
#ifndef GB_CALL_H
#define GB_CALL_H

#include "api/buffer.h"

/* One transfer of a call. A write has data, a copy has a source, and a clear has neither. */
struct gb_call_part {
	struct gembuf_buffer *destination;
	struct gembuf_buffer *source;
	const void *data;
	const struct gembuf_region *regions; /* offsets count from the buffers' starts, or data */
	size_t region_count;
	uint64_t size; /* of all regions; may be 0 */
	/* For a tiled source or destination: where the offsets count from instead. */
	const struct gb_span *stand_ins[GB_ACCESS_COUNT];
};

/* One operation, which has passed the rules that cannot change while it waits. */
struct gb_call {
	const struct gb_call_part *parts;
	size_t part_count; /* up to GEMBUF_MAX_PLANES */
	bool disjoint; /* no part writes a byte twice */
	bool read_first; /* what it reads may overlap what it writes; else that is -EINVAL */
};

/* That the buffer is alive, the device's, and has the usage: COPY_SRC or COPY_DST. */
int gb_call_check_buffer(const struct gembuf_device *device, const struct gembuf_buffer *buffer,
			 uint32_t usage);

/* The same for both sides of a copy, which must be two buffers. */
int gb_call_check_pair(const struct gembuf_device *device, const struct gembuf_buffer *source,
		       const struct gembuf_buffer *destination);

/* Needs the lock, and may unlock for a while. -EBUSY, -EAGAIN, -ENOMEM, -EMFILE, -ENODEV. */
int gb_call_perform(struct gembuf_device *device, const struct gb_call *call);

#endif
