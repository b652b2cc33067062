/* SPDX-License-Identifier: MIT */
/*
 * Frames that only the engine can read. For the length of a blit each is replaced by a
 * linear frame in its stand-ins, so that the geometry is that of any other. These calls
 * take the lock themselves.
 */
#ifndef GB_TILED_H
#define GB_TILED_H

#include "api/frame/frame.h"
#include "api/frame/image-cache.h"

/* Starts zeroed, which is right for a frame that needs no image. */
struct gb_tiled {
	struct gb_cached_image *image;
	const struct gb_span *spans[GEMBUF_MAX_PLANES];
};

/* Whether a blit should try an image for the frame. Needs no lock. */
static inline bool gb_tiled_is_wanted(const struct gembuf_device *device,
				      const struct gb_frame *frame)
{
	return frame->given.modifier != DRM_FORMAT_MOD_LINEAR || device->parts.prefers_images;
}

/* Changes the frame. A linear one that the engine has no image for stays as it is. */
int gb_tiled_open(struct gembuf_device *device, struct gb_frame *frame, enum gb_access side,
		  struct gb_tiled *out);
void gb_tiled_close(struct gembuf_device *device, const struct gb_tiled *tiled);

#endif
