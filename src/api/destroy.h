/* SPDX-License-Identifier: MIT */
/* The end of a buffer. */
#ifndef GB_DESTROY_H
#define GB_DESTROY_H

#include "api/buffer.h"

/* For a new buffer that the caller will not get. May unlock for a while. */
void gb_buffer_take_back(struct gembuf_buffer *buffer);

#endif
