/* SPDX-License-Identifier: MIT */
/* The program's own Vulkan device, as the options hold it: without Vulkan's header. */
#ifndef GB_PROGRAM_H
#define GB_PROGRAM_H

#include <stdbool.h>
#include <stdint.h>

#define GB_MAX_FAMILIES 16

struct gb_program_queue {
	bool is_set;
	uint32_t family;
	uint32_t index;
	void (*lock)(int lock, void *user_data); /* may be NULL */
	void *user_data;
};

struct gb_program_device {
	void (*get_proc_addr)(void);
	struct VkInstance_T *instance;
	struct VkPhysicalDevice_T *physical;
	struct VkDevice_T *device; /* NULL if the program gave none */

	uint32_t extensions;
	bool takes_dma_bufs;
	bool is_bindless; /* a shader may reach any of its memory */
	uint32_t family_count;
	uint32_t families[GB_MAX_FAMILIES];
	uint32_t queue_counts[GB_MAX_FAMILIES]; /* without protected queues */
	struct gb_program_queue queue;
};

#endif
