/* SPDX-License-Identifier: MIT */
#include "engine/vulkan/choice.h"

/* 0 for a family that cannot copy. Graphics and compute imply transfer. */
static int score_family(const VkQueueFamilyProperties *family)
{
	const VkQueueFlags harmless = VK_QUEUE_SPARSE_BINDING_BIT | VK_QUEUE_PROTECTED_BIT;
	const VkQueueFlags flags = family->queueFlags & ~harmless;

	if (family->queueCount == 0)
		return 0;
	if (flags == VK_QUEUE_TRANSFER_BIT)
		return 4;
	if (flags & VK_QUEUE_GRAPHICS_BIT)
		return 2;
	if (flags & VK_QUEUE_COMPUTE_BIT)
		return 3;
	/* What remains are video and optical-flow engines. */
	return flags & VK_QUEUE_TRANSFER_BIT ? 1 : 0;
}

int gb_vulkan_choose_queue_family(const VkQueueFamilyProperties *families, uint32_t count)
{
	int best = -1;
	int best_score = 0;

	for (uint32_t i = 0; i < count; i++) {
		const int score = score_family(&families[i]);

		if (score > best_score) {
			best = (int)i;
			best_score = score;
		}
	}
	return best;
}

/* 0 for a type that we must not use. */
static int score_memory_type(VkMemoryPropertyFlags flags, enum gb_placement placement)
{
	const bool local = flags & VK_MEMORY_PROPERTY_DEVICE_LOCAL_BIT;
	const bool visible = flags & VK_MEMORY_PROPERTY_HOST_VISIBLE_BIT;
	const bool coherent = flags & VK_MEMORY_PROPERTY_HOST_COHERENT_BIT;
	const bool cached = flags & VK_MEMORY_PROPERTY_HOST_CACHED_BIT;
	const VkMemoryPropertyFlags plain = VK_MEMORY_PROPERTY_DEVICE_LOCAL_BIT |
					    VK_MEMORY_PROPERTY_HOST_VISIBLE_BIT |
					    VK_MEMORY_PROPERTY_HOST_COHERENT_BIT |
					    VK_MEMORY_PROPERTY_HOST_CACHED_BIT;

	/* Protected, lazy and vendor-specific types need features that we leave off. */
	if (flags & ~plain)
		return 0;
	/* The part of a discrete GPU's memory that the CPU sees is scarce. */
	if (placement == GB_PLACEMENT_DEVICE)
		return 1 + 2 * local + !visible;
	if (placement == GB_PLACEMENT_UPLOAD)
		return 1 + 8 * visible + 4 * coherent + 2 * !local + !cached;
	return 1 + 8 * visible + 4 * coherent + 2 * cached + !local;
}

int gb_vulkan_choose_memory_type(const VkPhysicalDeviceMemoryProperties *properties,
				 uint32_t allowed, uint64_t size, enum gb_placement placement)
{
	int best = -1;
	int best_score = 0;

	for (uint32_t i = 0; i < properties->memoryTypeCount; i++) {
		const VkMemoryType *type = &properties->memoryTypes[i];
		const bool fits = size <= properties->memoryHeaps[type->heapIndex].size;
		const int score = score_memory_type(type->propertyFlags, placement);

		if ((allowed & (UINT32_C(1) << i)) && fits && score > best_score) {
			best = (int)i;
			best_score = score;
		}
	}
	return best;
}

uint32_t gb_vulkan_find_mappable_types(const VkPhysicalDeviceMemoryProperties *properties)
{
	const VkMemoryPropertyFlags needed = VK_MEMORY_PROPERTY_HOST_VISIBLE_BIT |
					     VK_MEMORY_PROPERTY_HOST_COHERENT_BIT;
	uint32_t types = 0;

	for (uint32_t i = 0; i < properties->memoryTypeCount; i++) {
		if ((properties->memoryTypes[i].propertyFlags & needed) == needed)
			types |= UINT32_C(1) << i;
	}
	return types;
}
