/* SPDX-License-Identifier: MIT */
/* The sizes of a frame's planes, and the check of a caller's layout. */
#ifndef GB_LAYOUT_H
#define GB_LAYOUT_H

#include "api/frame/format.h"

/* Fills in all that does not depend on where the planes lie. */
int gb_layout_measure(const struct gb_format *format, uint32_t width, uint32_t height,
		      struct gembuf_layout *layout);

int gb_check_plane_count(const struct gembuf_layout *layout, size_t plane_count);

/* A layout is the caller's memory: this makes a copy whose every field can be trusted. */
int gb_layout_check(const struct gembuf_layout *layout, struct gembuf_layout *checked);

int gb_rect_error(const struct gembuf_rect *rect, const struct gembuf_layout *layout);

static inline int gb_rect_check(const struct gembuf_rect *rect, const struct gembuf_layout *layout)
{
	if ((uint64_t)rect->x + rect->width <= layout->width &&
	    (uint64_t)rect->y + rect->height <= layout->height)
		return 0;
	return gb_rect_error(rect, layout);
}

/* For a layout that has been checked. */
void gb_frame_from_layout(const struct gembuf_layout *layout, struct gembuf_buffer *buffer,
			  void *data, struct gembuf_frame *out);

#endif
