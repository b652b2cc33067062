/* SPDX-License-Identifier: MIT */
/* Counted CPU access. */
#ifndef GB_API_ACCESS_H
#define GB_API_ACCESS_H

#include "api/buffer.h"

/* Ends one of the buffer's open accesses. False if it has none. May unlock for a while. */
bool gb_access_end_any(struct gembuf_buffer *buffer);

#endif
