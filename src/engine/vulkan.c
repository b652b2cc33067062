/* SPDX-License-Identifier: MIT */
/* The engine that submits to a Vulkan queue. */
#include <errno.h>
#include <inttypes.h>
#include <stdlib.h>

#include "engine/engine.h"
#include "engine/vulkan-import.h"
#include "engine/vulkan-record.h"
#include "util/error.h"

/* What one submission needs. Slots are reused once it is done. */
struct slot {
	struct gb_list link;
	VkCommandBuffer commands;
	VkFence fence;
	VkSemaphore semaphore; /* the source of its sync_file */
	bool semaphore_is_stuck; /* signalled, and no export has reset it */
	uint64_t serial;
	unsigned int waiters;
};

struct vulkan_engine {
	struct gb_engine base;
	struct gb_vulkan vulkan;
	VkCommandPool pool;
	struct gb_vulkan_scratch *scratch;
	struct gb_list slots; /* oldest first */
	uint32_t import_count;

	/* Guards what wait() touches: these, and each slot's waiters. */
	pthread_mutex_t lock;
	struct slot *in_flight[GB_MAX_IN_FLIGHT];
	uint64_t completed;
	VkResult failure;
};

static struct vulkan_engine *from_base(struct gb_engine *engine)
{
	return GB_CONTAINER_OF(engine, struct vulkan_engine, base);
}

static void destroy_slot(struct vulkan_engine *self, struct slot *slot)
{
	VkDevice device = self->vulkan.device;

	gb_list_remove(&slot->link);
	vkDestroySemaphore(device, slot->semaphore, NULL);
	vkDestroyFence(device, slot->fence, NULL);
	if (slot->commands)
		vkFreeCommandBuffers(device, self->pool, 1, &slot->commands);
	free(slot);
}

static int fill_slot(const struct vulkan_engine *self, struct slot *slot)
{
	const VkCommandBufferAllocateInfo commands_info = {
		.sType = VK_STRUCTURE_TYPE_COMMAND_BUFFER_ALLOCATE_INFO,
		.commandPool = self->pool,
		.level = VK_COMMAND_BUFFER_LEVEL_PRIMARY,
		.commandBufferCount = 1,
	};
	const VkFenceCreateInfo fence_info = { .sType = VK_STRUCTURE_TYPE_FENCE_CREATE_INFO };
	const VkExportSemaphoreCreateInfo export = {
		.sType = VK_STRUCTURE_TYPE_EXPORT_SEMAPHORE_CREATE_INFO,
		.handleTypes = VK_EXTERNAL_SEMAPHORE_HANDLE_TYPE_SYNC_FD_BIT,
	};
	const VkSemaphoreCreateInfo semaphore_info = {
		.sType = VK_STRUCTURE_TYPE_SEMAPHORE_CREATE_INFO,
		.pNext = &export,
	};
	VkDevice device = self->vulkan.device;
	VkResult status = vkAllocateCommandBuffers(device, &commands_info, &slot->commands);

	if (status != VK_SUCCESS)
		return gb_vulkan_error(status, "vkAllocateCommandBuffers");

	status = vkCreateFence(device, &fence_info, NULL, &slot->fence);
	if (status != VK_SUCCESS) {
		slot->fence = VK_NULL_HANDLE;
		return gb_vulkan_error(status, "vkCreateFence");
	}

	/* Without a semaphore the submission only has no sync_file. */
	if (self->vulkan.exports_sync_file &&
	    vkCreateSemaphore(device, &semaphore_info, NULL, &slot->semaphore) != VK_SUCCESS)
		slot->semaphore = VK_NULL_HANDLE;
	return 0;
}

static int create_slot(struct vulkan_engine *self, struct slot **out)
{
	struct slot *slot = calloc(1, sizeof(*slot));
	int result;

	if (!slot)
		return gb_error(ENOMEM, "out of memory for a submission");

	gb_list_append(&self->slots, &slot->link);
	result = fill_slot(self, slot);
	if (result < 0) {
		destroy_slot(self, slot);
		return result;
	}
	*out = slot;
	return 0;
}

