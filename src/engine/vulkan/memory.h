/* SPDX-License-Identifier: MIT */
/* Gives a memory its VkBuffer: over someone else's pages, or over plain Vulkan memory. */
#ifndef GB_VULKAN_MEMORY_H
#define GB_VULKAN_MEMORY_H

#include "engine/vulkan/allocation.h"
#include "memory/memory.h"

enum gb_vulkan_origin {
	GB_FROM_DMA_BUF,
	GB_FROM_HOST_POINTER,
	GB_FROM_DRIVER,
	GB_FROM_IMAGE, /* a stand-in, which has no buffer */
};

/* What a memory's engine_handle points to. */
struct gb_vulkan_memory {
	VkBuffer buffer;
	struct gb_vulkan_allocation allocation;
	enum gb_vulkan_origin origin;
	bool lent; /* it stays acquired, for the program's work; only submissions touch this */
	struct gb_vulkan_image *image;
	uint32_t plane;
};

/* -EOPNOTSUPP with the reason, if this device cannot or must not import any, or this one. */
int gb_vulkan_check_dma_bufs(const struct gb_vulkan *vulkan, bool foreign);
int gb_vulkan_check_dma_buf(const struct gb_vulkan *vulkan, const struct gb_memory *memory);

int gb_vulkan_import(struct gb_vulkan *vulkan, struct gb_memory *memory);
int gb_vulkan_allocate_plain(struct gb_vulkan *vulkan, struct gb_memory *memory,
			     enum gb_placement placement);
void gb_vulkan_release(struct gb_vulkan *vulkan, struct gb_memory *memory);

#endif
