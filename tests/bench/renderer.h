/* SPDX-License-Identifier: MIT */
/* The program of the uniforms row: a Vulkan device, one queue, and two frames in flight. */
#ifndef BENCH_RENDERER_H
#define BENCH_RENDERER_H

#include <gembuf-vulkan.h>
#include <pthread.h>

#include "tool/bench/backend.h"

#define FRAMES_IN_FLIGHT 2

struct renderer_buffer {
	VkBuffer buffer;
	VkDeviceMemory memory;
	uint8_t *map; /* NULL unless it is host-visible */
};

struct renderer {
	struct backend *backend;
	VkInstance instance;
	VkPhysicalDevice physical_device;
	VkDevice device;
	VkQueue queue;
	pthread_mutex_t queue_lock;
	VkCommandPool pool;
	VkCommandBuffer commands[FRAMES_IN_FLIGHT];
	/* Reaches n when the nth frame is done. */
	VkSemaphore timeline;
	uint64_t frames;
	struct renderer_buffer picture;
};

/* What the device is created with. Its queue is the first of family 0. */
extern const VkDeviceCreateInfo renderer_device_info;

/* These fail the backend. Closing follows even a failure. */
bool renderer_open(struct renderer *renderer, struct backend *backend);
void renderer_close(struct renderer *renderer);
bool renderer_create_buffer(struct renderer *renderer, size_t size, bool host_visible,
			    struct renderer_buffer *out);
void renderer_destroy_buffer(struct renderer *renderer, const struct renderer_buffer *buffer);

void renderer_await_frame(struct renderer *renderer, uint64_t frame);
/* Waits until the next frame's command buffer is free, and begins it. */
VkCommandBuffer renderer_begin_frame(struct renderer *renderer);
/* Stands for a draw: the commands read the uniforms at this offset. */
void renderer_draw(struct renderer *renderer, VkCommandBuffer commands, VkBuffer uniforms,
		   VkDeviceSize offset);
/* Submits the frame, behind the semaphore's value unless that is VK_NULL_HANDLE. */
void renderer_submit(struct renderer *renderer, VkCommandBuffer commands, VkSemaphore after,
		     uint64_t value);

#endif
