/* SPDX-License-Identifier: MIT */
/* VkBuffer and VkDeviceMemory within the driver's limits. Any thread may call these. */
#ifndef GB_VULKAN_ALLOCATION_H
#define GB_VULKAN_ALLOCATION_H

#include "alloc/alloc.h"
#include "engine/vulkan/context.h"

struct gb_vulkan_request {
	uint64_t size;
	uint32_t types; /* a bit for each memory type that will do */
	enum gb_placement placement;
	const void *chain; /* for VkMemoryAllocateInfo */
};

struct gb_vulkan_allocation {
	VkDeviceMemory memory;
	bool mappable;
	bool write_combined;
};

/* Whether buffers and images are shared among several of the program's queue families. */
static inline bool gb_vulkan_is_concurrent(const struct gb_vulkan *vulkan)
{
	return vulkan->program.family_count > 1;
}

/* A buffer for external memory of that type, or for plain memory if it is 0. */
int gb_vulkan_create_buffer(const struct gb_vulkan *vulkan, uint64_t size,
			    VkExternalMemoryHandleTypeFlags handle_type, VkBuffer *out);

/* Takes the best type, or the next one while a heap is full. */
int gb_vulkan_allocate(struct gb_vulkan *vulkan, struct gb_vulkan_request request,
		       struct gb_vulkan_allocation *out);
/* The same for a borrowed dma-buf. */
int gb_vulkan_import_dma_buf(struct gb_vulkan *vulkan, int fd, struct gb_vulkan_request request,
			     struct gb_vulkan_allocation *out);
/* VK_NULL_HANDLE is fine. */
void gb_vulkan_free(struct gb_vulkan *vulkan, VkDeviceMemory memory);

#endif
