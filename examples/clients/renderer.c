/* SPDX-License-Identifier: MIT */
#include "renderer.h"

#include <err.h>
#include <stdbool.h>
#include <stddef.h>
#include <string.h>

#include "triangle.frag.h"
#include "triangle.vert.h"

#define MAX_GPUS 16
#define MAX_FAMILIES 16

#define CHECK_VULKAN(call) check_vulkan(call, #call)

static const VkFormat format = VK_FORMAT_B8G8R8A8_UNORM;
static const VkRect2D area = { .extent = { RENDERER_SIZE, RENDERER_SIZE } };
static const VkImageSubresourceRange whole_image = { VK_IMAGE_ASPECT_COLOR_BIT, 0, 1, 0, 1 };

static void check_vulkan(VkResult result, const char *call)
{
	if (result < 0)
		errx(1, "%.*s failed with VkResult %d", (int)strcspn(call, "("), call, result);
}

static bool find_graphics_family(struct renderer *renderer)
{
	VkQueueFamilyProperties families[MAX_FAMILIES];
	uint32_t count = MAX_FAMILIES;

	vkGetPhysicalDeviceQueueFamilyProperties(renderer->gpu, &count, families);
	for (renderer->family = 0; renderer->family < count; renderer->family++) {
		if (families[renderer->family].queueFlags & VK_QUEUE_GRAPHICS_BIT)
			return true;
	}
	return false;
}

static bool try_gpu(struct renderer *renderer, VkPhysicalDevice gpu)
{
	static const float priority = 1;
	static VkPhysicalDeviceVulkan12Features timelines = {
		.sType = VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_VULKAN_1_2_FEATURES,
		.timelineSemaphore = VK_TRUE,
	};
	static const VkPhysicalDeviceVulkan13Features features = {
		.sType = VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_VULKAN_1_3_FEATURES,
		.pNext = &timelines,
		.dynamicRendering = VK_TRUE,
	};
	VkPhysicalDeviceProperties properties;

	renderer->gpu = gpu;
	vkGetPhysicalDeviceProperties(gpu, &properties);
	if (properties.apiVersion < VK_API_VERSION_1_3 || !find_graphics_family(renderer))
		return false;

	renderer->queue_info = (VkDeviceQueueCreateInfo){
		.sType = VK_STRUCTURE_TYPE_DEVICE_QUEUE_CREATE_INFO,
		.queueFamilyIndex = renderer->family,
		.queueCount = 1,
		.pQueuePriorities = &priority,
	};
	renderer->device_info = (VkDeviceCreateInfo){
		.sType = VK_STRUCTURE_TYPE_DEVICE_CREATE_INFO,
		.pNext = &features,
		.queueCreateInfoCount = 1,
		.pQueueCreateInfos = &renderer->queue_info,
	};
	return vkCreateDevice(gpu, &renderer->device_info, NULL, &renderer->device) == VK_SUCCESS;
}

static void create_device(struct renderer *renderer)
{
	const VkApplicationInfo application = {
		.sType = VK_STRUCTURE_TYPE_APPLICATION_INFO,
		.apiVersion = VK_API_VERSION_1_3,
	};
	const VkInstanceCreateInfo info = {
		.sType = VK_STRUCTURE_TYPE_INSTANCE_CREATE_INFO,
		.pApplicationInfo = &application,
	};
	VkPhysicalDevice gpus[MAX_GPUS];
	uint32_t count = MAX_GPUS;

	if (vkCreateInstance(&info, NULL, &renderer->instance) != VK_SUCCESS)
		errx(1, "no Vulkan driver is installed");
	CHECK_VULKAN(vkEnumeratePhysicalDevices(renderer->instance, &count, gpus));
	for (uint32_t i = 0; i < count; i++) {
		if (try_gpu(renderer, gpus[i])) {
			vkGetDeviceQueue(renderer->device, renderer->family, 0, &renderer->queue);
			return;
		}
	}
	errx(1, "no GPU can draw with Vulkan 1.3");
}

