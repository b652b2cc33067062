/* SPDX-License-Identifier: MIT */
/* The Vulkan engine's own struct, for the calls that hand its objects to the program. */
#ifndef GB_VULKAN_ENGINE_H
#define GB_VULKAN_ENGINE_H

#include "engine/vulkan/record.h"
#include "engine/vulkan/slots.h"

struct gb_vulkan_engine {
	struct gb_engine base;
	struct gb_vulkan vulkan;
	struct gb_slots slots;
	struct gb_recording *recording;
	VkSemaphore timeline; /* counts serials; null unless the device is the program's */

	pthread_mutex_t bounce_lock;
	struct gb_memory bounce; /* made for the first image */
};

/* A handle is a pointer or an integer, by the platform, but always has 64 bits. */
union gb_vulkan_semaphore_id {
	VkSemaphore semaphore;
	uint64_t id;
};

static inline struct gb_vulkan_engine *gb_vulkan_engine_of(struct gb_engine *engine)
{
	return GB_CONTAINER_OF(engine, struct gb_vulkan_engine, base);
}

static inline VkSemaphore gb_vulkan_semaphore_from_id(uint64_t id)
{
	return (union gb_vulkan_semaphore_id){ .id = id }.semaphore;
}

static inline uint64_t gb_vulkan_semaphore_to_id(VkSemaphore semaphore)
{
	return (union gb_vulkan_semaphore_id){ .semaphore = semaphore }.id;
}

#endif
