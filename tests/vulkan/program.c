/* SPDX-License-Identifier: MIT */
#include "vulkan/program.h"

#include <string.h>

#define expect_success(call) expect_eq(call, VK_SUCCESS)
#define MAX_DRIVER_EXTENSIONS 512

static void create_instance(struct program *program)
{
	const VkApplicationInfo application = {
		.sType = VK_STRUCTURE_TYPE_APPLICATION_INFO,
		.apiVersion = VK_API_VERSION_1_2,
	};
	const VkInstanceCreateInfo info = {
		.sType = VK_STRUCTURE_TYPE_INSTANCE_CREATE_INFO,
		.pApplicationInfo = &application,
	};
	uint32_t count = 1;

	expect_success(vkCreateInstance(&info, NULL, &program->instance));
	expect_at_least(vkEnumeratePhysicalDevices(program->instance, &count, &program->physical),
			VK_SUCCESS);
	expect_eq(count, 1);
}

static void choose_extensions(struct program *program)
{
	VkExtensionProperties *list = test_alloc(MAX_DRIVER_EXTENSIONS * sizeof(*list));
	uint32_t count = MAX_DRIVER_EXTENSIONS;
	const char *name = NULL;

	expect_success(vkEnumerateDeviceExtensionProperties(program->physical, NULL, &count, list));
	for (size_t wanted = 0; (name = gembuf_vulkan_get_wanted_extension(wanted)); wanted++) {
		for (uint32_t i = 0; i < count; i++) {
			if (strcmp(list[i].extensionName, name) == 0)
				program->extensions[program->info.enabledExtensionCount++] = name;
		}
	}
}

static void create_device(struct program *program, unsigned int flags)
{
	static const float priority = 1;
	uint32_t family_count = 0;

	vkGetPhysicalDeviceQueueFamilyProperties(program->physical, &family_count, NULL);
	expect_at_most(family_count, MAX_FAMILIES);
	for (uint32_t i = 0; i < family_count; i++)
		program->queues[i] = (VkDeviceQueueCreateInfo){
			.sType = VK_STRUCTURE_TYPE_DEVICE_QUEUE_CREATE_INFO,
			.queueFamilyIndex = i,
			.queueCount = 1,
			.pQueuePriorities = &priority,
		};
	program->features = (VkPhysicalDeviceVulkan12Features){
		.sType = VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_VULKAN_1_2_FEATURES,
		.timelineSemaphore = VK_TRUE,
		.bufferDeviceAddress = (flags & BINDLESS) != 0,
	};
	program->info = (VkDeviceCreateInfo){
		.sType = VK_STRUCTURE_TYPE_DEVICE_CREATE_INFO,
		.pNext = &program->features,
		.queueCreateInfoCount = family_count,
		.pQueueCreateInfos = program->queues,
		.ppEnabledExtensionNames = program->extensions,
	};
	if (flags & WITH_EXTENSIONS)
		choose_extensions(program);
	expect_success(vkCreateDevice(program->physical, &program->info, NULL, &program->device));
	vkGetDeviceQueue(program->device, 0, 0, &program->queue);
}

static VkSemaphore create_timeline(const struct program *program)
{
	const VkSemaphoreTypeCreateInfo type = {
		.sType = VK_STRUCTURE_TYPE_SEMAPHORE_TYPE_CREATE_INFO,
		.semaphoreType = VK_SEMAPHORE_TYPE_TIMELINE,
	};
	const VkSemaphoreCreateInfo info = {
		.sType = VK_STRUCTURE_TYPE_SEMAPHORE_CREATE_INFO,
		.pNext = &type,
	};
	VkSemaphore timeline = VK_NULL_HANDLE;

	expect_success(vkCreateSemaphore(program->device, &info, NULL, &timeline));
	return timeline;
}

/* The validation layer reports whatever the library has left on the device. */
static void end_program(void *object)
{
	struct program *program = object;

	expect_success(vkQueueWaitIdle(program->queue));
	vkDestroyCommandPool(program->device, program->pool, NULL);
	vkDestroySemaphore(program->device, program->timeline, NULL);
	vkDestroyDevice(program->device, NULL);
	vkDestroyInstance(program->instance, NULL);
	pthread_mutex_destroy(&program->queue_lock);
}

struct program *start_program(unsigned int flags)
{
	const VkCommandPoolCreateInfo pool = { .sType =
						       VK_STRUCTURE_TYPE_COMMAND_POOL_CREATE_INFO };
	struct program *program = test_alloc(sizeof(*program));

