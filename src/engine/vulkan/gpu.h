/* SPDX-License-Identifier: MIT */
/* What a physical device can do for us, and where its driver needs care. */
#ifndef GB_VULKAN_GPU_H
#define GB_VULKAN_GPU_H

#include <stdbool.h>
#include <sys/types.h>

#include "engine/vulkan/functions.h"

#define GB_DMA_BUF_HANDLE VK_EXTERNAL_MEMORY_HANDLE_TYPE_DMA_BUF_BIT_EXT
#define GB_HOST_HANDLE VK_EXTERNAL_MEMORY_HANDLE_TYPE_HOST_ALLOCATION_BIT_EXT

/* A set of extensions has the bit 1 << n for each. */
enum gb_extension {
	GB_EXTENSION_MEMORY_FD,
	GB_EXTENSION_DMA_BUF,
	GB_EXTENSION_HOST_MEMORY,
	GB_EXTENSION_SEMAPHORE_FD,
	GB_EXTENSION_FOREIGN_QUEUE,
	GB_EXTENSION_FORMAT_LIST,
	GB_EXTENSION_MODIFIERS,
	/* The rest only add properties, which can be read without enabling them. */
	GB_EXTENSION_DRM_PROPERTIES,
	GB_EXTENSION_DRIVER_PROPERTIES,
	GB_EXTENSION_MAINTENANCE_4,
	GB_KNOWN_EXTENSIONS,
};

#define GB_WANTED_EXTENSIONS GB_EXTENSION_DRM_PROPERTIES

struct gb_gpu {
	VkPhysicalDevice physical;
	VkPhysicalDeviceMemoryProperties memory;
	char name[VK_MAX_PHYSICAL_DEVICE_NAME_SIZE];
	dev_t node_id; /* 0 if the driver does not tell */
	VkDriverId driver;
	bool software;

	uint64_t max_size;
	uint32_t max_allocations;
	uint64_t host_pointer_alignment;
	uint64_t offset_alignment; /* of uniform and storage buffers */

	uint32_t extensions; /* the wanted ones that it has and we may use */
	VkBufferUsageFlags buffer_usage;
	bool imports_dma_buf;
	bool imports_only_dedicated;
	bool exports_dma_buf;
	bool imports_host_pointer;
	bool exports_sync_file;
};

const char *gb_extension_name(enum gb_extension extension);
/* The set with that extension alone, which is empty if we do not know the name. */
uint32_t gb_extension_find(const char *name);

static inline bool gb_extensions_have(uint32_t set, enum gb_extension extension)
{
	return (set >> extension) & 1;
}

/*
 * Describes the device as it is with the `allowed` extensions, for buffers of that usage.
 * -EOPNOTSUPP: it lacks Vulkan 1.1.
 */
int gb_gpu_describe(const struct gb_vulkan_functions *vk, VkPhysicalDevice physical,
		    uint32_t allowed, VkBufferUsageFlags buffer_usage, struct gb_gpu *out);

#endif
