/* SPDX-License-Identifier: MIT */
#include "renderer.h"

#define UNIFORM_SIZE 256

static const VkPhysicalDeviceTimelineSemaphoreFeatures timeline_feature = {
	.sType = VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_TIMELINE_SEMAPHORE_FEATURES,
	.timelineSemaphore = VK_TRUE,
};

static const float queue_priority = 1;

static const VkDeviceQueueCreateInfo queue_info = {
	.sType = VK_STRUCTURE_TYPE_DEVICE_QUEUE_CREATE_INFO,
	.queueCount = 1,
	.pQueuePriorities = &queue_priority,
};

const VkDeviceCreateInfo renderer_device_info = {
	.sType = VK_STRUCTURE_TYPE_DEVICE_CREATE_INFO,
	.pNext = &timeline_feature,
	.queueCreateInfoCount = 1,
	.pQueueCreateInfos = &queue_info,
};

static bool succeeds(struct renderer *renderer, VkResult result)
{
	char reason[REASON_SIZE];

	if (result >= 0)
		return true;
	snprintf(reason, sizeof(reason), "Vulkan failed with %d", result);
	backend_fail(renderer->backend, reason);
	return false;
}

static bool create_device(struct renderer *renderer)
{
	const VkApplicationInfo application = {
		.sType = VK_STRUCTURE_TYPE_APPLICATION_INFO,
		.apiVersion = VK_API_VERSION_1_2,
	};
	const VkInstanceCreateInfo instance = {
		.sType = VK_STRUCTURE_TYPE_INSTANCE_CREATE_INFO,
		.pApplicationInfo = &application,
	};
	VkPhysicalDeviceProperties properties;
	uint32_t count = 1;

	if (!succeeds(renderer, vkCreateInstance(&instance, NULL, &renderer->instance)) ||
	    !succeeds(renderer, vkEnumeratePhysicalDevices(renderer->instance, &count,
							   &renderer->physical_device)))
		return false;
	if (count == 0)
		return succeeds(renderer, VK_ERROR_INCOMPATIBLE_DRIVER);

	vkGetPhysicalDeviceProperties(renderer->physical_device, &properties);
	snprintf(renderer->backend->gpu, sizeof(renderer->backend->gpu), "%.127s",
		 properties.deviceName);
	return succeeds(renderer, vkCreateDevice(renderer->physical_device, &renderer_device_info,
						 NULL, &renderer->device));
}

static bool create_frames(struct renderer *renderer)
{
	const VkCommandPoolCreateInfo pool = {
		.sType = VK_STRUCTURE_TYPE_COMMAND_POOL_CREATE_INFO,
		.flags = VK_COMMAND_POOL_CREATE_RESET_COMMAND_BUFFER_BIT,
	};
	VkCommandBufferAllocateInfo commands = {
		.sType = VK_STRUCTURE_TYPE_COMMAND_BUFFER_ALLOCATE_INFO,
		.commandBufferCount = FRAMES_IN_FLIGHT,
	};
	const VkSemaphoreTypeCreateInfo type = {
		.sType = VK_STRUCTURE_TYPE_SEMAPHORE_TYPE_CREATE_INFO,
		.semaphoreType = VK_SEMAPHORE_TYPE_TIMELINE,
	};
	const VkSemaphoreCreateInfo semaphore = {
		.sType = VK_STRUCTURE_TYPE_SEMAPHORE_CREATE_INFO,
		.pNext = &type,
	};
	VkDevice device = renderer->device;

	if (!succeeds(renderer, vkCreateCommandPool(device, &pool, NULL, &renderer->pool)))
		return false;
	commands.commandPool = renderer->pool;
	return succeeds(renderer,
			vkAllocateCommandBuffers(device, &commands, renderer->commands)) &&
	       succeeds(renderer, vkCreateSemaphore(device, &semaphore, NULL, &renderer->timeline));
}

bool renderer_open(struct renderer *renderer, struct backend *backend)
{
	*renderer = (struct renderer){ .backend = backend };
	pthread_mutex_init(&renderer->queue_lock, NULL);
	if (!create_device(renderer))
		return false;
	vkGetDeviceQueue(renderer->device, 0, 0, &renderer->queue);
	return create_frames(renderer) &&
	       renderer_create_buffer(renderer, FRAMES_IN_FLIGHT * UNIFORM_SIZE, false,
				      &renderer->picture);
}

void renderer_close(struct renderer *renderer)
{
	if (renderer->device) {
		vkDeviceWaitIdle(renderer->device);
		renderer_destroy_buffer(renderer, &renderer->picture);
		vkDestroySemaphore(renderer->device, renderer->timeline, NULL);
		vkDestroyCommandPool(renderer->device, renderer->pool, NULL);
		vkDestroyDevice(renderer->device, NULL);
	}
	vkDestroyInstance(renderer->instance, NULL);
	pthread_mutex_destroy(&renderer->queue_lock);
}

/* Vulkan promises both kinds for every buffer. */
static uint32_t find_memory_type(const struct renderer *renderer, uint32_t allowed,
				 bool host_visible)
{
	const VkMemoryPropertyFlags host = VK_MEMORY_PROPERTY_HOST_VISIBLE_BIT |
					   VK_MEMORY_PROPERTY_HOST_COHERENT_BIT;
	const VkMemoryPropertyFlags wanted = host_visible ? host :
							    VK_MEMORY_PROPERTY_DEVICE_LOCAL_BIT;
	VkPhysicalDeviceMemoryProperties memory;

	vkGetPhysicalDeviceMemoryProperties(renderer->physical_device, &memory);
	for (uint32_t i = 0; i < memory.memoryTypeCount; i++) {
		if ((allowed >> i & 1) && (memory.memoryTypes[i].propertyFlags & wanted) == wanted)
			return i;
	}
	return 0;
}

