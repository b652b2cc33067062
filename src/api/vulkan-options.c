/* SPDX-License-Identifier: MIT */
/* Takes down what the program tells of its Vulkan device. */
#include <gembuf-vulkan.h>

#include "api/options.h"
#include "engine/vulkan/gpu.h"
#include "util/util.h"

/* The same members are in two structs. */
#define INDEXES_DESCRIPTORS(features)                                      \
	((features)->descriptorBindingUniformBufferUpdateAfterBind ||      \
	 (features)->descriptorBindingSampledImageUpdateAfterBind ||       \
	 (features)->descriptorBindingStorageImageUpdateAfterBind ||       \
	 (features)->descriptorBindingStorageBufferUpdateAfterBind ||      \
	 (features)->descriptorBindingUniformTexelBufferUpdateAfterBind || \
	 (features)->descriptorBindingStorageTexelBufferUpdateAfterBind || \
	 (features)->descriptorBindingUpdateUnusedWhilePending ||          \
	 (features)->descriptorBindingPartiallyBound)

GB_EXPORT const char *gembuf_vulkan_get_wanted_extension(size_t index)
{
	return index < GB_WANTED_EXTENSIONS ? gb_extension_name((enum gb_extension)index) : NULL;
}

static bool enables_timelines(const VkBaseInStructure *features)
{
	const VkPhysicalDeviceVulkan12Features *all = (const void *)features;
	const VkPhysicalDeviceTimelineSemaphoreFeatures *timelines = (const void *)features;

	switch (features->sType) {
	case VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_VULKAN_1_2_FEATURES:
		return all->timelineSemaphore;
	case VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_TIMELINE_SEMAPHORE_FEATURES:
		return timelines->timelineSemaphore;
	default:
		return false;
	}
}

static bool enables_bindless(const VkBaseInStructure *features)
{
	const VkPhysicalDeviceVulkan12Features *all = (const void *)features;
	const VkPhysicalDeviceDescriptorIndexingFeatures *indexing = (const void *)features;
	const VkPhysicalDeviceBufferDeviceAddressFeatures *addresses = (const void *)features;
	const VkPhysicalDeviceBufferDeviceAddressFeaturesEXT *old = (const void *)features;

	switch (features->sType) {
	case VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_VULKAN_1_2_FEATURES:
		return all->bufferDeviceAddress || all->descriptorIndexing ||
		       INDEXES_DESCRIPTORS(all);
	case VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_DESCRIPTOR_INDEXING_FEATURES:
		return INDEXES_DESCRIPTORS(indexing);
	case VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_BUFFER_DEVICE_ADDRESS_FEATURES:
		return addresses->bufferDeviceAddress;
	case VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_BUFFER_DEVICE_ADDRESS_FEATURES_EXT:
		return old->bufferDeviceAddress;
	default:
		return false;
	}
}

static int read_features(struct gb_program_device *program, const VkDeviceCreateInfo *info)
{
	bool has_timelines = false;

	for (const VkBaseInStructure *next = info->pNext; next; next = next->pNext) {
		has_timelines |= enables_timelines(next);
		program->is_bindless |= enables_bindless(next);
	}
	if (!has_timelines)
		return gb_error(EOPNOTSUPP,
				"the device was created without the feature timelineSemaphore");
	return 0;
}

static int read_extensions(struct gb_program_device *program, const VkDeviceCreateInfo *info)
{
	for (uint32_t i = 0; i < info->enabledExtensionCount; i++) {
		if (!info->ppEnabledExtensionNames || !info->ppEnabledExtensionNames[i])
			return gb_null_error("an extension's name");
		program->extensions |= gb_extension_find(info->ppEnabledExtensionNames[i]);
	}
	program->takes_dma_bufs = gb_extensions_have(program->extensions, GB_EXTENSION_DMA_BUF);
	return 0;
}

static int read_queues(struct gb_program_device *program, const VkDeviceCreateInfo *info)
{
	if (info->queueCreateInfoCount == 0 || !info->pQueueCreateInfos)
		return gb_error(EINVAL, "the device was created without a queue");

	for (uint32_t i = 0; i < info->queueCreateInfoCount; i++) {
		const VkDeviceQueueCreateInfo *queues = &info->pQueueCreateInfos[i];
		uint32_t slot = 0;

		/* A family comes twice if some of its queues are protected. */
		while (slot < program->family_count &&
		       program->families[slot] != queues->queueFamilyIndex)
			slot++;
		if (slot == GB_MAX_FAMILIES)
			return gb_error(EOPNOTSUPP, "the device has over %d queue families",
					GB_MAX_FAMILIES);

		program->family_count += slot == program->family_count;
		program->families[slot] = queues->queueFamilyIndex;
		if (queues->flags == 0)
			program->queue_counts[slot] = queues->queueCount;
	}
	return 0;
}

GB_EXPORT int gembuf_device_options_set_vulkan(struct gembuf_device_options *options,
					       PFN_vkGetInstanceProcAddr get_proc_addr,
					       VkInstance instance,
					       VkPhysicalDevice physical_device, VkDevice device,
					       const VkDeviceCreateInfo *created_with)
{
	struct gb_program_device program = {
		.get_proc_addr = (void (*)(void))get_proc_addr,
		.instance = instance,
		.physical = physical_device,
		.device = device,
	};
	int result;

	if (!options)
		return gb_null_error("options");
	if (!get_proc_addr)
		return gb_null_error("get_proc_addr");
	if (!instance || !physical_device || !device)
		return gb_null_error("instance, physical_device and device");
	if (!created_with)
		return gb_null_error("created_with");

	result = read_queues(&program, created_with);
	if (result == 0)
		result = read_extensions(&program, created_with);
	if (result == 0)
		result = read_features(&program, created_with);
	if (result < 0)
		return result;

	program.queue = options->program.queue;
	options->program = program;
	return 0;
}

GB_EXPORT int gembuf_device_options_set_vulkan_queue(struct gembuf_device_options *options,
						     uint32_t family, uint32_t index,
						     gembuf_vulkan_lock_callback lock,
						     void *user_data)
{
	if (!options)
		return gb_null_error("options");

	options->program.queue = (struct gb_program_queue){
		.is_set = true,
		.family = family,
		.index = index,
		.lock = lock,
		.user_data = user_data,
	};
	return 0;
}
