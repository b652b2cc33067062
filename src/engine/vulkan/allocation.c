/* SPDX-License-Identifier: MIT */
#include "engine/vulkan/allocation.h"

#include <inttypes.h>
#include <sys/stat.h>

#include "engine/vulkan/choice.h"
#include "util/error.h"
#include "util/util.h"

int gb_vulkan_create_buffer(const struct gb_vulkan *vulkan, uint64_t size,
			    VkExternalMemoryHandleTypeFlags handle_type, VkBuffer *out)
{
	const VkExternalMemoryBufferCreateInfo external = {
		.sType = VK_STRUCTURE_TYPE_EXTERNAL_MEMORY_BUFFER_CREATE_INFO,
		.handleTypes = handle_type,
	};
	VkBufferCreateInfo info = {
		.sType = VK_STRUCTURE_TYPE_BUFFER_CREATE_INFO,
		.pNext = handle_type ? &external : NULL,
		.size = size,
		.usage = vulkan->gpu.buffer_usage,
	};
	VkBuffer buffer;
	int result;

	if (size > vulkan->gpu.max_size)
		return gb_error(EOPNOTSUPP,
				"%" PRIu64 " bytes are over the driver's limit of %" PRIu64, size,
				vulkan->gpu.max_size);

	if (gb_vulkan_is_concurrent(vulkan)) {
		info.sharingMode = VK_SHARING_MODE_CONCURRENT;
		info.queueFamilyIndexCount = vulkan->program.family_count;
		info.pQueueFamilyIndices = vulkan->program.families;
	}
	result = gb_vulkan_check(vulkan->vk.CreateBuffer(vulkan->device, &info, NULL, &buffer),
				 "vkCreateBuffer");
	if (result == 0)
		*out = buffer;
	return result;
}

static bool is_same_file(int a, int b)
{
	struct stat status_a;
	struct stat status_b;

	return fstat(a, &status_a) == 0 && fstat(b, &status_b) == 0 &&
	       status_a.st_dev == status_b.st_dev && status_a.st_ino == status_b.st_ino;
}

/* Imports the dma-buf, unless it is -1. */
static int allocate_once(const struct gb_vulkan *vulkan, VkMemoryAllocateInfo info, int dma_buf,
			 VkDeviceMemory *out)
{
	VkImportMemoryFdInfoKHR import = {
		.sType = VK_STRUCTURE_TYPE_IMPORT_MEMORY_FD_INFO_KHR,
		.pNext = info.pNext,
		.handleType = GB_DMA_BUF_HANDLE,
		.fd = -1,
	};
	VkResult status;

	if (dma_buf >= 0) {
		import.fd = gb_dup(dma_buf);
		if (import.fd < 0)
			return import.fd;
		info.pNext = &import;
	}

	status = vulkan->vk.AllocateMemory(vulkan->device, &info, NULL, out);
	/* A failed import leaves the descriptor to us, but lavapipe may have closed it. */
	if (status != VK_SUCCESS && dma_buf >= 0 &&
	    (vulkan->gpu.driver != VK_DRIVER_ID_MESA_LLVMPIPE || is_same_file(import.fd, dma_buf)))
		gb_close(&import.fd);
	return gb_vulkan_check(status, "vkAllocateMemory");
}

static int try_each_type(const struct gb_vulkan *vulkan, struct gb_vulkan_request request,
			 int dma_buf, struct gb_vulkan_allocation *out)
{
	const VkPhysicalDeviceMemoryProperties *properties = &vulkan->gpu.memory;
	VkMemoryAllocateInfo info = {
		.sType = VK_STRUCTURE_TYPE_MEMORY_ALLOCATE_INFO,
		.pNext = request.chain,
		.allocationSize = request.size,
	};
	VkDeviceMemory memory;
	int result = 0;

	do {
		const int type = gb_vulkan_choose_memory_type(properties, request.types,
							      request.size, request.placement);

		if (type < 0 && result < 0)
			return result;
		if (type < 0)
			return gb_error(EOPNOTSUPP,
					"%s has no memory type fit for %" PRIu64 " bytes",
					vulkan->gpu.name, request.size);
		info.memoryTypeIndex = (uint32_t)type;
		request.types &= ~(UINT32_C(1) << type);
		result = allocate_once(vulkan, info, dma_buf, &memory);
	} while (result == -ENOMEM);
	if (result < 0)
		return result;

	*out = (struct gb_vulkan_allocation){
		.memory = memory,
		.mappable = (gb_vulkan_find_mappable_types(properties) >> info.memoryTypeIndex) & 1,
		.write_combined = !(properties->memoryTypes[info.memoryTypeIndex].propertyFlags &
				    VK_MEMORY_PROPERTY_HOST_CACHED_BIT),
	};
	return 0;
}

/* A driver need not check its own limit. */
static int allocate_counted(struct gb_vulkan *vulkan, struct gb_vulkan_request request, int dma_buf,
			    struct gb_vulkan_allocation *out)
{
	int result;

	if (atomic_fetch_add(&vulkan->allocation_count, 1) < vulkan->gpu.max_allocations)
		result = try_each_type(vulkan, request, dma_buf, out);
	else
		result = gb_error(EMFILE,
				  "the driver's limit of %" PRIu32 " allocations is reached",
				  vulkan->gpu.max_allocations);
	if (result < 0)
		atomic_fetch_sub(&vulkan->allocation_count, 1);
	return result;
}

int gb_vulkan_allocate(struct gb_vulkan *vulkan, struct gb_vulkan_request request,
		       struct gb_vulkan_allocation *out)
{
	return allocate_counted(vulkan, request, -1, out);
}

int gb_vulkan_import_dma_buf(struct gb_vulkan *vulkan, int fd, struct gb_vulkan_request request,
			     struct gb_vulkan_allocation *out)
{
	VkMemoryFdPropertiesKHR properties = {
		.sType = VK_STRUCTURE_TYPE_MEMORY_FD_PROPERTIES_KHR,
	};
	int result = 0;

	if (vulkan->gpu.driver == VK_DRIVER_ID_MESA_VENUS)
		result = gb_venus_check_dma_buf(&vulkan->venus, fd);
	if (result == 0)
		result = gb_vulkan_check(vulkan->vk.GetMemoryFdPropertiesKHR(vulkan->device,
									     GB_DMA_BUF_HANDLE, fd,
									     &properties),
					 "vkGetMemoryFdPropertiesKHR");
	if (result < 0)
		return result;

	request.types &= properties.memoryTypeBits;
	return allocate_counted(vulkan, request, fd, out);
}

void gb_vulkan_free(struct gb_vulkan *vulkan, VkDeviceMemory memory)
{
	if (!memory)
		return;

	vulkan->vk.FreeMemory(vulkan->device, memory, NULL);
	atomic_fetch_sub(&vulkan->allocation_count, 1);
}
