/* SPDX-License-Identifier: MIT */
/* What the calls that export a fence or a semaphore have in common. */
#ifndef GB_FENCE_H
#define GB_FENCE_H

#include "api/buffer.h"

/* Submits all the buffer's work that waits for no other party. May unlock for a while. */
int gb_buffer_submit_all(struct gembuf_buffer *buffer);

#endif
