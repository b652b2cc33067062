/* SPDX-License-Identifier: MIT */
/* Records a copy of bytes from or to the stand-in of an image's plane. */
#ifndef GB_VULKAN_RECORD_IMAGE_H
#define GB_VULKAN_RECORD_IMAGE_H

#include "engine/vulkan/recording.h"

/* At least one of the two is a stand-in. */
void gb_record_image_copy(struct gb_recording *recording, const struct gb_vulkan_memory *source,
			  const struct gb_vulkan_memory *destination, struct gembuf_region region);

#endif
