/* SPDX-License-Identifier: MIT */
#include "engine/vulkan/memory.h"

#include <inttypes.h>
#include <stdlib.h>

#include "engine/vulkan/choice.h"
#include "util/error.h"

/* v3dv wants 64 bytes after an import, and rounds a buffer's size up to this. */
#define V3DV_SPARE_SIZE 256

static enum gb_placement placement_of(const struct gb_memory *memory)
{
	if (!memory->map)
		return GB_PLACEMENT_DEVICE;
	/* Cached is the safe guess for foreign memory: it makes the GPU snoop. */
	return memory->write_combined && !memory->foreign ? GB_PLACEMENT_UPLOAD :
							    GB_PLACEMENT_READBACK;
}

/* Makes the buffer, and says what it needs. The caller destroys it, after a failure too. */
static int start_buffer(const struct gb_vulkan *vulkan, struct gb_vulkan_memory *handle,
			uint64_t size, struct gb_vulkan_request *out)
{
	static const VkExternalMemoryHandleTypeFlags handle_types[] = {
		[GB_FROM_DMA_BUF] = GB_DMA_BUF_HANDLE,
		[GB_FROM_HOST_POINTER] = GB_HOST_HANDLE,
		[GB_FROM_DRIVER] = 0,
	};
	VkMemoryRequirements needs;
	const int result = gb_vulkan_create_buffer(vulkan, size, handle_types[handle->origin],
						   &handle->buffer);

	if (result < 0)
		return result;

	vulkan->vk.GetBufferMemoryRequirements(vulkan->device, handle->buffer, &needs);
	out->size = needs.size;
	out->types = needs.memoryTypeBits;
	return 0;
}

static int bind_buffer(const struct gb_vulkan *vulkan, const struct gb_vulkan_memory *handle)
{
	return gb_vulkan_check(vulkan->vk.BindBufferMemory(vulkan->device, handle->buffer,
							   handle->allocation.memory, 0),
			       "vkBindBufferMemory");
}

static void clear_handle(struct gb_vulkan *vulkan, struct gb_vulkan_memory *handle)
{
	vulkan->vk.DestroyBuffer(vulkan->device, handle->buffer, NULL);
	gb_vulkan_free(vulkan, handle->allocation.memory);
	*handle = (struct gb_vulkan_memory){ 0 };
}

static int check_room(uint64_t needed, uint64_t available)
{
	if (needed <= available)
		return 0;
	return gb_error(EOPNOTSUPP, "the driver needs %" PRIu64 " bytes, and there are %" PRIu64,
			needed, available);
}

/*
 * radv lists all the memory of a bindless device in each submission, and turnip that of any
 * device, with implicit sync as soon as it has a swapchain.
 */
static bool imports_stall_the_program(const struct gb_vulkan *vulkan)
{
	if (vulkan->gpu.driver == VK_DRIVER_ID_MESA_TURNIP)
		return vulkan->program.device != NULL;
	return vulkan->gpu.driver == VK_DRIVER_ID_MESA_RADV && vulkan->program.is_bindless;
}

int gb_vulkan_check_dma_bufs(const struct gb_vulkan *vulkan, bool foreign)
{
	if (!vulkan->gpu.imports_dma_buf)
		return gb_error(EOPNOTSUPP, "the Vulkan device cannot import a dma-buf without %s",
				gb_extension_name(GB_EXTENSION_DMA_BUF));
	if (foreign && imports_stall_the_program(vulkan))
		return gb_error(
			EOPNOTSUPP,
			"on %s a stranger's dma-buf would make all the program's submissions wait for its fences",
			vulkan->gpu.name);
	return 0;
}

int gb_vulkan_check_dma_buf(const struct gb_vulkan *vulkan, const struct gb_memory *memory)
{
	if (!memory->writable && vulkan->gpu.driver == VK_DRIVER_ID_MESA_LLVMPIPE)
		return gb_error(EOPNOTSUPP, "lavapipe cannot import a read-only dma-buf");
	return gb_vulkan_check_dma_bufs(vulkan, memory->foreign);
}

/* A frame seldom fills its last page. The CPU does the copies that reach into these bytes. */
static uint64_t bytes_to_spare(const struct gb_vulkan *vulkan, const struct gb_memory *memory)
{
	const bool is_whole = memory->size == memory->object_size;

	return vulkan->gpu.driver == VK_DRIVER_ID_MESA_V3DV && is_whole && memory->map ?
		       V3DV_SPARE_SIZE :
		       0;
}

static int import_dma_buf(struct gb_vulkan *vulkan, struct gb_memory *memory,
			  struct gb_vulkan_memory *handle)
{
	VkMemoryDedicatedAllocateInfo dedicated = {
		.sType = VK_STRUCTURE_TYPE_MEMORY_DEDICATED_ALLOCATE_INFO,
	};
	struct gb_vulkan_request request = {
		.placement = placement_of(memory),
		.chain = vulkan->gpu.imports_only_dedicated ? &dedicated : NULL,
	};
	int result = gb_vulkan_check_dma_buf(vulkan, memory);

	handle->origin = GB_FROM_DMA_BUF;
	memory->unreached = bytes_to_spare(vulkan, memory);
	if (result == 0)
		result = start_buffer(vulkan, handle, memory->size - memory->unreached, &request);
	if (result == 0)
		result = check_room(request.size, gb_max(memory->size, memory->object_size));
	if (result < 0)
		return result;

	dedicated.buffer = handle->buffer;
	result = gb_vulkan_import_dma_buf(vulkan, memory->fd, request, &handle->allocation);
	return result < 0 ? result : bind_buffer(vulkan, handle);
}