static void create_commands(struct renderer *renderer)
{
	const VkCommandPoolCreateInfo pool = {
		.sType = VK_STRUCTURE_TYPE_COMMAND_POOL_CREATE_INFO,
		.queueFamilyIndex = renderer->family,
	};
	VkCommandBufferAllocateInfo info = {
		.sType = VK_STRUCTURE_TYPE_COMMAND_BUFFER_ALLOCATE_INFO,
		.commandBufferCount = RENDERER_SLOTS,
	};
	const VkSemaphoreTypeCreateInfo timeline = {
		.sType = VK_STRUCTURE_TYPE_SEMAPHORE_TYPE_CREATE_INFO,
		.semaphoreType = VK_SEMAPHORE_TYPE_TIMELINE,
	};
	const VkSemaphoreCreateInfo semaphore = {
		.sType = VK_STRUCTURE_TYPE_SEMAPHORE_CREATE_INFO,
		.pNext = &timeline,
	};

	CHECK_VULKAN(vkCreateCommandPool(renderer->device, &pool, NULL, &renderer->command_pool));
	info.commandPool = renderer->command_pool;
	CHECK_VULKAN(vkAllocateCommandBuffers(renderer->device, &info, renderer->commands));
	CHECK_VULKAN(vkCreateSemaphore(renderer->device, &semaphore, NULL, &renderer->drawn));
}

static void create_descriptor_set(struct renderer *renderer)
{
	const VkDescriptorSetLayoutCreateInfo layout = {
		.sType = VK_STRUCTURE_TYPE_DESCRIPTOR_SET_LAYOUT_CREATE_INFO,
		.bindingCount = 1,
		.pBindings = &(VkDescriptorSetLayoutBinding){ 0, VK_DESCRIPTOR_TYPE_UNIFORM_BUFFER,
							      1, VK_SHADER_STAGE_VERTEX_BIT, NULL },
	};
	const VkDescriptorPoolCreateInfo pool = {
		.sType = VK_STRUCTURE_TYPE_DESCRIPTOR_POOL_CREATE_INFO,
		.maxSets = 1,
		.poolSizeCount = 1,
		.pPoolSizes = &(VkDescriptorPoolSize){ VK_DESCRIPTOR_TYPE_UNIFORM_BUFFER, 1 },
	};
	VkDescriptorSetAllocateInfo set = {
		.sType = VK_STRUCTURE_TYPE_DESCRIPTOR_SET_ALLOCATE_INFO,
		.descriptorSetCount = 1,
		.pSetLayouts = &renderer->set_layout,
	};
	VkDevice device = renderer->device;

	CHECK_VULKAN(vkCreateDescriptorSetLayout(device, &layout, NULL, &renderer->set_layout));
	CHECK_VULKAN(vkCreateDescriptorPool(device, &pool, NULL, &renderer->descriptor_pool));
	set.descriptorPool = renderer->descriptor_pool;
	CHECK_VULKAN(vkAllocateDescriptorSets(device, &set, &renderer->set));
}

static void create_image(struct renderer *renderer)
{
	const VkImageCreateInfo image = {
		.sType = VK_STRUCTURE_TYPE_IMAGE_CREATE_INFO,
		.imageType = VK_IMAGE_TYPE_2D,
		.format = format,
		.extent = { RENDERER_SIZE, RENDERER_SIZE, 1 },
		.mipLevels = 1,
		.arrayLayers = 1,
		.samples = VK_SAMPLE_COUNT_1_BIT,
		.usage = VK_IMAGE_USAGE_COLOR_ATTACHMENT_BIT | VK_IMAGE_USAGE_TRANSFER_SRC_BIT,
	};
	VkImageViewCreateInfo view = {
		.sType = VK_STRUCTURE_TYPE_IMAGE_VIEW_CREATE_INFO,
		.viewType = VK_IMAGE_VIEW_TYPE_2D,
		.format = format,
		.subresourceRange = whole_image,
	};
	VkMemoryAllocateInfo memory = { .sType = VK_STRUCTURE_TYPE_MEMORY_ALLOCATE_INFO };
	VkMemoryRequirements needs;

	CHECK_VULKAN(vkCreateImage(renderer->device, &image, NULL, &renderer->image));
	vkGetImageMemoryRequirements(renderer->device, renderer->image, &needs);
	memory.allocationSize = needs.size;
	memory.memoryTypeIndex = (uint32_t)__builtin_ctz(needs.memoryTypeBits);
	CHECK_VULKAN(vkAllocateMemory(renderer->device, &memory, NULL, &renderer->image_memory));
	CHECK_VULKAN(
		vkBindImageMemory(renderer->device, renderer->image, renderer->image_memory, 0));
	view.image = renderer->image;
	CHECK_VULKAN(vkCreateImageView(renderer->device, &view, NULL, &renderer->view));
}

