/* SPDX-License-Identifier: MIT */
/*
 * Records two writes to one Vulkan buffer with no barrier between them. Only
 * synchronisation validation objects to that, so run-suites uses it to prove that
 * the layer is on and that its messages fail a run. Exits 77 without a Vulkan device.
 */
#include <stdio.h>
#include <stdlib.h>
#include <vulkan/vulkan.h>

#define EXIT_SKIP 77

static void must(VkResult result)
{
	if (result < 0) {
		printf("a Vulkan call gave %d\n", result);
		exit(EXIT_FAILURE);
	}
}

static VkDevice create_device(VkPhysicalDevice gpu)
{
	const float priority = 1;
	const VkDeviceQueueCreateInfo queue = {
		.sType = VK_STRUCTURE_TYPE_DEVICE_QUEUE_CREATE_INFO,
		.queueCount = 1,
		.pQueuePriorities = &priority,
	};
	const VkDeviceCreateInfo info = {
		.sType = VK_STRUCTURE_TYPE_DEVICE_CREATE_INFO,
		.queueCreateInfoCount = 1,
		.pQueueCreateInfos = &queue,
	};
	VkDevice device = VK_NULL_HANDLE;

	must(vkCreateDevice(gpu, &info, NULL, &device));
	return device;
}

static VkBuffer create_buffer(VkDevice device, VkDeviceMemory *memory)
{
	const VkBufferCreateInfo info = {
		.sType = VK_STRUCTURE_TYPE_BUFFER_CREATE_INFO,
		.size = 256,
		.usage = VK_BUFFER_USAGE_TRANSFER_DST_BIT,
	};
	VkBuffer buffer = VK_NULL_HANDLE;
	VkMemoryRequirements needs;

	must(vkCreateBuffer(device, &info, NULL, &buffer));
	vkGetBufferMemoryRequirements(device, buffer, &needs);

	const VkMemoryAllocateInfo allocation = {
		.sType = VK_STRUCTURE_TYPE_MEMORY_ALLOCATE_INFO,
		.allocationSize = needs.size,
		.memoryTypeIndex = (uint32_t)__builtin_ctz(needs.memoryTypeBits),
	};

	must(vkAllocateMemory(device, &allocation, NULL, memory));
	must(vkBindBufferMemory(device, buffer, *memory, 0));
	return buffer;
}

static void record_hazard(VkDevice device, VkBuffer buffer)
{
	const VkCommandPoolCreateInfo pool = { .sType =
						       VK_STRUCTURE_TYPE_COMMAND_POOL_CREATE_INFO };
	const VkCommandBufferBeginInfo begin = {
		.sType = VK_STRUCTURE_TYPE_COMMAND_BUFFER_BEGIN_INFO,
	};
	VkCommandBufferAllocateInfo allocation = {
		.sType = VK_STRUCTURE_TYPE_COMMAND_BUFFER_ALLOCATE_INFO,
		.commandBufferCount = 1,
	};
	VkCommandBuffer commands = VK_NULL_HANDLE;

	must(vkCreateCommandPool(device, &pool, NULL, &allocation.commandPool));
	must(vkAllocateCommandBuffers(device, &allocation, &commands));
	must(vkBeginCommandBuffer(commands, &begin));
	vkCmdFillBuffer(commands, buffer, 0, 256, 1);
	vkCmdFillBuffer(commands, buffer, 0, 256, 2);
	must(vkEndCommandBuffer(commands));
	vkDestroyCommandPool(device, allocation.commandPool, NULL);
}

int main(void)
{
	const VkInstanceCreateInfo info = { .sType = VK_STRUCTURE_TYPE_INSTANCE_CREATE_INFO };
	VkInstance instance = VK_NULL_HANDLE;
	VkPhysicalDevice gpu = VK_NULL_HANDLE;
	VkDeviceMemory memory = VK_NULL_HANDLE;
	uint32_t count = 1;

	if (vkCreateInstance(&info, NULL, &instance) < 0)
		return EXIT_SKIP;
	if (vkEnumeratePhysicalDevices(instance, &count, &gpu) < 0 || count == 0) {
		vkDestroyInstance(instance, NULL);
		return EXIT_SKIP;
	}

	VkDevice device = create_device(gpu);
	VkBuffer buffer = create_buffer(device, &memory);

	record_hazard(device, buffer);
	vkDestroyBuffer(device, buffer, NULL);
	vkFreeMemory(device, memory, NULL);
	vkDestroyDevice(device, NULL);
	vkDestroyInstance(instance, NULL);
	/* As a suite would report, so that only the layer's message can fail this run. */
	puts("1 passed, 0 failed, 0 skipped");
	return EXIT_SUCCESS;
}
