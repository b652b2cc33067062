/* SPDX-License-Identifier: MIT */
/* Pure choices from a GPU's tables. Each returns an index, or -1 if nothing fits. */
#ifndef GB_VULKAN_CHOICE_H
#define GB_VULKAN_CHOICE_H

#include <vulkan/vulkan.h>

#include "alloc/alloc.h"

/* The family that can copy and does the least else, so that we stay out of the renderer's way. */
int gb_vulkan_choose_queue_family(const VkQueueFamilyProperties *families, uint32_t count);

/* Not an index: a bit for each type whose heap is no smaller than `size`. */
uint32_t gb_vulkan_types_that_hold(const VkPhysicalDeviceMemoryProperties *properties,
				   uint64_t size);

/* The best of the types whose bits are set in `allowed`. */
int gb_vulkan_choose_memory_type(const VkPhysicalDeviceMemoryProperties *properties,
				 uint32_t allowed, enum gb_placement placement);

#endif
