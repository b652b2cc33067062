/* SPDX-License-Identifier: MIT */
/* Gates for fences that signal by becoming readable: sync_files and eventfds. */
#ifndef GB_GATE_FD_H
#define GB_GATE_FD_H

#include "api/buffer.h"

/* `access` is the other party's. Adds no gate for -1, or for what has already signalled. */
int gb_gate_add_fence(struct gembuf_buffer *buffer, enum gb_access access, int fd);

#endif
