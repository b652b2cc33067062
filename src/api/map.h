/* SPDX-License-Identifier: MIT */
/* A buffer's map states. */
#ifndef GB_MAP_H
#define GB_MAP_H

#include "api/buffer.h"

/* Both may unlock for a while. */
int gb_buffer_map_at_creation(struct gembuf_buffer *buffer);
/* `keep` is false if nobody will see what was written to a stand-in. */
void gb_buffer_unmap(struct gembuf_buffer *buffer, bool keep);

#endif