static int import_host_pointer(struct gb_vulkan *vulkan, const struct gb_memory *memory,
			       struct gb_vulkan_memory *handle)
{
	VkMemoryHostPointerPropertiesEXT properties = {
		.sType = VK_STRUCTURE_TYPE_MEMORY_HOST_POINTER_PROPERTIES_EXT,
	};
	const VkImportMemoryHostPointerInfoEXT import = {
		.sType = VK_STRUCTURE_TYPE_IMPORT_MEMORY_HOST_POINTER_INFO_EXT,
		.handleType = GB_HOST_HANDLE,
		.pHostPointer = memory->map,
	};
	struct gb_vulkan_request request = { .placement = placement_of(memory), .chain = &import };
	int result;

	if (((uintptr_t)memory->map | memory->size) % vulkan->gpu.host_pointer_alignment)
		return gb_error(EOPNOTSUPP, "the driver wants host memory aligned to %" PRIu64,
				vulkan->gpu.host_pointer_alignment);

	handle->origin = GB_FROM_HOST_POINTER;
	result = gb_vulkan_check(vulkan->vk.GetMemoryHostPointerPropertiesEXT(
					 vulkan->device, GB_HOST_HANDLE, memory->map, &properties),
				 "vkGetMemoryHostPointerPropertiesEXT");
	if (result == 0)
		result = start_buffer(vulkan, handle, memory->size, &request);
	if (result == 0)
		result = check_room(request.size, memory->size);
	if (result < 0)
		return result;

	request.types &= properties.memoryTypeBits;
	result = gb_vulkan_allocate(vulkan, request, &handle->allocation);
	return result < 0 ? result : bind_buffer(vulkan, handle);
}

static int import_either_way(struct gb_vulkan *vulkan, struct gb_memory *memory,
			     struct gb_vulkan_memory *handle)
{
	const struct gb_gpu *gpu = &vulkan->gpu;
	/* A GPU cannot pin a dma-buf's mapping or a read-only one, and may only say so at submit. */
	const bool by_pointer = memory->map && gpu->imports_host_pointer &&
				(gpu->software || (!memory->is_dmabuf && memory->writable));

	/* lavapipe would keep a second descriptor for each import, and only map it again. */
	if (memory->is_dmabuf && !(by_pointer && memory->foreign)) {
		const int result = import_dma_buf(vulkan, memory, handle);

		if (result == 0 || !by_pointer)
			return result;
		clear_handle(vulkan, handle);
	}
	if (!gpu->imports_host_pointer)
		return gb_error(EOPNOTSUPP, "the Vulkan device cannot import a memfd without %s",
				gb_extension_name(GB_EXTENSION_HOST_MEMORY));
	if (!by_pointer)
		return gb_error(EOPNOTSUPP, "a GPU cannot import a read-only memfd");
	return import_host_pointer(vulkan, memory, handle);
}

/* On an integrated GPU, memory that the CPU sees is not scarce, and saves a write its staging. */
static bool has_one_kind_of_memory(const VkPhysicalDeviceMemoryProperties *properties)
{
	for (uint32_t i = 0; i < properties->memoryHeapCount; i++) {
		if (!(properties->memoryHeaps[i].flags & VK_MEMORY_HEAP_DEVICE_LOCAL_BIT))
			return false;
	}
	return true;
}

static int allocate_plain(struct gb_vulkan *vulkan, struct gb_memory *memory,
			  enum gb_placement placement, struct gb_vulkan_memory *handle)
{
	const struct gb_vulkan_allocation *allocation = &handle->allocation;
	struct gb_vulkan_request request = { .placement = placement };
	void *map = NULL;
	int result;

	handle->origin = GB_FROM_DRIVER;
	result = start_buffer(vulkan, handle, memory->size, &request);
	if (placement != GB_PLACEMENT_DEVICE || has_one_kind_of_memory(&vulkan->gpu.memory))
		request.types &= gb_vulkan_find_mappable_types(&vulkan->gpu.memory);
	if (result == 0)
		result = gb_vulkan_allocate(vulkan, request, &handle->allocation);
	if (result == 0)
		result = bind_buffer(vulkan, handle);
	if (result == 0 && allocation->mappable)
		result = gb_vulkan_check(vulkan->vk.MapMemory(vulkan->device, allocation->memory, 0,
							      VK_WHOLE_SIZE, 0, &map),
					 "vkMapMemory");
	if (result < 0)
		return result;

	memory->map = map;
	memory->write_combined = allocation->write_combined;
	return 0;
}

/* Gives the handle to the memory, or after a failure destroys it. */
static int conclude(struct gb_vulkan *vulkan, struct gb_memory *memory,
		    struct gb_vulkan_memory *handle, int result)
{
	if (result == 0) {
		memory->engine_handle = handle;
		return 0;
	}

	clear_handle(vulkan, handle);
	free(handle);
	return result;
}

int gb_vulkan_import(struct gb_vulkan *vulkan, struct gb_memory *memory)
{
	struct gb_vulkan_memory *handle = calloc(1, sizeof(*handle));

	if (!handle)
		return gb_error(ENOMEM, "out of memory for an import");
	return conclude(vulkan, memory, handle, import_either_way(vulkan, memory, handle));
}

int gb_vulkan_allocate_plain(struct gb_vulkan *vulkan, struct gb_memory *memory,
			     enum gb_placement placement)
{
	struct gb_vulkan_memory *handle = calloc(1, sizeof(*handle));

	if (!handle)
		return gb_error(ENOMEM, "out of memory for an allocation");
	return conclude(vulkan, memory, handle, allocate_plain(vulkan, memory, placement, handle));
}

void gb_vulkan_release(struct gb_vulkan *vulkan, struct gb_memory *memory)
{
	struct gb_vulkan_memory *handle = memory->engine_handle;

	clear_handle(vulkan, handle);
	free(handle);
	memory->engine_handle = NULL;
}