static VkPipelineShaderStageCreateInfo create_stage(const struct renderer *renderer,
						    VkShaderStageFlagBits kind,
						    const uint32_t *code, size_t size)
{
	const VkShaderModuleCreateInfo module = {
		.sType = VK_STRUCTURE_TYPE_SHADER_MODULE_CREATE_INFO,
		.codeSize = size,
		.pCode = code,
	};
	VkPipelineShaderStageCreateInfo stage = {
		.sType = VK_STRUCTURE_TYPE_PIPELINE_SHADER_STAGE_CREATE_INFO,
		.stage = kind,
		.pName = "main",
	};

	CHECK_VULKAN(vkCreateShaderModule(renderer->device, &module, NULL, &stage.module));
	return stage;
}

static const VkPipelineVertexInputStateCreateInfo vertex_input = {
	.sType = VK_STRUCTURE_TYPE_PIPELINE_VERTEX_INPUT_STATE_CREATE_INFO,
	.vertexBindingDescriptionCount = 1,
	.pVertexBindingDescriptions =
		&(const VkVertexInputBindingDescription){ .stride = sizeof(struct vertex) },
	.vertexAttributeDescriptionCount = 2,
	.pVertexAttributeDescriptions =
		(const VkVertexInputAttributeDescription[]){
			{ 0, 0, VK_FORMAT_R32G32_SFLOAT, offsetof(struct vertex, x) },
			{ 1, 0, VK_FORMAT_R8G8B8A8_UNORM, offsetof(struct vertex, rgba) },
		},
};
static const VkPipelineInputAssemblyStateCreateInfo assembly = {
	.sType = VK_STRUCTURE_TYPE_PIPELINE_INPUT_ASSEMBLY_STATE_CREATE_INFO,
	.topology = VK_PRIMITIVE_TOPOLOGY_TRIANGLE_LIST,
};
static const VkPipelineViewportStateCreateInfo viewport = {
	.sType = VK_STRUCTURE_TYPE_PIPELINE_VIEWPORT_STATE_CREATE_INFO,
	.viewportCount = 1,
	.pViewports = &(const VkViewport){ 0, 0, RENDERER_SIZE, RENDERER_SIZE, 0, 1 },
	.scissorCount = 1,
	.pScissors = &area,
};
static const VkPipelineRasterizationStateCreateInfo rasterization = {
	.sType = VK_STRUCTURE_TYPE_PIPELINE_RASTERIZATION_STATE_CREATE_INFO,
	.lineWidth = 1,
};
static const VkPipelineMultisampleStateCreateInfo multisample = {
	.sType = VK_STRUCTURE_TYPE_PIPELINE_MULTISAMPLE_STATE_CREATE_INFO,
	.rasterizationSamples = VK_SAMPLE_COUNT_1_BIT,
};
static const VkPipelineColorBlendStateCreateInfo blend = {
	.sType = VK_STRUCTURE_TYPE_PIPELINE_COLOR_BLEND_STATE_CREATE_INFO,
	.attachmentCount = 1,
	.pAttachments = &(const VkPipelineColorBlendAttachmentState){ .colorWriteMask = 0xf },
};
static const VkPipelineRenderingCreateInfo attachments = {
	.sType = VK_STRUCTURE_TYPE_PIPELINE_RENDERING_CREATE_INFO,
	.colorAttachmentCount = 1,
	.pColorAttachmentFormats = &format,
};

