/* SPDX-License-Identifier: MIT */
/*
 * GEM buffers that a Vulkan driver allocates and exports, for GPUs without an
 * allocator of their own here. It has its own VkDevice, so it pairs with any engine.
 */
#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <stdlib.h>
#include <unistd.h>

#include "alloc/alloc.h"
#include "engine/vulkan-choice.h"
#include "engine/vulkan-context.h"
#include "util/error.h"
#include "util/util.h"

#define DMA_BUF_HANDLE VK_EXTERNAL_MEMORY_HANDLE_TYPE_DMA_BUF_BIT_EXT
/* lavapipe exports through udmabuf, and this is that driver's default limit. */
#define SOFTWARE_MAX_SIZE (64 * GB_MIB)

struct vulkan_allocator {
	struct gb_allocator base;
	struct gb_vulkan vulkan;
};

static int export_memory(const struct gb_vulkan *vulkan, VkDeviceMemory memory,
			 struct gb_allocation *out)
{
	const VkMemoryGetFdInfoKHR info = {
		.sType = VK_STRUCTURE_TYPE_MEMORY_GET_FD_INFO_KHR,
		.memory = memory,
		.handleType = DMA_BUF_HANDLE,
	};
	const VkResult status = vulkan->get_memory_fd(vulkan->device, &info, &out->fd);
	off_t size;

	if (status != VK_SUCCESS)
		return gb_vulkan_error(status, "vkGetMemoryFdKHR");
	if (out->fd < 0)
		return gb_error(EMFILE, "vkGetMemoryFdKHR gave no descriptor");

	/* lavapipe hands out a plain dup(). */
	fcntl(out->fd, F_SETFD, FD_CLOEXEC);

	/* Drivers round up, v3dv by a whole page, and an importer sees all of it. */
	size = lseek(out->fd, 0, SEEK_END);
	if (size > 0)
		out->size = gb_max(out->size, (uint64_t)size);
	return 0;
}

/* For most drivers DMA_BUF_IOCTL_SYNC does no cache maintenance, so we map only coherent types. */
static uint32_t find_mappable_types(const VkPhysicalDeviceMemoryProperties *memory)
{
	const VkMemoryPropertyFlags needed = VK_MEMORY_PROPERTY_HOST_VISIBLE_BIT |
					     VK_MEMORY_PROPERTY_HOST_COHERENT_BIT;
	uint32_t types = 0;

	for (uint32_t i = 0; i < memory->memoryTypeCount; i++) {
		if ((memory->memoryTypes[i].propertyFlags & needed) == needed)
			types |= UINT32_C(1) << i;
	}
	return types;
}

static int allocate_for_buffer(const struct gb_vulkan *vulkan, VkBuffer buffer,
			       const struct gb_alloc_request *request, struct gb_allocation *out)
{
	const uint32_t mappable_types = find_mappable_types(&vulkan->memory);
	const VkMemoryDedicatedAllocateInfo dedicated = {
		.sType = VK_STRUCTURE_TYPE_MEMORY_DEDICATED_ALLOCATE_INFO,
		.buffer = buffer,
	};
	const VkExportMemoryAllocateInfo export = {
		.sType = VK_STRUCTURE_TYPE_EXPORT_MEMORY_ALLOCATE_INFO,
		.pNext = &dedicated,
		.handleTypes = DMA_BUF_HANDLE,
	};
	VkMemoryAllocateInfo info = {
		.sType = VK_STRUCTURE_TYPE_MEMORY_ALLOCATE_INFO,
		.pNext = &export,
	};
	VkMemoryRequirements needs;
	VkMemoryPropertyFlags flags;
	VkDeviceMemory memory;
	VkResult status;
	int result;

	vkGetBufferMemoryRequirements(vulkan->device, buffer, &needs);
	if (!gb_request_may_be_hidden(request))
		needs.memoryTypeBits &= mappable_types;
	result = gb_vulkan_choose_memory_type(&vulkan->memory, needs.memoryTypeBits, needs.size,
					      request->placement);
	if (result < 0)
		return gb_error(EOPNOTSUPP, "%s has no memory type fit to export %" PRIu64 " bytes",
				vulkan->name, request->size);
	info.memoryTypeIndex = (uint32_t)result;
	info.allocationSize = needs.size;

	flags = vulkan->memory.memoryTypes[result].propertyFlags;
	out->mappable = (mappable_types >> result) & 1;
	out->write_combined = !(flags & VK_MEMORY_PROPERTY_HOST_CACHED_BIT);
	out->coherent = true;

	status = vkAllocateMemory(vulkan->device, &info, NULL, &memory);
	if (status != VK_SUCCESS)
		return gb_vulkan_error(status, "vkAllocateMemory");

	result = export_memory(vulkan, memory, out);
	vkFreeMemory(vulkan->device, memory, NULL);
	return result;
}

