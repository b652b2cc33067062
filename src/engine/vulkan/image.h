/* SPDX-License-Identifier: MIT */
/* A VkImage over the dma-bufs of a frame with a modifier. */
#ifndef GB_VULKAN_IMAGE_H
#define GB_VULKAN_IMAGE_H

#include "engine/image.h"
#include "engine/vulkan/memory.h"

/* Each half of the bounce buffer. It is a multiple of every block's size. */
#define GB_BOUNCE_SIZE (1536 * GB_KIB)

/* What an image's engine_handle points to. */
struct gb_vulkan_image {
	const struct gb_image_layout *layout;
	VkBuffer bounce; /* the engine's */
	bool is_acquired; /* in the command buffer that is being recorded */
	VkImage image;
	VkDeviceMemory memories[GEMBUF_MAX_PLANES];
	struct gb_vulkan_memory stand_ins[GEMBUF_MAX_PLANES];
};

/* How many rows of so many bytes fit into half the bounce buffer, wherever they start. */
static inline uint64_t gb_vulkan_bounce_rows(const struct gb_vulkan *vulkan, uint64_t row_bytes)
{
	const uint64_t rows = GB_BOUNCE_SIZE / row_bytes;
	const uint64_t rounding = 2 * ((uint64_t)vulkan->granularity.height - 1);

	return rows > rounding ? rows - rounding : 0;
}

/* As in the engine's ops. */
int gb_vulkan_lay_out_image(const struct gb_vulkan *vulkan, struct gb_image_layout *layout,
			    uint64_t *out_size);
int gb_vulkan_create_image(struct gb_vulkan *vulkan, struct gb_image *image, enum gb_access access,
			   VkBuffer bounce);
void gb_vulkan_destroy_image(struct gb_vulkan *vulkan, struct gb_image *image);

#endif