static void create_pipeline(struct renderer *renderer)
{
	const VkPipelineShaderStageCreateInfo stages[] = {
		create_stage(renderer, VK_SHADER_STAGE_VERTEX_BIT, vert_code, sizeof(vert_code)),
		create_stage(renderer, VK_SHADER_STAGE_FRAGMENT_BIT, frag_code, sizeof(frag_code)),
	};
	const VkPipelineLayoutCreateInfo layout = {
		.sType = VK_STRUCTURE_TYPE_PIPELINE_LAYOUT_CREATE_INFO,
		.setLayoutCount = 1,
		.pSetLayouts = &renderer->set_layout,
	};
	VkGraphicsPipelineCreateInfo info = {
		.sType = VK_STRUCTURE_TYPE_GRAPHICS_PIPELINE_CREATE_INFO,
		.pNext = &attachments,
		.stageCount = 2,
		.pStages = stages,
		.pVertexInputState = &vertex_input,
		.pInputAssemblyState = &assembly,
		.pViewportState = &viewport,
		.pRasterizationState = &rasterization,
		.pMultisampleState = &multisample,
		.pColorBlendState = &blend,
	};

	CHECK_VULKAN(vkCreatePipelineLayout(renderer->device, &layout, NULL,
					    &renderer->pipeline_layout));
	info.layout = renderer->pipeline_layout;
	CHECK_VULKAN(vkCreateGraphicsPipelines(renderer->device, VK_NULL_HANDLE, 1, &info, NULL,
					       &renderer->pipeline));
	vkDestroyShaderModule(renderer->device, stages[0].module, NULL);
	vkDestroyShaderModule(renderer->device, stages[1].module, NULL);
}

void renderer_init(struct renderer *renderer)
{
	pthread_mutex_init(&renderer->queue_mutex, NULL);
	create_device(renderer);
	create_commands(renderer);
	create_descriptor_set(renderer);
	create_image(renderer);
	create_pipeline(renderer);
}

void renderer_finish(struct renderer *renderer)
{
	CHECK_VULKAN(vkDeviceWaitIdle(renderer->device));
	vkDestroyPipeline(renderer->device, renderer->pipeline, NULL);
	vkDestroyPipelineLayout(renderer->device, renderer->pipeline_layout, NULL);
	vkDestroyDescriptorPool(renderer->device, renderer->descriptor_pool, NULL);
	vkDestroyDescriptorSetLayout(renderer->device, renderer->set_layout, NULL);
	vkDestroyImageView(renderer->device, renderer->view, NULL);
	vkDestroyImage(renderer->device, renderer->image, NULL);
	vkFreeMemory(renderer->device, renderer->image_memory, NULL);
	vkDestroySemaphore(renderer->device, renderer->drawn, NULL);
	vkDestroyCommandPool(renderer->device, renderer->command_pool, NULL);
	vkDestroyDevice(renderer->device, NULL);
	vkDestroyInstance(renderer->instance, NULL);
}

static void change_layout(VkCommandBuffer commands, VkImage image, VkImageLayout from,
			  VkImageLayout to)
{
	const VkImageMemoryBarrier barrier = {
		.sType = VK_STRUCTURE_TYPE_IMAGE_MEMORY_BARRIER,
		.srcAccessMask = VK_ACCESS_MEMORY_WRITE_BIT,
		.dstAccessMask = VK_ACCESS_MEMORY_READ_BIT | VK_ACCESS_MEMORY_WRITE_BIT,
		.oldLayout = from,
		.newLayout = to,
		.image = image,
		.subresourceRange = whole_image,
	};

	vkCmdPipelineBarrier(commands, VK_PIPELINE_STAGE_ALL_COMMANDS_BIT,
			     VK_PIPELINE_STAGE_ALL_COMMANDS_BIT, 0, 0, NULL, 0, NULL, 1, &barrier);
}

