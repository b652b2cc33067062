/* SPDX-License-Identifier: MIT */
/* Makes a VkBuffer over memory that someone else allocated. */
#ifndef GB_VULKAN_IMPORT_H
#define GB_VULKAN_IMPORT_H

#include "engine/vulkan-context.h"
#include "memory/memory.h"

/* What a memory's engine_handle points to. */
struct gb_vulkan_import {
	VkBuffer buffer;
	VkDeviceMemory memory;
	bool as_dma_buf;
};

int gb_vulkan_import(const struct gb_vulkan *vulkan, struct gb_memory *memory);
void gb_vulkan_release(const struct gb_vulkan *vulkan, struct gb_memory *memory);

#endif
