/* SPDX-License-Identifier: MIT */
/* The rules of a blit's frames that need no lock. */
#ifndef GB_FRAME_H
#define GB_FRAME_H

#include <drm_fourcc.h>

#include "api/frame/format.h"
#include "util/rows.h"

/* A copy of the caller's frame whose every field can be trusted. No row lies before a plane's data. */
struct gb_frame {
	struct gembuf_frame given;
	const struct gb_format *format;
};

/* DRM_FORMAT_MOD_INVALID is neither this nor linear. */
static inline bool gb_modifier_is_tiled(uint64_t modifier)
{
	return modifier != DRM_FORMAT_MOD_LINEAR && modifier != DRM_FORMAT_MOD_INVALID;
}

/* The side is GB_READ for the source. A tiled frame's planes are left to gb_tiled_open(). */
int gb_frame_check(const struct gembuf_frame *frame, enum gb_access side, struct gb_frame *out);

/* That the source's bytes are right for the destination, when its corner is at x, y. */
int gb_frames_check_pair(const struct gb_frame *source, const struct gb_frame *destination,
			 int32_t x, int32_t y);

#endif
