/* SPDX-License-Identifier: MIT */
/* The engine's images over a buffer's dma-buf. They stay with the buffer, for its next blit. */
#ifndef GB_IMAGE_CACHE_H
#define GB_IMAGE_CACHE_H

#include "api/view.h"
#include "engine/image.h"

struct gb_cached_image;

/*
 * Finds or makes the image, whose format has its planes in these views. Unlocks to make
 * it. Until it is given back it stays, and so do the views.
 */
int gb_image_borrow(struct gembuf_device *device, const struct gb_image_layout *layout,
		    struct gb_view *const *views, enum gb_access access,
		    struct gb_cached_image **out);
/* The caller cleans up. NULL is fine. */
void gb_image_give_back(struct gembuf_device *device, struct gb_cached_image *cached);

/* Where transfers find a plane of the format. Work on the plane's view may keep it. */
const struct gb_span *gb_image_span(const struct gb_cached_image *cached, size_t plane);

#endif