static int take_slot(struct vulkan_engine *self, struct slot **out)
{
	struct slot *oldest = GB_LIST_FIRST(&self->slots, struct slot, link);
	VkResult status;
	bool reusable;

	pthread_mutex_lock(&self->lock);
	reusable = oldest && oldest->serial <= self->completed && oldest->waiters == 0;
	pthread_mutex_unlock(&self->lock);

	if (reusable && oldest->semaphore_is_stuck) {
		destroy_slot(self, oldest);
		reusable = false;
	}
	if (!reusable)
		return create_slot(self, out);

	status = vkResetFences(self->vulkan.device, 1, &oldest->fence);
	if (status != VK_SUCCESS) {
		destroy_slot(self, oldest);
		return create_slot(self, out);
	}

	gb_list_remove(&oldest->link);
	gb_list_append(&self->slots, &oldest->link);
	*out = oldest;
	return 0;
}

static int export_sync_file(const struct gb_vulkan *vulkan, struct slot *slot)
{
	const VkSemaphoreGetFdInfoKHR info = {
		.sType = VK_STRUCTURE_TYPE_SEMAPHORE_GET_FD_INFO_KHR,
		.semaphore = slot->semaphore,
		.handleType = VK_EXTERNAL_SEMAPHORE_HANDLE_TYPE_SYNC_FD_BIT,
	};
	int fd = -1;

	if (!slot->semaphore)
		return -1;
	slot->semaphore_is_stuck = vulkan->get_semaphore_fd(vulkan->device, &info, &fd) !=
				   VK_SUCCESS;
	return slot->semaphore_is_stuck ? -1 : fd;
}

static int vulkan_submit(struct gb_engine *engine, struct gb_batch *batch, uint64_t serial,
			 int *out_sync_file)
{
	struct vulkan_engine *self = from_base(engine);
	VkSubmitInfo info = { .sType = VK_STRUCTURE_TYPE_SUBMIT_INFO, .commandBufferCount = 1 };
	struct slot *slot = NULL;
	VkResult status;
	int result = take_slot(self, &slot);

	if (result < 0)
		return result;
	result = gb_vulkan_record(&self->vulkan, self->scratch, batch, slot->commands);
	if (result < 0)
		return result;

	info.pCommandBuffers = &slot->commands;
	info.signalSemaphoreCount = slot->semaphore ? 1 : 0;
	info.pSignalSemaphores = &slot->semaphore;
	status = vkQueueSubmit(self->vulkan.queue, 1, &info, slot->fence);
	if (status != VK_SUCCESS)
		return gb_vulkan_error(status, "vkQueueSubmit");

	slot->serial = serial;
	pthread_mutex_lock(&self->lock);
	self->in_flight[serial % GB_MAX_IN_FLIGHT] = slot;
	pthread_mutex_unlock(&self->lock);

	*out_sync_file = export_sync_file(&self->vulkan, slot);
	return 0;
}

static uint64_t time_left(int64_t deadline)
{
	int64_t now;

	if (deadline == GB_NEVER)
		return UINT64_MAX;
	if (deadline == 0)
		return 0;

	now = gb_now();
	return deadline > now ? (uint64_t)(deadline - now) : 0;
}

/* A wait can run out of memory. That says nothing about the work, so it is tried again. */
static bool backs_off(VkResult status)
{
	if (status != VK_ERROR_OUT_OF_HOST_MEMORY && status != VK_ERROR_OUT_OF_DEVICE_MEMORY)
		return false;

	gb_back_off();
	return true;
}

static int vulkan_wait(struct gb_engine *engine, uint64_t serial, int64_t deadline)
{
	struct vulkan_engine *self = from_base(engine);
	VkResult status;

	pthread_mutex_lock(&self->lock);
	status = self->failure;
	if (status == VK_SUCCESS && serial > self->completed) {
		struct slot *slot = self->in_flight[serial % GB_MAX_IN_FLIGHT];

		slot->waiters++;
		pthread_mutex_unlock(&self->lock);
		do {
			status = vkWaitForFences(self->vulkan.device, 1, &slot->fence, VK_TRUE,
						 time_left(deadline));
		} while (backs_off(status));
		pthread_mutex_lock(&self->lock);
		slot->waiters--;

		if (status == VK_SUCCESS)
			self->completed = gb_max(self->completed, serial);
		else if (status != VK_TIMEOUT)
			self->failure = status;
	}
	pthread_mutex_unlock(&self->lock);

	if (status == VK_TIMEOUT)
		return -ETIME;
	return status == VK_SUCCESS ? 0 : gb_vulkan_error(status, "vkWaitForFences");
}

