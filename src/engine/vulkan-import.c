/* SPDX-License-Identifier: MIT */
#include "engine/vulkan-import.h"

#include <errno.h>
#include <inttypes.h>
#include <stdlib.h>
#include <sys/stat.h>

#include "engine/vulkan-choice.h"
#include "util/error.h"

#define DMA_BUF_HANDLE VK_EXTERNAL_MEMORY_HANDLE_TYPE_DMA_BUF_BIT_EXT
#define HOST_HANDLE VK_EXTERNAL_MEMORY_HANDLE_TYPE_HOST_ALLOCATION_BIT_EXT

struct source {
	VkExternalMemoryHandleTypeFlagBits handle_type;
	uint32_t memory_types;
	const void *import_info;
};

static enum gb_placement placement_of(const struct gb_memory *memory)
{
	if (!memory->map)
		return GB_PLACEMENT_DEVICE;
	/* Cached is the safe guess for foreign memory: it makes the GPU snoop. */
	return memory->write_combined && !memory->foreign ? GB_PLACEMENT_UPLOAD :
							    GB_PLACEMENT_READBACK;
}

/* On failure the caller destroys whatever is in `import`. */
static int bind_source(const struct gb_vulkan *vulkan, const struct gb_memory *memory,
		       const struct source *source, struct gb_vulkan_import *import)
{
	VkMemoryAllocateInfo info = {
		.sType = VK_STRUCTURE_TYPE_MEMORY_ALLOCATE_INFO,
		.pNext = source->import_info,
		.allocationSize = memory->size,
	};
	VkMemoryDedicatedAllocateInfo dedicated = {
		.sType = VK_STRUCTURE_TYPE_MEMORY_DEDICATED_ALLOCATE_INFO,
		.pNext = source->import_info,
	};
	VkMemoryRequirements needs;
	VkDeviceMemory imported;
	VkBuffer buffer;
	VkResult status;
	int result = gb_vulkan_create_buffer(vulkan, memory->size, source->handle_type, &buffer);

	if (result < 0)
		return result;
	import->buffer = buffer;
	dedicated.buffer = buffer;
	if (source->handle_type == DMA_BUF_HANDLE && vulkan->imports_only_dedicated)
		info.pNext = &dedicated;

	vkGetBufferMemoryRequirements(vulkan->device, buffer, &needs);
	if (needs.size > memory->size) {
		if (source->handle_type == HOST_HANDLE || needs.size > memory->object_size)
			return gb_error(EOPNOTSUPP,
					"the driver needs %" PRIu64
					" bytes behind a buffer of %" PRIu64,
					(uint64_t)needs.size, memory->size);
		info.allocationSize = needs.size;
	}

	result = gb_vulkan_choose_memory_type(&vulkan->memory,
					      needs.memoryTypeBits & source->memory_types,
					      info.allocationSize, placement_of(memory));
	if (result < 0)
		return gb_error(EOPNOTSUPP,
				"no memory type suits both the memory and a buffer of %" PRIu64
				" bytes",
				memory->size);
	info.memoryTypeIndex = (uint32_t)result;

	status = vkAllocateMemory(vulkan->device, &info, NULL, &imported);
	if (status != VK_SUCCESS)
		return gb_vulkan_error(status, "vkAllocateMemory");
	import->memory = imported;

	status = vkBindBufferMemory(vulkan->device, buffer, imported, 0);
	return status == VK_SUCCESS ? 0 : gb_vulkan_error(status, "vkBindBufferMemory");
}

static bool is_same_file(int a, int b)
{
	struct stat status_a;
	struct stat status_b;

	return fstat(a, &status_a) == 0 && fstat(b, &status_b) == 0 &&
	       status_a.st_dev == status_b.st_dev && status_a.st_ino == status_b.st_ino;
}

static int import_dma_buf(const struct gb_vulkan *vulkan, const struct gb_memory *memory,
			  struct gb_vulkan_import *import)
{
	VkMemoryFdPropertiesKHR properties = { .sType =
						       VK_STRUCTURE_TYPE_MEMORY_FD_PROPERTIES_KHR };
	VkImportMemoryFdInfoKHR info = {
		.sType = VK_STRUCTURE_TYPE_IMPORT_MEMORY_FD_INFO_KHR,
		.handleType = DMA_BUF_HANDLE,
	};
	struct source source = { .handle_type = DMA_BUF_HANDLE, .import_info = &info };
	const VkResult status = vulkan->get_fd_properties(vulkan->device, DMA_BUF_HANDLE,
							  memory->fd, &properties);
	int result;

