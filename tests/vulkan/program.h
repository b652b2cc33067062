/* SPDX-License-Identifier: MIT */
/* A program with a Vulkan device of its own, whose one queue it shares with the library. */
#ifndef TEST_PROGRAM_H
#define TEST_PROGRAM_H

#include <gembuf-vulkan.h>

#include "vulkan/hold.h"
#include "vulkan/pose.h"

#define MAX_EXTENSIONS 16
#define MAX_FAMILIES 8

enum program_flags {
	WITH_EXTENSIONS = 1 << 0, /* those that the library wants and the driver has */
	BINDLESS = 1 << 1,
};

struct program {
	VkInstance instance;
	VkPhysicalDevice physical;
	VkDevice device;
	VkQueue queue;
	VkCommandPool pool;
	VkSemaphore timeline;
	uint64_t value; /* of its last submission */

	pthread_mutex_t queue_lock;
	atomic_size_t library_locks;

	const char *extensions[MAX_EXTENSIONS];
	VkDeviceQueueCreateInfo queues[MAX_FAMILIES]; /* one of each family */
	VkPhysicalDeviceVulkan12Features features;
	VkDeviceCreateInfo info;
};

struct program *start_program(unsigned int flags);
struct gembuf_device_options *options_for(struct program *program);
/* Starts a program, and makes test_device() one on its device, with no allocator named. */
struct program *use_program(unsigned int flags);

/* The program copies the whole source on its queue, in order with the library's work. */
void program_copies(struct program *program, struct gembuf_buffer *source,
		    struct gembuf_buffer *destination);

#endif