static void vulkan_drain(struct gb_engine *engine)
{
	VkQueue queue = from_base(engine)->vulkan.queue;
	VkResult status;

	do {
		status = vkQueueWaitIdle(queue);
	} while (backs_off(status));
}

static int vulkan_import(struct gb_engine *engine, struct gb_memory *memory)
{
	struct vulkan_engine *self = from_base(engine);
	int result;

	/* A driver need not check this itself. */
	if (self->import_count == self->vulkan.max_allocations)
		return gb_error(EMFILE, "the driver's limit of %" PRIu32 " allocations is reached",
				self->import_count);

	result = gb_vulkan_import(&self->vulkan, memory);
	if (result == 0)
		self->import_count++;
	return result;
}

static void vulkan_release(struct gb_engine *engine, struct gb_memory *memory)
{
	struct vulkan_engine *self = from_base(engine);

	gb_vulkan_release(&self->vulkan, memory);
	self->import_count--;
}

static void vulkan_close(struct gb_engine *engine)
{
	struct vulkan_engine *self = from_base(engine);
	struct gb_list *link = self->slots.next;

	vulkan_drain(engine);
	while (link != &self->slots) {
		struct slot *slot = GB_CONTAINER_OF(link, struct slot, link);

		link = link->next;
		destroy_slot(self, slot);
	}
	vkDestroyCommandPool(self->vulkan.device, self->pool, NULL);
	gb_vulkan_close(&self->vulkan);
	pthread_mutex_destroy(&self->lock);
	free(self->scratch);
	free(self);
}

static int prepare_recording(struct vulkan_engine *self)
{
	const VkCommandPoolCreateInfo info = {
		.sType = VK_STRUCTURE_TYPE_COMMAND_POOL_CREATE_INFO,
		.flags = VK_COMMAND_POOL_CREATE_RESET_COMMAND_BUFFER_BIT,
		.queueFamilyIndex = self->vulkan.family,
	};
	VkCommandPool pool;
	const VkResult status = vkCreateCommandPool(self->vulkan.device, &info, NULL, &pool);

	if (status != VK_SUCCESS)
		return gb_vulkan_error(status, "vkCreateCommandPool");
	self->pool = pool;

	self->scratch = malloc(sizeof(*self->scratch));
	return self->scratch ? 0 : gb_error(ENOMEM, "out of memory for an engine");
}

static int vulkan_open(struct gb_engine_config *config, struct gb_engine **out)
{
	const struct gb_vulkan_wish wish = { .device = config->device, .rank = config->rank };
	struct vulkan_engine *self = calloc(1, sizeof(*self));
	int result;

	config->has_next = false;
	if (!self)
		return gb_error(ENOMEM, "out of memory for an engine");

	result = gb_vulkan_open(&self->vulkan, &wish);
	config->has_next = self->vulkan.has_next_candidate;
	if (result < 0) {
		free(self);
		return result;
	}

	pthread_mutex_init(&self->lock, NULL);
	gb_list_init(&self->slots);
	result = prepare_recording(self);
	if (result < 0) {
		vulkan_close(&self->base);
		return result;
	}

	gb_format_text(self->base.gpu, sizeof(self->base.gpu), "%s", self->vulkan.name);
	self->base.copies_on_cpu = self->vulkan.software;
	self->base.promises_implicit_sync = true;
	self->base.max_size = self->vulkan.max_size;
	/* v3dv reads ahead, and refuses a dma-buf without 64 bytes to spare. */
	if (self->vulkan.driver == VK_DRIVER_ID_MESA_V3DV)
		self->base.padding = gb_page_size();
	*out = &self->base;
	return 0;
}

const struct gb_engine_ops gb_engine_vulkan = {
	.name = "vulkan",
	.open = vulkan_open,
	.close = vulkan_close,
	.import = vulkan_import,
	.release = vulkan_release,
	.submit = vulkan_submit,
	.wait = vulkan_wait,
	.drain = vulkan_drain,
};
