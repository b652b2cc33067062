/* SPDX-License-Identifier: MIT */
/*
 * GEM buffers that a Vulkan driver allocates and exports, for GPUs without an
 * allocator of their own here. It has its own VkDevice, so it pairs with any engine.
 */
#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <unistd.h>

#include "alloc/alloc.h"
#include "engine/vulkan/allocation.h"
#include "engine/vulkan/choice.h"
#include "util/error.h"
#include "util/util.h"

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
		.handleType = GB_DMA_BUF_HANDLE,
	};
	const VkResult status = vulkan->vk.GetMemoryFdKHR(vulkan->device, &info, &out->fd);
	off_t size;

	if (status != VK_SUCCESS)
		return gb_vulkan_check(status, "vkGetMemoryFdKHR");
	if (out->fd < 0)
		return gb_error(EMFILE, "vkGetMemoryFdKHR gave no descriptor");

	/* v3dv and panvk leave out DRM_RDWR, and the mode of a dma-buf cannot be changed. */
	if ((fcntl(out->fd, F_GETFL) & O_ACCMODE) != O_RDWR) {
		gb_close(&out->fd);
		return gb_error(EOPNOTSUPP, "%s exports only read-only dma-bufs", vulkan->gpu.name);
	}

	/* lavapipe hands out a plain dup(). */
	fcntl(out->fd, F_SETFD, FD_CLOEXEC);

	/* Drivers round up, v3dv by a whole page, and an importer sees all of it. */
	size = lseek(out->fd, 0, SEEK_END);
	if (size > 0)
		out->size = gb_max(out->size, (uint64_t)size);
	return 0;
}

static int allocate_for_buffer(struct gb_vulkan *vulkan, VkBuffer buffer,
			       const struct gb_alloc_request *request, struct gb_allocation *out)
{
	const VkMemoryDedicatedAllocateInfo dedicated = {
		.sType = VK_STRUCTURE_TYPE_MEMORY_DEDICATED_ALLOCATE_INFO,
		.buffer = buffer,
	};
	const VkExportMemoryAllocateInfo export = {
		.sType = VK_STRUCTURE_TYPE_EXPORT_MEMORY_ALLOCATE_INFO,
		.pNext = &dedicated,
		.handleTypes = GB_DMA_BUF_HANDLE,
	};
	struct gb_vulkan_request wanted = { .placement = request->placement, .chain = &export };
	struct gb_vulkan_allocation allocation;
	VkMemoryRequirements needs;
	int result;

	vulkan->vk.GetBufferMemoryRequirements(vulkan->device, buffer, &needs);
	wanted.size = needs.size;
	wanted.types = needs.memoryTypeBits;
	if (!gb_request_may_be_hidden(request))
		wanted.types &= gb_vulkan_find_mappable_types(&vulkan->gpu.memory);
	result = gb_vulkan_allocate(vulkan, wanted, &allocation);
	if (result < 0)
		return result;

	out->mappable = allocation.mappable;
	out->write_combined = allocation.write_combined;
	out->coherent = true;
	result = export_memory(vulkan, allocation.memory, out);
	gb_vulkan_free(vulkan, allocation.memory);
	return result;
}

static int vulkan_allocate(struct gb_allocator *allocator, const struct gb_alloc_request *request,
			   struct gb_allocation *out)
{
	struct gb_vulkan *vulkan =
		&GB_CONTAINER_OF(allocator, struct vulkan_allocator, base)->vulkan;
	VkBuffer buffer;
	int result;

	if (request->scanout)
		return gb_error(
			EOPNOTSUPP,
			"SCANOUT: Vulkan cannot promise it for a buffer; use the dumb allocator");
	if (request->contiguous)
		return gb_error(EOPNOTSUPP, "CONTIGUOUS: Vulkan cannot promise it; " GB_USE_CMA);

	result = gb_vulkan_create_buffer(vulkan, request->size, GB_DMA_BUF_HANDLE, &buffer);
	if (result < 0)
		return result;

	*out = (struct gb_allocation){ .size = request->size };
	result = allocate_for_buffer(vulkan, buffer, request, out);
	vulkan->vk.DestroyBuffer(vulkan->device, buffer, NULL);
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
	const dev_t id = self->vulkan.gpu.node_id;
	struct gb_node nodes[GB_MAX_NODES];
	int fd;

	if (!id || !gb_node_list(GB_NODE_RENDER, id, nodes))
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
	struct vulkan_allocator *self = calloc(1, sizeof(*self));
	int result;

	if (!self)
		return gb_error(ENOMEM, "out of memory for an allocator");

	result = gb_vulkan_open(&self->vulkan, &wish);
	if (result < 0) {
		free(self);
		return result;
	}

	self->base.max_size = self->vulkan.gpu.software ? SOFTWARE_MAX_SIZE :
							  self->vulkan.gpu.max_size;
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
