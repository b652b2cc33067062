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

/* The same bytes as DRM_FORMAT_XRGB8888. */
static const VkFormat format = VK_FORMAT_B8G8R8A8_UNORM;
static const VkRect2D area = { .extent = { RENDERER_SIZE, RENDERER_SIZE } };
static const VkImageSubresourceRange whole_image = { VK_IMAGE_ASPECT_COLOR_BIT, 0, 1, 0, 1 };

void check_vulkan(VkResult result, const char *call)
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
	static const char *const extensions[] = {
		VK_KHR_EXTERNAL_MEMORY_FD_EXTENSION_NAME,
		VK_EXT_EXTERNAL_MEMORY_DMA_BUF_EXTENSION_NAME,
		VK_EXT_QUEUE_FAMILY_FOREIGN_EXTENSION_NAME,
		VK_KHR_EXTERNAL_SEMAPHORE_FD_EXTENSION_NAME,
	};
	const float priority = 1;
	VkDeviceQueueCreateInfo queue = {
		.sType = VK_STRUCTURE_TYPE_DEVICE_QUEUE_CREATE_INFO,
		.queueCount = 1,
		.pQueuePriorities = &priority,
	};
	const VkPhysicalDeviceVulkan13Features features = {
		.sType = VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_VULKAN_1_3_FEATURES,
		.dynamicRendering = VK_TRUE,
	};
	const VkDeviceCreateInfo info = {
		.sType = VK_STRUCTURE_TYPE_DEVICE_CREATE_INFO,
		.pNext = &features,
		.queueCreateInfoCount = 1,
		.pQueueCreateInfos = &queue,
		.enabledExtensionCount = sizeof(extensions) / sizeof(extensions[0]),
		.ppEnabledExtensionNames = extensions,
	};
	VkPhysicalDeviceProperties properties;

	renderer->gpu = gpu;
	vkGetPhysicalDeviceProperties(gpu, &properties);
	if (properties.apiVersion < VK_API_VERSION_1_3 || !find_graphics_family(renderer))
		return false;
	queue.queueFamilyIndex = renderer->family;
	return vkCreateDevice(gpu, &info, NULL, &renderer->device) == VK_SUCCESS;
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
	errx(1, "no Vulkan 1.3 GPU has VK_EXT_external_memory_dma_buf, "
		"VK_EXT_queue_family_foreign and VK_KHR_external_semaphore_fd");
}

static void create_commands(struct renderer *renderer)
{
	const VkCommandPoolCreateInfo pool = {
		.sType = VK_STRUCTURE_TYPE_COMMAND_POOL_CREATE_INFO,
		.queueFamilyIndex = renderer->family,
	};
	VkCommandBufferAllocateInfo info = {
		.sType = VK_STRUCTURE_TYPE_COMMAND_BUFFER_ALLOCATE_INFO,
		.commandBufferCount = 1,
	};

	CHECK_VULKAN(vkCreateCommandPool(renderer->device, &pool, NULL, &renderer->command_pool));
	info.commandPool = renderer->command_pool;
	CHECK_VULKAN(vkAllocateCommandBuffers(renderer->device, &info, &renderer->commands));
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
	create_device(renderer);
	create_commands(renderer);
	create_image(renderer);
	create_pipeline(renderer);
}

void renderer_finish(struct renderer *renderer)
{
	vkDestroyPipeline(renderer->device, renderer->pipeline, NULL);
	vkDestroyPipelineLayout(renderer->device, renderer->pipeline_layout, NULL);
	vkDestroyImageView(renderer->device, renderer->view, NULL);
	vkDestroyImage(renderer->device, renderer->image, NULL);
	vkFreeMemory(renderer->device, renderer->image_memory, NULL);
	vkDestroyCommandPool(renderer->device, renderer->command_pool, NULL);
	vkDestroyDevice(renderer->device, NULL);
	vkDestroyInstance(renderer->instance, NULL);
}

static void change_layout(const struct renderer *renderer, VkImageLayout from, VkImageLayout to)
{
	const VkImageMemoryBarrier barrier = {
		.sType = VK_STRUCTURE_TYPE_IMAGE_MEMORY_BARRIER,
		.srcAccessMask = VK_ACCESS_MEMORY_WRITE_BIT,
		.dstAccessMask = VK_ACCESS_MEMORY_READ_BIT | VK_ACCESS_MEMORY_WRITE_BIT,
		.oldLayout = from,
		.newLayout = to,
		.image = renderer->image,
		.subresourceRange = whole_image,
	};

	vkCmdPipelineBarrier(renderer->commands, VK_PIPELINE_STAGE_ALL_COMMANDS_BIT,
			     VK_PIPELINE_STAGE_ALL_COMMANDS_BIT, 0, 0, NULL, 0, NULL, 1, &barrier);
}

void renderer_record(const struct renderer *renderer, VkBuffer vertices, uint32_t count,
		     VkBuffer frame, uint32_t pitch)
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
		.bufferRowLength = pitch / 4,
		.imageSubresource = { VK_IMAGE_ASPECT_COLOR_BIT, 0, 0, 1 },
		.imageExtent = { RENDERER_SIZE, RENDERER_SIZE, 1 },
	};
	const VkDeviceSize start = 0;

	change_layout(renderer, VK_IMAGE_LAYOUT_UNDEFINED, target.imageLayout);
	vkCmdBeginRendering(renderer->commands, &rendering);
	vkCmdBindPipeline(renderer->commands, VK_PIPELINE_BIND_POINT_GRAPHICS, renderer->pipeline);
	vkCmdBindVertexBuffers(renderer->commands, 0, 1, &vertices, &start);
	vkCmdDraw(renderer->commands, count, 1, 0, 0);
	vkCmdEndRendering(renderer->commands);

	change_layout(renderer, target.imageLayout, VK_IMAGE_LAYOUT_TRANSFER_SRC_OPTIMAL);
	vkCmdCopyImageToBuffer(renderer->commands, renderer->image,
			       VK_IMAGE_LAYOUT_TRANSFER_SRC_OPTIMAL, frame, 1, &copy);
}
