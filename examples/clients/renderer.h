/* SPDX-License-Identifier: MIT */
/* The Vulkan renderer of vulkan-triangle: what a program has before it meets libgembuf. */
#ifndef EXAMPLE_RENDERER_H
#define EXAMPLE_RENDERER_H

#include <stdint.h>
#include <vulkan/vulkan.h>

#define RENDERER_SIZE 512

#define CHECK_VULKAN(call) check_vulkan(call, #call)

struct vertex {
	float x;
	float y;
	uint8_t rgba[4];
};

struct renderer {
	VkInstance instance;
	VkPhysicalDevice gpu;
	VkDevice device;
	uint32_t family;
	VkQueue queue;
	VkCommandPool command_pool;
	VkCommandBuffer commands;
	VkImage image;
	VkDeviceMemory image_memory;
	VkImageView view;
	VkPipelineLayout pipeline_layout;
	VkPipeline pipeline;
};

void check_vulkan(VkResult result, const char *call);

/* Uses the first Vulkan 1.3 GPU with extensions for dma-bufs and sync_files. */
void renderer_init(struct renderer *renderer);
void renderer_finish(struct renderer *renderer);

/* Records a drawing of the triangles, and its copy into an XRGB8888 frame with the given pitch. */
void renderer_record(const struct renderer *renderer, VkBuffer vertices, uint32_t count,
		     VkBuffer frame, uint32_t pitch);

#endif