static int vulkan_allocate(struct gb_allocator *allocator, const struct gb_alloc_request *request,
			   struct gb_allocation *out)
{
	const struct gb_vulkan *vulkan =
		&GB_CONTAINER_OF(allocator, struct vulkan_allocator, base)->vulkan;
	VkBuffer buffer;
	int result;

	if (request->scanout)
		return gb_error(
			EOPNOTSUPP,
			"SCANOUT: Vulkan cannot promise it for a buffer; use the dumb allocator");
	if (request->contiguous)
		return gb_error(EOPNOTSUPP, "CONTIGUOUS: Vulkan cannot promise it; " GB_USE_CMA);

	result = gb_vulkan_create_buffer(vulkan, request->size, DMA_BUF_HANDLE, &buffer);
	if (result < 0)
		return result;

	*out = (struct gb_allocation){ .size = request->size };
	result = allocate_for_buffer(vulkan, buffer, request, out);
	vkDestroyBuffer(vulkan->device, buffer, NULL);
	return result;
}

static void vulkan_close(struct gb_allocator *allocator)
{
	struct vulkan_allocator *self = GB_CONTAINER_OF(allocator, struct vulkan_allocator, base);

	gb_vulkan_close(&self->vulkan);
	free(self);
}

static void describe_node(struct vulkan_allocator *self)
{
	struct gb_node nodes[GB_MAX_NODES];
	int fd;

	if (!self->vulkan.node_id || !gb_node_list(GB_NODE_RENDER, self->vulkan.node_id, nodes))
		return;

	self->base.node = nodes[0];
	fd = gb_node_open(&nodes[0], self->base.driver);
	gb_close(&fd);
}

static int vulkan_open(const struct gb_alloc_config *config, struct gb_allocator **out)
{
	const struct gb_vulkan_wish wish = {
		.device = config->device,
		.only_that_device = config->device != 0,
		.only_hardware = !config->by_name,
		.needs_export = true,
	};
	struct gb_node nodes[GB_MAX_NODES];
	struct vulkan_allocator *self;
	int result;

	/* Loading every Vulkan driver is slow, and pointless without a GPU. */
	if (wish.only_hardware && gb_node_list(GB_NODE_RENDER, config->device, nodes) == 0)
		return gb_error(EOPNOTSUPP,
				"no render node in /dev/dri, so no GPU to export memory");

	self = calloc(1, sizeof(*self));
	if (!self)
		return gb_error(ENOMEM, "out of memory for an allocator");

	result = gb_vulkan_open(&self->vulkan, &wish);
	if (result < 0) {
		free(self);
		return result;
	}

	self->base.max_size = self->vulkan.software ? SOFTWARE_MAX_SIZE : self->vulkan.max_size;
	describe_node(self);
	*out = &self->base;
	return 0;
}

const struct gb_allocator_ops gb_allocator_vulkan = {
	.name = "vulkan",
	.open = vulkan_open,
	.close = vulkan_close,
	.allocate = vulkan_allocate,
};
