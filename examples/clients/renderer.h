/* SPDX-License-Identifier: MIT */
/* The Vulkan renderer of vulkan-triangle: what a program has before it meets libgembuf. */
#ifndef EXAMPLE_RENDERER_H
#define EXAMPLE_RENDERER_H

#include <pthread.h>
#include <stdint.h>
#include <vulkan/vulkan.h>

/* triangle.vert has it too. */
#define RENDERER_SIZE 256
/* The frames that can be in flight. */
#define RENDERER_SLOTS 2

/* Both are in pixels. */
struct vertex {
	float x;
	float y;
	uint8_t rgba[4];
};

struct shift {
	uint32_t x;
	uint32_t y;
};

struct renderer_buffers {
	VkDescriptorBufferInfo vertices;
	VkDescriptorBufferInfo uniform;
	VkDescriptorBufferInfo pictures[RENDERER_SLOTS];
};

struct renderer {
	VkInstance instance;
	VkPhysicalDevice gpu;
	VkDeviceQueueCreateInfo queue_info;
	VkDeviceCreateInfo device_info;
	VkDevice device;
	uint32_t family;
	VkQueue queue;
	pthread_mutex_t queue_mutex;
	VkSemaphore drawn;
	VkCommandPool command_pool;
	VkCommandBuffer commands[RENDERER_SLOTS];
	VkImage image;
	VkDeviceMemory image_memory;
	VkImageView view;
	VkDescriptorSetLayout set_layout;
	VkDescriptorPool descriptor_pool;
	VkDescriptorSet set;
	VkPipelineLayout pipeline_layout;
	VkPipeline pipeline;
};

/* Uses the first Vulkan 1.3 GPU, with no extension. */
void renderer_init(struct renderer *renderer);
void renderer_finish(struct renderer *renderer);
void renderer_lock_queue(int lock, void *user_data);

/* Records for each slot a drawing of the vertices, and its copy into that slot's picture. */
void renderer_record(const struct renderer *renderer, const struct renderer_buffers *buffers);

/* Draws once the timeline has reached the value, and then sets drawn to drawn_value. */
void renderer_submit(struct renderer *renderer, uint32_t slot, VkSemaphore timeline, uint64_t value,
		     uint64_t drawn_value);

#endif
