/* SPDX-License-Identifier: MIT */
#include "engine/vulkan/slots.h"

#include <stdlib.h>

#include "sync/sync-file.h"
#include "util/error.h"

static struct gb_slot *slot_of(struct gb_list *link)
{
	return GB_CONTAINER_OF(link, struct gb_slot, link);
}

int gb_slots_init(struct gb_slots *slots, const struct gb_vulkan *vulkan)
{
	const VkCommandPoolCreateInfo info = {
		.sType = VK_STRUCTURE_TYPE_COMMAND_POOL_CREATE_INFO,
		.flags = VK_COMMAND_POOL_CREATE_RESET_COMMAND_BUFFER_BIT,
		.queueFamilyIndex = vulkan->family,
	};
	VkCommandPool pool;
	const VkResult status = vulkan->vk.CreateCommandPool(vulkan->device, &info, NULL, &pool);

	*slots = (struct gb_slots){ .vulkan = vulkan };
	if (status == VK_SUCCESS)
		slots->pool = pool;
	gb_list_init(&slots->list);
	pthread_mutex_init(&slots->lock, NULL);
	return gb_vulkan_check(status, "vkCreateCommandPool");
}

void gb_slots_destroy(struct gb_slots *slots, struct gb_slot *slot)
{
	const struct gb_vulkan *vulkan = slots->vulkan;

	gb_list_remove(&slot->link);
	gb_close(&slot->sync_file);
	vulkan->vk.DestroySemaphore(vulkan->device, slot->semaphore, NULL);
	vulkan->vk.DestroyFence(vulkan->device, slot->fence, NULL);
	if (slot->commands)
		vulkan->vk.FreeCommandBuffers(vulkan->device, slots->pool, 1, &slot->commands);
	free(slot);
}

void gb_slots_finish(struct gb_slots *slots)
{
	struct gb_list *link = slots->list.next;

	gb_slots_drain(slots);
	while (link != &slots->list) {
		struct gb_slot *slot = slot_of(link);

		link = link->next;
		gb_slots_destroy(slots, slot);
	}
	slots->vulkan->vk.DestroyCommandPool(slots->vulkan->device, slots->pool, NULL);
	pthread_mutex_destroy(&slots->lock);
}

