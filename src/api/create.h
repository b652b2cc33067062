/* SPDX-License-Identifier: MIT */
/* Buffers over new memory. */
#ifndef GB_CREATE_H
#define GB_CREATE_H

#include <gembuf.h>

/* gembuf_buffer_create(), with the pitch of the frame that the buffer will hold, or 0. */
int gb_buffer_create(struct gembuf_device *device, uint64_t size, uint32_t pitch, uint32_t usage,
		     uint32_t flags, struct gembuf_buffer **out);

#endif