	if (status != VK_SUCCESS)
		return gb_vulkan_error(status, "vkGetMemoryFdPropertiesKHR");
	source.memory_types = properties.memoryTypeBits;

	info.fd = gb_dup(memory->fd);
	if (info.fd < 0)
		return info.fd;

	import->as_dma_buf = true;
	result = bind_source(vulkan, memory, &source, import);
	if (import->memory)
		return result;

	/* A failed import leaves the descriptor to us, but lavapipe may have closed it. */
	if (vulkan->driver != VK_DRIVER_ID_MESA_LLVMPIPE || is_same_file(info.fd, memory->fd))
		gb_close(&info.fd);
	return result;
}

static int import_host_pointer(const struct gb_vulkan *vulkan, const struct gb_memory *memory,
			       struct gb_vulkan_import *import)
{
	VkMemoryHostPointerPropertiesEXT properties = {
		.sType = VK_STRUCTURE_TYPE_MEMORY_HOST_POINTER_PROPERTIES_EXT,
	};
	const VkImportMemoryHostPointerInfoEXT info = {
		.sType = VK_STRUCTURE_TYPE_IMPORT_MEMORY_HOST_POINTER_INFO_EXT,
		.handleType = HOST_HANDLE,
		.pHostPointer = memory->map,
	};
	struct source source = { .handle_type = HOST_HANDLE, .import_info = &info };
	VkResult status;

	if (((uintptr_t)memory->map | memory->size) % vulkan->host_pointer_alignment)
		return gb_error(EOPNOTSUPP, "the driver wants host memory aligned to %" PRIu64,
				vulkan->host_pointer_alignment);

	status = vulkan->get_host_pointer_properties(vulkan->device, HOST_HANDLE, memory->map,
						     &properties);
	if (status != VK_SUCCESS)
		return gb_vulkan_error(status, "vkGetMemoryHostPointerPropertiesEXT");

	source.memory_types = properties.memoryTypeBits;
	return bind_source(vulkan, memory, &source, import);
}

static void clear_import(const struct gb_vulkan *vulkan, struct gb_vulkan_import *import)
{
	vkDestroyBuffer(vulkan->device, import->buffer, NULL);
	vkFreeMemory(vulkan->device, import->memory, NULL);
	*import = (struct gb_vulkan_import){ 0 };
}

static int import_either_way(const struct gb_vulkan *vulkan, const struct gb_memory *memory,
			     struct gb_vulkan_import *import)
{
	/* lavapipe maps a dma-buf for writing, whatever we use it for. */
	const bool by_fd = memory->is_dmabuf && vulkan->imports_dma_buf &&
			   (memory->writable || vulkan->driver != VK_DRIVER_ID_MESA_LLVMPIPE);
	/* A GPU cannot pin a dma-buf's mapping or a read-only one, and may only say so at submit. */
	const bool by_pointer = memory->map && vulkan->imports_host_pointer &&
				(vulkan->software || (!memory->is_dmabuf && memory->writable));
	int result;

	if (!by_fd && !by_pointer)
		return gb_error(EOPNOTSUPP, "the driver cannot import this %s",
				memory->is_dmabuf ? "dma-buf" : "memfd");

	if (by_fd) {
		result = import_dma_buf(vulkan, memory, import);
		if (result == 0 || !by_pointer)
			return result;
		clear_import(vulkan, import);
	}
	return import_host_pointer(vulkan, memory, import);
}

int gb_vulkan_import(const struct gb_vulkan *vulkan, struct gb_memory *memory)
{
	struct gb_vulkan_import *import;
	int result;

	if (memory->size > vulkan->max_size)
		return gb_error(EOPNOTSUPP,
				"%" PRIu64 " bytes are over the driver's limit of %" PRIu64,
				memory->size, vulkan->max_size);

	import = calloc(1, sizeof(*import));
	if (!import)
		return gb_error(ENOMEM, "out of memory for an import");

	memory->engine_handle = import;
	result = import_either_way(vulkan, memory, import);
	if (result < 0)
		gb_vulkan_release(vulkan, memory);
	return result;
}

void gb_vulkan_release(const struct gb_vulkan *vulkan, struct gb_memory *memory)
{
	clear_import(vulkan, memory->engine_handle);
	free(memory->engine_handle);
	memory->engine_handle = NULL;
}
