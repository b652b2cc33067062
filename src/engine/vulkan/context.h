/* SPDX-License-Identifier: MIT */
/* A Vulkan device with one queue that can copy: our own, or the program's. */
#ifndef GB_VULKAN_CONTEXT_H
#define GB_VULKAN_CONTEXT_H

#include <stdatomic.h>

#include "engine/program.h"
#include "engine/vulkan/gpu.h"
#include "engine/vulkan/venus.h"

/* Candidates are ranked: the owner of `device`, then other GPUs, then software drivers. */
struct gb_vulkan_wish {
	dev_t device;
	size_t rank;
	bool only_that_device;
	bool only_hardware;
	bool needs_export;
};

struct gb_vulkan {
	struct gb_vulkan_functions vk;
	struct gb_gpu gpu;
	VkInstance instance;
	VkDevice device;
	VkQueue queue;
	uint32_t family;
	VkExtent3D granularity; /* of the queue's image transfers */
	bool has_next_candidate;

	struct gb_program_device program; /* zeros for a device of our own */
	struct gb_venus venus;
	atomic_uint allocation_count;
};

int gb_vulkan_open(struct gb_vulkan *vulkan, const struct gb_vulkan_wish *wish);
int gb_vulkan_adopt(struct gb_vulkan *vulkan, const struct gb_program_device *program);
void gb_vulkan_close(struct gb_vulkan *vulkan);

/* The queue family of whoever else uses a dma-buf. */
static inline uint32_t gb_vulkan_outside_family(const struct gb_vulkan *vulkan)
{
	return gb_extensions_have(vulkan->gpu.extensions, GB_EXTENSION_FOREIGN_QUEUE) ?
		       VK_QUEUE_FAMILY_FOREIGN_EXT :
		       VK_QUEUE_FAMILY_EXTERNAL;
}

#endif