bool renderer_create_buffer(struct renderer *renderer, size_t size, bool host_visible,
			    struct renderer_buffer *out)
{
	const VkBufferCreateInfo buffer = {
		.sType = VK_STRUCTURE_TYPE_BUFFER_CREATE_INFO,
		.size = size,
		.usage = VK_BUFFER_USAGE_TRANSFER_SRC_BIT | VK_BUFFER_USAGE_TRANSFER_DST_BIT |
			 VK_BUFFER_USAGE_UNIFORM_BUFFER_BIT,
	};
	VkMemoryAllocateInfo memory = { .sType = VK_STRUCTURE_TYPE_MEMORY_ALLOCATE_INFO };
	VkDevice device = renderer->device;
	VkMemoryRequirements needs;
	void *map = NULL;

	*out = (struct renderer_buffer){ 0 };
	if (!succeeds(renderer, vkCreateBuffer(device, &buffer, NULL, &out->buffer)))
		return false;
	vkGetBufferMemoryRequirements(device, out->buffer, &needs);
	memory.allocationSize = needs.size;
	memory.memoryTypeIndex = find_memory_type(renderer, needs.memoryTypeBits, host_visible);
	if (!succeeds(renderer, vkAllocateMemory(device, &memory, NULL, &out->memory)) ||
	    !succeeds(renderer, vkBindBufferMemory(device, out->buffer, out->memory, 0)))
		return false;
	if (host_visible && !succeeds(renderer, vkMapMemory(device, out->memory, 0, size, 0, &map)))
		return false;
	out->map = map;
	return true;
}

void renderer_destroy_buffer(struct renderer *renderer, const struct renderer_buffer *buffer)
{
	vkDestroyBuffer(renderer->device, buffer->buffer, NULL);
	vkFreeMemory(renderer->device, buffer->memory, NULL);
}

void renderer_await_frame(struct renderer *renderer, uint64_t frame)
{
	const VkSemaphoreWaitInfo wait = {
		.sType = VK_STRUCTURE_TYPE_SEMAPHORE_WAIT_INFO,
		.semaphoreCount = 1,
		.pSemaphores = &renderer->timeline,
		.pValues = &frame,
	};

	if (!renderer->backend->failed)
		succeeds(renderer, vkWaitSemaphores(renderer->device, &wait, UINT64_MAX));
}

VkCommandBuffer renderer_begin_frame(struct renderer *renderer)
{
	const VkCommandBufferBeginInfo begin = {
		.sType = VK_STRUCTURE_TYPE_COMMAND_BUFFER_BEGIN_INFO,
		.flags = VK_COMMAND_BUFFER_USAGE_ONE_TIME_SUBMIT_BIT,
	};
	VkCommandBuffer commands = renderer->commands[renderer->frames % FRAMES_IN_FLIGHT];

	if (renderer->frames >= FRAMES_IN_FLIGHT)
		renderer_await_frame(renderer, renderer->frames + 1 - FRAMES_IN_FLIGHT);
	succeeds(renderer, vkBeginCommandBuffer(commands, &begin));
	return commands;
}

void renderer_draw(struct renderer *renderer, VkCommandBuffer commands, VkBuffer uniforms,
		   VkDeviceSize offset)
{
	const VkBufferCopy copy = { offset, renderer->frames % FRAMES_IN_FLIGHT * UNIFORM_SIZE,
				    UNIFORM_SIZE };

	vkCmdCopyBuffer(commands, uniforms, renderer->picture.buffer, 1, &copy);
}

void renderer_submit(struct renderer *renderer, VkCommandBuffer commands, VkSemaphore after,
		     uint64_t value)
{
	const VkPipelineStageFlags stage = VK_PIPELINE_STAGE_TRANSFER_BIT;
	const uint64_t frame = ++renderer->frames;
	const VkTimelineSemaphoreSubmitInfo values = {
		.sType = VK_STRUCTURE_TYPE_TIMELINE_SEMAPHORE_SUBMIT_INFO,
		.waitSemaphoreValueCount = after ? 1 : 0,
		.pWaitSemaphoreValues = &value,
		.signalSemaphoreValueCount = 1,
		.pSignalSemaphoreValues = &frame,
	};
	const VkSubmitInfo submit = {
		.sType = VK_STRUCTURE_TYPE_SUBMIT_INFO,
		.pNext = &values,
		.waitSemaphoreCount = after ? 1 : 0,
		.pWaitSemaphores = &after,
		.pWaitDstStageMask = &stage,
		.commandBufferCount = 1,
		.pCommandBuffers = &commands,
		.signalSemaphoreCount = 1,
		.pSignalSemaphores = &renderer->timeline,
	};

	succeeds(renderer, vkEndCommandBuffer(commands));
	pthread_mutex_lock(&renderer->queue_lock);
	succeeds(renderer, vkQueueSubmit(renderer->queue, 1, &submit, VK_NULL_HANDLE));
	pthread_mutex_unlock(&renderer->queue_lock);
}