	create_instance(program);
	create_device(program, flags);
	expect_success(vkCreateCommandPool(program->device, &pool, NULL, &program->pool));
	program->timeline = create_timeline(program);
	pthread_mutex_init(&program->queue_lock, NULL);
	test_defer(end_program, program);
	return program;
}

static void lock_queue(int lock, void *user_data)
{
	struct program *program = user_data;

	program->library_locks += lock != 0;
	expect_eq(lock ? pthread_mutex_lock(&program->queue_lock) :
			 pthread_mutex_unlock(&program->queue_lock),
		  0);
}

struct gembuf_device_options *options_for(struct program *program)
{
	struct gembuf_device_options *options = test_options();

	expect_ok(gembuf_device_options_set_vulkan(options, vkGetInstanceProcAddr,
						   program->instance, program->physical,
						   program->device, &program->info));
	expect_ok(gembuf_device_options_set_vulkan_queue(options, 0, 0, lock_queue, program));
	return options;
}

struct program *use_program(unsigned int flags)
{
	struct program *program = start_program(flags);

	test_setenv("GEMBUF_ALLOCATOR", NULL);
	use_own_device(options_for(program));
	return program;
}

static VkCommandBuffer record_copy(const struct program *program, struct gembuf_buffer *source,
				   struct gembuf_buffer *destination)
{
	const VkCommandBufferAllocateInfo info = {
		.sType = VK_STRUCTURE_TYPE_COMMAND_BUFFER_ALLOCATE_INFO,
		.commandPool = program->pool,
		.commandBufferCount = 1,
	};
	const VkCommandBufferBeginInfo begin = {
		.sType = VK_STRUCTURE_TYPE_COMMAND_BUFFER_BEGIN_INFO,
	};
	VkBufferCopy region = { .size = gembuf_buffer_get_size(source) };
	VkCommandBuffer commands = VK_NULL_HANDLE;
	VkBuffer from = VK_NULL_HANDLE;
	VkBuffer to = VK_NULL_HANDLE;

	expect_ok(gembuf_buffer_get_vulkan(source, &from, &region.srcOffset));
	expect_ok(gembuf_buffer_get_vulkan(destination, &to, &region.dstOffset));
	expect_success(vkAllocateCommandBuffers(program->device, &info, &commands));
	expect_success(vkBeginCommandBuffer(commands, &begin));
	vkCmdCopyBuffer(commands, from, to, 1, &region);
	expect_success(vkEndCommandBuffer(commands));
	return commands;
}

void program_copies(struct program *program, struct gembuf_buffer *source,
		    struct gembuf_buffer *destination)
{
	const VkPipelineStageFlags stage = VK_PIPELINE_STAGE_TRANSFER_BIT;
	VkCommandBuffer commands = record_copy(program, source, destination);
	VkSemaphore awaited = VK_NULL_HANDLE;
	uint64_t value = 0;
	uint64_t readable = 0;
	const VkTimelineSemaphoreSubmitInfo timelines = {
		.sType = VK_STRUCTURE_TYPE_TIMELINE_SEMAPHORE_SUBMIT_INFO,
		.waitSemaphoreValueCount = 1,
		.pWaitSemaphoreValues = &value,
		.signalSemaphoreValueCount = 1,
		.pSignalSemaphoreValues = &program->value,
	};
	const VkSubmitInfo info = {
		.sType = VK_STRUCTURE_TYPE_SUBMIT_INFO,
		.pNext = &timelines,
		.waitSemaphoreCount = 1,
		.pWaitSemaphores = &awaited,
		.pWaitDstStageMask = &stage,
		.commandBufferCount = 1,
		.pCommandBuffers = &commands,
		.signalSemaphoreCount = 1,
		.pSignalSemaphores = &program->timeline,
	};

	expect_ok(gembuf_buffer_export_semaphore(source, GEMBUF_ACCESS_READ, &awaited, &readable));
	expect_ok(
		gembuf_buffer_export_semaphore(destination, GEMBUF_ACCESS_WRITE, &awaited, &value));
	if (readable > value)
		value = readable;

	program->value++;
	pthread_mutex_lock(&program->queue_lock);

	const VkResult status = submit_unless_held(program->queue, &info);

	pthread_mutex_unlock(&program->queue_lock);
	expect_success(status);
	expect_ok(gembuf_buffer_wait_semaphore(source, GEMBUF_ACCESS_READ, program->timeline,
					       program->value));
	expect_ok(gembuf_buffer_wait_semaphore(destination, GEMBUF_ACCESS_WRITE, program->timeline,
					       program->value));
}
