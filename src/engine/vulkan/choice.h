/* SPDX-License-Identifier: MIT */
/* Pure choices from a GPU's tables. A choice is an index, or -1 if nothing fits. */
#ifndef GB_VULKAN_CHOICE_H
#define GB_VULKAN_CHOICE_H

#include <vulkan/vulkan_core.h>

#include "alloc/alloc.h"

/* The family that can copy and does the least else, so that we stay out of the renderer's way. */
int gb_vulkan_choose_queue_family(const VkQueueFamilyProperties *families, uint32_t count);

/* The best of the types whose bits are set in `allowed` and whose heap holds `size` bytes. */
int gb_vulkan_choose_memory_type(const VkPhysicalDeviceMemoryProperties *properties,
				 uint32_t allowed, uint64_t size, enum gb_placement placement);

/* A bit for each coherent type. For most drivers DMA_BUF_IOCTL_SYNC would not flush the others. */
uint32_t gb_vulkan_find_mappable_types(const VkPhysicalDeviceMemoryProperties *properties);

#endif
