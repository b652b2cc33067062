/* SPDX-License-Identifier: MIT */
/* A Vulkan device with one queue that can copy, for the engine and the allocator. */
#ifndef GB_VULKAN_CONTEXT_H
#define GB_VULKAN_CONTEXT_H

#include <stdbool.h>
#include <sys/types.h>
#include <vulkan/vulkan.h>

/* Candidates are ranked: the owner of `device`, then other GPUs, then software drivers. */
struct gb_vulkan_wish {
	dev_t device;
	size_t rank;
	bool only_that_device;
	bool only_hardware;
	bool needs_export;
};

struct gb_vulkan {
	VkInstance instance;
	VkPhysicalDevice physical;
	VkDevice device;
	VkQueue queue;
	uint32_t family;
	VkPhysicalDeviceMemoryProperties memory;

	char name[VK_MAX_PHYSICAL_DEVICE_NAME_SIZE];
	dev_t node_id; /* 0 if the driver does not tell */
	uint64_t max_size;
	uint32_t max_allocations;
	uint64_t host_pointer_alignment;
	VkDriverId driver;
	bool software;
	bool has_next_candidate;

	bool imports_dma_buf;
	bool imports_only_dedicated;
	bool exports_dma_buf;
	bool imports_host_pointer;
	bool exports_sync_file;
	bool has_foreign_queue;

	PFN_vkGetMemoryFdKHR get_memory_fd;
	PFN_vkGetMemoryFdPropertiesKHR get_fd_properties;
	PFN_vkGetMemoryHostPointerPropertiesEXT get_host_pointer_properties;
	PFN_vkGetSemaphoreFdKHR get_semaphore_fd;
};

int gb_vulkan_open(struct gb_vulkan *vulkan, const struct gb_vulkan_wish *wish);
void gb_vulkan_close(struct gb_vulkan *vulkan);

/* A transfer buffer, to be bound to external memory of that type. */
int gb_vulkan_create_buffer(const struct gb_vulkan *vulkan, uint64_t size,
			    VkExternalMemoryHandleTypeFlagBits handle_type, VkBuffer *out);

/* Sets the last error and returns the nearest negative errno. */
int gb_vulkan_error(VkResult status, const char *call);

#endif