static int fill_slot(const struct gb_slots *slots, struct gb_slot *slot)
{
	const VkCommandBufferAllocateInfo commands_info = {
		.sType = VK_STRUCTURE_TYPE_COMMAND_BUFFER_ALLOCATE_INFO,
		.commandPool = slots->pool,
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
	const struct gb_vulkan_functions *vk = &slots->vulkan->vk;
	VkDevice device = slots->vulkan->device;
	VkResult status = vk->AllocateCommandBuffers(device, &commands_info, &slot->commands);

	if (status != VK_SUCCESS)
		return gb_vulkan_check(status, "vkAllocateCommandBuffers");

	status = vk->CreateFence(device, &fence_info, NULL, &slot->fence);
	if (status != VK_SUCCESS) {
		slot->fence = VK_NULL_HANDLE;
		return gb_vulkan_check(status, "vkCreateFence");
	}

	/* Without a semaphore the submission only has no sync_file. */
	if (slots->vulkan->gpu.exports_sync_file &&
	    vk->CreateSemaphore(device, &semaphore_info, NULL, &slot->semaphore) != VK_SUCCESS)
		slot->semaphore = VK_NULL_HANDLE;
	return 0;
}

static int create_slot(struct gb_slots *slots, struct gb_slot **out)
{
	struct gb_slot *slot = calloc(1, sizeof(*slot));
	int result;

	if (!slot)
		return gb_error(ENOMEM, "out of memory for a submission");

	slot->sync_file = -1;
	gb_list_append(&slots->list, &slot->link);
	result = fill_slot(slots, slot);
	if (result < 0) {
		gb_slots_destroy(slots, slot);
		return result;
	}
	*out = slot;
	return 0;
}

static bool is_idle(struct gb_slots *slots, const struct gb_slot *slot)
{
	bool idle;

	pthread_mutex_lock(&slots->lock);
	idle = slot->serial <= slots->completed && slot->waiters == 0;
	pthread_mutex_unlock(&slots->lock);
	return idle;
}

int gb_slots_take(struct gb_slots *slots, struct gb_slot **out)
{
	const struct gb_vulkan *vulkan = slots->vulkan;
	struct gb_slot *oldest = GB_LIST_FIRST(&slots->list, struct gb_slot, link);

	if (!oldest || !is_idle(slots, oldest))
		return create_slot(slots, out);

	if (oldest->semaphore_is_stuck ||
	    vulkan->vk.ResetFences(vulkan->device, 1, &oldest->fence) != VK_SUCCESS) {
		gb_slots_destroy(slots, oldest);
		return create_slot(slots, out);
	}

	gb_list_remove(&oldest->link);
	gb_list_append(&slots->list, &oldest->link);
	*out = oldest;
	return 0;
}

static int export_sync_file(const struct gb_vulkan *vulkan, struct gb_slot *slot)
{
	const VkSemaphoreGetFdInfoKHR info = {
		.sType = VK_STRUCTURE_TYPE_SEMAPHORE_GET_FD_INFO_KHR,
		.semaphore = slot->semaphore,
		.handleType = VK_EXTERNAL_SEMAPHORE_HANDLE_TYPE_SYNC_FD_BIT,
	};
	int fd = -1;

	if (!slot->semaphore)
		return -1;
	slot->semaphore_is_stuck = vulkan->vk.GetSemaphoreFdKHR(vulkan->device, &info, &fd) !=
				   VK_SUCCESS;
	return slot->semaphore_is_stuck ? -1 : fd;
}

int gb_slots_launch(struct gb_slots *slots, struct gb_slot *slot, uint64_t serial)
{
	const int sync_file = export_sync_file(slots->vulkan, slot);
	const int copy = sync_file >= 0 ? gb_dup(sync_file) : -1;

	pthread_mutex_lock(&slots->lock);
	slot->serial = serial;
	slot->sync_file = sync_file;
	slots->in_flight[serial % GB_MAX_IN_FLIGHT] = slot;
	pthread_mutex_unlock(&slots->lock);
	return copy < 0 ? -1 : copy;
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
static VkResult wait_for_fence(const struct gb_vulkan *vulkan, VkFence fence, int64_t deadline)
{
	for (;;) {
		const VkResult status = vulkan->vk.WaitForFences(vulkan->device, 1, &fence, VK_TRUE,
								 time_left(deadline));

		if (status != VK_ERROR_OUT_OF_HOST_MEMORY &&
		    status != VK_ERROR_OUT_OF_DEVICE_MEMORY)
			return status;
		if (time_left(deadline) == 0)
			return VK_TIMEOUT;
		gb_back_off();
	}
}

/* After a reset of the GPU radv, NVK and v3dv let the wait succeed. Only the kernel's fence tells. */
static VkResult retire(struct gb_slots *slots, uint64_t serial)
{
	while (slots->completed < serial) {
		struct gb_slot *slot = slots->in_flight[(slots->completed + 1) % GB_MAX_IN_FLIGHT];

		if (slot->sync_file >= 0 && gb_fence_get_state(slot->sync_file) == GB_FENCE_FAILED)
			return VK_ERROR_DEVICE_LOST;
		gb_close(&slot->sync_file);
		slots->completed++;
	}
	return VK_SUCCESS;
}

int gb_slots_wait(struct gb_slots *slots, uint64_t serial, int64_t deadline)
{
	VkResult status;

	pthread_mutex_lock(&slots->lock);
	status = slots->failure;
	if (status == VK_SUCCESS && serial > slots->completed) {
		struct gb_slot *slot = slots->in_flight[serial % GB_MAX_IN_FLIGHT];

		slot->waiters++;
		pthread_mutex_unlock(&slots->lock);
		status = wait_for_fence(slots->vulkan, slot->fence, deadline);
		pthread_mutex_lock(&slots->lock);
		slot->waiters--;

		if (status == VK_SUCCESS)
			status = retire(slots, serial);
		if (status < 0)
			slots->failure = status;
	}
	pthread_mutex_unlock(&slots->lock);

	return status == VK_TIMEOUT ? -ETIME : gb_vulkan_check(status, "vkWaitForFences");
}

int gb_slots_wait_for(const struct gb_slots *slots, const struct gb_slot *slot)
{
	return gb_vulkan_check(wait_for_fence(slots->vulkan, slot->fence, GB_NEVER),
			       "vkWaitForFences");
}

int gb_slots_shrink(struct gb_slots *slots, size_t rows)
{
	struct gb_list *link = slots->list.previous;
	size_t newer_rows = 0;

	for (; link != &slots->list; link = link->previous) {
		newer_rows += slot_of(link)->row_count;
		if (newer_rows > rows)
			break;
	}
	if (link != &slots->list) {
		const int result = gb_slots_wait(slots, slot_of(link)->serial, GB_NEVER);

		if (result < 0)
			return result;
	}

	while (link != &slots->list) {
		struct gb_slot *slot = slot_of(link);

		link = link->previous;
		if (is_idle(slots, slot))
			gb_slots_destroy(slots, slot);
	}
	return 0;
}

/* Not vkQueueWaitIdle(): the queue may be the program's. */
void gb_slots_drain(struct gb_slots *slots)
{
	for (struct gb_list *link = slots->list.next; link != &slots->list; link = link->next)
		wait_for_fence(slots->vulkan, slot_of(link)->fence, GB_NEVER);
}