static void record(const struct renderer *renderer, VkCommandBuffer commands,
		   const VkDescriptorBufferInfo *vertices, const VkDescriptorBufferInfo *picture)
{
	const VkRenderingAttachmentInfo target = {
		.sType = VK_STRUCTURE_TYPE_RENDERING_ATTACHMENT_INFO,
		.imageView = renderer->view,
		.imageLayout = VK_IMAGE_LAYOUT_COLOR_ATTACHMENT_OPTIMAL,
		.loadOp = VK_ATTACHMENT_LOAD_OP_CLEAR,
		.clearValue.color.float32 = { 0.2F, 0.2F, 0.2F, 1 },
	};
	const VkRenderingInfo rendering = {
		.sType = VK_STRUCTURE_TYPE_RENDERING_INFO,
		.renderArea = area,
		.layerCount = 1,
		.colorAttachmentCount = 1,
		.pColorAttachments = &target,
	};
	const VkBufferImageCopy copy = {
		.bufferOffset = picture->offset,
		.imageSubresource = { VK_IMAGE_ASPECT_COLOR_BIT, 0, 0, 1 },
		.imageExtent = { RENDERER_SIZE, RENDERER_SIZE, 1 },
	};
	const VkCommandBufferBeginInfo begin = {
		.sType = VK_STRUCTURE_TYPE_COMMAND_BUFFER_BEGIN_INFO,
	};

	CHECK_VULKAN(vkBeginCommandBuffer(commands, &begin));
	change_layout(commands, renderer->image, VK_IMAGE_LAYOUT_UNDEFINED, target.imageLayout);
	vkCmdBeginRendering(commands, &rendering);
	vkCmdBindPipeline(commands, VK_PIPELINE_BIND_POINT_GRAPHICS, renderer->pipeline);
	vkCmdBindDescriptorSets(commands, VK_PIPELINE_BIND_POINT_GRAPHICS,
				renderer->pipeline_layout, 0, 1, &renderer->set, 0, NULL);
	vkCmdBindVertexBuffers(commands, 0, 1, &vertices->buffer, &vertices->offset);
	vkCmdDraw(commands, (uint32_t)(vertices->range / sizeof(struct vertex)), 1, 0, 0);
	vkCmdEndRendering(commands);

	change_layout(commands, renderer->image, target.imageLayout,
		      VK_IMAGE_LAYOUT_TRANSFER_SRC_OPTIMAL);
	vkCmdCopyImageToBuffer(commands, renderer->image, VK_IMAGE_LAYOUT_TRANSFER_SRC_OPTIMAL,
			       picture->buffer, 1, &copy);
	CHECK_VULKAN(vkEndCommandBuffer(commands));
}

void renderer_record(const struct renderer *renderer, const struct renderer_buffers *buffers)
{
	const VkWriteDescriptorSet write = {
		.sType = VK_STRUCTURE_TYPE_WRITE_DESCRIPTOR_SET,
		.dstSet = renderer->set,
		.descriptorCount = 1,
		.descriptorType = VK_DESCRIPTOR_TYPE_UNIFORM_BUFFER,
		.pBufferInfo = &buffers->uniform,
	};

	vkUpdateDescriptorSets(renderer->device, 1, &write, 0, NULL);
	for (size_t i = 0; i < RENDERER_SLOTS; i++)
		record(renderer, renderer->commands[i], &buffers->vertices, &buffers->pictures[i]);
}

void renderer_lock_queue(int lock, void *user_data)
{
	struct renderer *renderer = user_data;

	if (lock)
		pthread_mutex_lock(&renderer->queue_mutex);
	else
		pthread_mutex_unlock(&renderer->queue_mutex);
}

void renderer_submit(struct renderer *renderer, uint32_t slot, VkSemaphore timeline, uint64_t value,
		     uint64_t drawn_value)
{
	const VkTimelineSemaphoreSubmitInfo values = {
		.sType = VK_STRUCTURE_TYPE_TIMELINE_SEMAPHORE_SUBMIT_INFO,
		.waitSemaphoreValueCount = 1,
		.pWaitSemaphoreValues = &value,
		.signalSemaphoreValueCount = 1,
		.pSignalSemaphoreValues = &drawn_value,
	};
	const VkSubmitInfo work = {
		.sType = VK_STRUCTURE_TYPE_SUBMIT_INFO,
		.pNext = &values,
		.waitSemaphoreCount = 1,
		.pWaitSemaphores = &timeline,
		.pWaitDstStageMask = &(VkPipelineStageFlags){ VK_PIPELINE_STAGE_ALL_COMMANDS_BIT },
		.commandBufferCount = 1,
		.pCommandBuffers = &renderer->commands[slot],
		.signalSemaphoreCount = 1,
		.pSignalSemaphores = &renderer->drawn,
	};

	renderer_lock_queue(1, renderer);
	CHECK_VULKAN(vkQueueSubmit(renderer->queue, 1, &work, VK_NULL_HANDLE));
	renderer_lock_queue(0, renderer);
}
