/* SPDX-License-Identifier: MIT */
#include "engine/vulkan-context.h"

#include <errno.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/sysmacros.h>

#include "engine/vulkan-choice.h"
#include "util/error.h"
#include "util/util.h"

#define MAX_GPUS 16
#define MAX_FAMILIES 16
#define BUFFER_USAGE (VK_BUFFER_USAGE_TRANSFER_SRC_BIT | VK_BUFFER_USAGE_TRANSFER_DST_BIT)

enum extension {
	MEMORY_FD,
	MEMORY_DMA_BUF,
	MEMORY_HOST,
	SEMAPHORE_FD,
	QUEUE_FOREIGN,
	DRM_PROPERTIES,
	DRIVER_PROPERTIES,
	MAINTENANCE_4,
	EXTENSION_COUNT,
};

static const char *const extension_names[EXTENSION_COUNT] = {
	[MEMORY_FD] = VK_KHR_EXTERNAL_MEMORY_FD_EXTENSION_NAME,
	[MEMORY_DMA_BUF] = VK_EXT_EXTERNAL_MEMORY_DMA_BUF_EXTENSION_NAME,
	[MEMORY_HOST] = VK_EXT_EXTERNAL_MEMORY_HOST_EXTENSION_NAME,
	[SEMAPHORE_FD] = VK_KHR_EXTERNAL_SEMAPHORE_FD_EXTENSION_NAME,
	[QUEUE_FOREIGN] = VK_EXT_QUEUE_FAMILY_FOREIGN_EXTENSION_NAME,
	[DRM_PROPERTIES] = VK_EXT_PHYSICAL_DEVICE_DRM_EXTENSION_NAME,
	[DRIVER_PROPERTIES] = VK_KHR_DRIVER_PROPERTIES_EXTENSION_NAME,
	[MAINTENANCE_4] = VK_KHR_MAINTENANCE_4_EXTENSION_NAME,
};

enum tier {
	TIER_NODE_OWNER,
	TIER_HARDWARE,
	TIER_SOFTWARE,
	TIER_UNFIT,
};

struct candidate {
	struct gb_vulkan vulkan;
	bool has[EXTENSION_COUNT];
	enum tier tier;
};

int gb_vulkan_error(VkResult status, const char *call)
{
	switch (status) {
	case VK_ERROR_OUT_OF_HOST_MEMORY:
	case VK_ERROR_OUT_OF_DEVICE_MEMORY:
		return gb_error(ENOMEM, "%s: out of memory", call);
	case VK_ERROR_TOO_MANY_OBJECTS:
		return gb_error(EMFILE, "%s: too many objects", call);
	case VK_ERROR_DEVICE_LOST:
		return gb_error(ENODEV, "%s: the GPU is lost", call);
	case VK_ERROR_INCOMPATIBLE_DRIVER:
		return gb_error(EOPNOTSUPP, "%s: no Vulkan driver is installed", call);
	case VK_ERROR_INVALID_EXTERNAL_HANDLE:
		return gb_error(EOPNOTSUPP, "%s: the driver cannot use this memory", call);
	default:
		return gb_error(EOPNOTSUPP, "%s failed with VkResult %d", call, (int)status);
	}
}

static int read_extensions(struct candidate *candidate)
{
	VkPhysicalDevice physical = candidate->vulkan.physical;
	VkExtensionProperties *list;
	uint32_t count = 0;
	VkResult status = vkEnumerateDeviceExtensionProperties(physical, NULL, &count, NULL);

	if (status != VK_SUCCESS)
		return gb_vulkan_error(status, "vkEnumerateDeviceExtensionProperties");

	list = calloc(count + 1, sizeof(*list));
	if (!list)
		return gb_error(ENOMEM, "out of memory for a list of extensions");

	status = vkEnumerateDeviceExtensionProperties(physical, NULL, &count, list);
	for (uint32_t i = 0; status >= 0 && i < count; i++) {
		for (size_t known = 0; known < EXTENSION_COUNT; known++)
			candidate->has[known] |= !strcmp(list[i].extensionName,
							 extension_names[known]);
	}
	free(list);
	return status >= 0 ? 0 : gb_vulkan_error(status, "vkEnumerateDeviceExtensionProperties");
}

static void chain(VkPhysicalDeviceProperties2 *head, void *extension, bool supported)
{
	VkBaseOutStructure *structure = extension;

	if (!supported)
		return;
	structure->pNext = head->pNext;
	head->pNext = structure;
}

static void read_properties(struct candidate *candidate)
{
	struct gb_vulkan *vulkan = &candidate->vulkan;
	VkPhysicalDeviceMaintenance3Properties limits = {
		.sType = VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_MAINTENANCE_3_PROPERTIES,
	};
	VkPhysicalDeviceMaintenance4PropertiesKHR buffer_limits = {
		.sType = VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_MAINTENANCE_4_PROPERTIES_KHR,
	};
	VkPhysicalDeviceExternalMemoryHostPropertiesEXT host = {
		.sType = VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_EXTERNAL_MEMORY_HOST_PROPERTIES_EXT,
	};
	VkPhysicalDeviceDrmPropertiesEXT drm = {
		.sType = VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_DRM_PROPERTIES_EXT,
	};
	VkPhysicalDeviceDriverProperties driver = {
		.sType = VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_DRIVER_PROPERTIES,
	};
	VkPhysicalDeviceProperties2 all = {
		.sType = VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_PROPERTIES_2
	};

	chain(&all, &limits, true);
	chain(&all, &buffer_limits, candidate->has[MAINTENANCE_4]);
	chain(&all, &host, candidate->has[MEMORY_HOST]);
	chain(&all, &drm, candidate->has[DRM_PROPERTIES]);
	chain(&all, &driver, candidate->has[DRIVER_PROPERTIES]);
	vkGetPhysicalDeviceProperties2(vulkan->physical, &all);
	vkGetPhysicalDeviceMemoryProperties(vulkan->physical, &vulkan->memory);

	gb_format_text(vulkan->name, sizeof(vulkan->name), "%s", all.properties.deviceName);
	vulkan->software = all.properties.deviceType == VK_PHYSICAL_DEVICE_TYPE_CPU;
	vulkan->driver = driver.driverID;
	vulkan->host_pointer_alignment = host.minImportedHostPointerAlignment;
	/* Vulkan promises 1 GiB. Past it, stay below 32-bit buffer sizes and signed offsets. */
	vulkan->max_size = gb_min(limits.maxMemoryAllocationSize, 2 * GB_GIB - GB_MIB);
	if (candidate->has[MAINTENANCE_4])
		vulkan->max_size = gb_min(vulkan->max_size, buffer_limits.maxBufferSize);
	vulkan->max_allocations = all.properties.limits.maxMemoryAllocationCount;
	if (drm.hasRender)
		vulkan->node_id = makedev((unsigned int)drm.renderMajor,
					  (unsigned int)drm.renderMinor);
}

static VkExternalMemoryFeatureFlags memory_features(VkPhysicalDevice physical,
						    VkExternalMemoryHandleTypeFlagBits handle_type)
{
	const VkPhysicalDeviceExternalBufferInfo info = {
		.sType = VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_EXTERNAL_BUFFER_INFO,
		.usage = BUFFER_USAGE,
		.handleType = handle_type,
	};
	VkExternalBufferProperties properties = {
		.sType = VK_STRUCTURE_TYPE_EXTERNAL_BUFFER_PROPERTIES,
	};

	vkGetPhysicalDeviceExternalBufferProperties(physical, &info, &properties);
	return properties.externalMemoryProperties.externalMemoryFeatures;
}

static bool can_export_sync_file(VkPhysicalDevice physical)
{
	const VkPhysicalDeviceExternalSemaphoreInfo info = {
		.sType = VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_EXTERNAL_SEMAPHORE_INFO,
		.handleType = VK_EXTERNAL_SEMAPHORE_HANDLE_TYPE_SYNC_FD_BIT,
	};
	VkExternalSemaphoreProperties properties = {
		.sType = VK_STRUCTURE_TYPE_EXTERNAL_SEMAPHORE_PROPERTIES,
	};

	vkGetPhysicalDeviceExternalSemaphoreProperties(physical, &info, &properties);
	return properties.externalSemaphoreFeatures & VK_EXTERNAL_SEMAPHORE_FEATURE_EXPORTABLE_BIT;
}

static void read_features(struct candidate *candidate)
{
	struct gb_vulkan *vulkan = &candidate->vulkan;
	const bool *has = candidate->has;

	if (has[MEMORY_FD] && has[MEMORY_DMA_BUF]) {
		const VkExternalMemoryFeatureFlags features =
			memory_features(vulkan->physical,
					VK_EXTERNAL_MEMORY_HANDLE_TYPE_DMA_BUF_BIT_EXT);

		vulkan->imports_dma_buf = features & VK_EXTERNAL_MEMORY_FEATURE_IMPORTABLE_BIT;
		vulkan->imports_only_dedicated = features &
						 VK_EXTERNAL_MEMORY_FEATURE_DEDICATED_ONLY_BIT;
		vulkan->exports_dma_buf = features & VK_EXTERNAL_MEMORY_FEATURE_EXPORTABLE_BIT;
	}
	if (has[MEMORY_HOST] && vulkan->host_pointer_alignment > 0) {
		const VkExternalMemoryFeatureFlags features =
			memory_features(vulkan->physical,
					VK_EXTERNAL_MEMORY_HANDLE_TYPE_HOST_ALLOCATION_BIT_EXT);

		vulkan->imports_host_pointer = features & VK_EXTERNAL_MEMORY_FEATURE_IMPORTABLE_BIT;
	}
	vulkan->has_foreign_queue = has[QUEUE_FOREIGN];
	/* A software driver's export blocks until the work is done, which defeats the purpose. */
	vulkan->exports_sync_file = has[SEMAPHORE_FD] && !vulkan->software &&
				    can_export_sync_file(vulkan->physical);
}

static enum tier find_tier(const struct gb_vulkan *vulkan, const struct gb_vulkan_wish *wish)
{
	const bool imports = vulkan->imports_dma_buf || vulkan->imports_host_pointer;

	if (wish->needs_export ? !vulkan->exports_dma_buf : !imports)
		return TIER_UNFIT;
	if (wish->device && vulkan->node_id && gb_node_same_device(wish->device, vulkan->node_id))
		return TIER_NODE_OWNER;
	if (wish->only_that_device)
		return TIER_UNFIT;
	if (!vulkan->software)
		return TIER_HARDWARE;
	return wish->only_hardware ? TIER_UNFIT : TIER_SOFTWARE;
}

static int examine(struct candidate *candidate, const struct gb_vulkan_wish *wish)
{
	struct gb_vulkan *vulkan = &candidate->vulkan;
	VkQueueFamilyProperties families[MAX_FAMILIES];
	VkPhysicalDeviceProperties properties;
	uint32_t family_count = MAX_FAMILIES;
	int family;
	int result;

	candidate->tier = TIER_UNFIT;
	vkGetPhysicalDeviceProperties(vulkan->physical, &properties);
	vkGetPhysicalDeviceQueueFamilyProperties(vulkan->physical, &family_count, families);
	family = gb_vulkan_choose_queue_family(families, family_count);
	if (properties.apiVersion < VK_API_VERSION_1_1 || family < 0)
		return 0;

	result = read_extensions(candidate);
	if (result < 0)
		return result;

	vulkan->family = (uint32_t)family;
	read_properties(candidate);
	read_features(candidate);
	candidate->tier = find_tier(vulkan, wish);
	return 0;
}

static int explain_no_candidate(const struct gb_vulkan_wish *wish, uint32_t count)
{
	return gb_error(EOPNOTSUPP,
			"none of the %u Vulkan devices is %s that has Vulkan 1.1 and %s", count,
			wish->only_that_device ? "the named GPU, or one" :
			wish->only_hardware    ? "a GPU" :
						 "one",
			wish->needs_export ? "exports dma-bufs" : "imports memory");
}

static int pick(const struct candidate *candidates, uint32_t count,
		const struct gb_vulkan_wish *wish, struct candidate *out)
{
	size_t rank = 0;

	for (enum tier tier = TIER_NODE_OWNER; tier < TIER_UNFIT; tier++) {
		for (uint32_t i = 0; i < count; i++) {
			if (candidates[i].tier == tier && rank++ == wish->rank)
				*out = candidates[i];
		}
	}

	if (rank <= wish->rank)
		return explain_no_candidate(wish, count);
	out->vulkan.has_next_candidate = rank > wish->rank + 1;
	return 0;
}

static int choose_gpu(VkInstance instance, const struct gb_vulkan_wish *wish, struct candidate *out)
{
	VkPhysicalDevice physical[MAX_GPUS];
	struct candidate *candidates;
	uint32_t count = MAX_GPUS;
	const VkResult status = vkEnumeratePhysicalDevices(instance, &count, physical);
	int result = 0;

	if (status < 0)
		return gb_vulkan_error(status, "vkEnumeratePhysicalDevices");

	candidates = calloc(MAX_GPUS, sizeof(*candidates));
	if (!candidates)
		return gb_error(ENOMEM, "out of memory for a list of GPUs");

	for (uint32_t i = 0; i < count && result == 0; i++) {
		candidates[i].vulkan.instance = instance;
		candidates[i].vulkan.physical = physical[i];
		result = examine(&candidates[i], wish);
	}
	if (result == 0)
		result = pick(candidates, count, wish, out);
	free(candidates);
	return result;
}

static void load_functions(struct gb_vulkan *vulkan)
{
	VkDevice device = vulkan->device;

	vulkan->get_memory_fd = (PFN_vkGetMemoryFdKHR)vkGetDeviceProcAddr(device,
									  "vkGetMemoryFdKHR");
	vulkan->get_fd_properties =
		(PFN_vkGetMemoryFdPropertiesKHR)vkGetDeviceProcAddr(device,
								    "vkGetMemoryFdPropertiesKHR");
	vulkan->get_host_pointer_properties = (PFN_vkGetMemoryHostPointerPropertiesEXT)
		vkGetDeviceProcAddr(device, "vkGetMemoryHostPointerPropertiesEXT");
	vulkan->get_semaphore_fd =
		(PFN_vkGetSemaphoreFdKHR)vkGetDeviceProcAddr(device, "vkGetSemaphoreFdKHR");
}

static int create_device(struct candidate *chosen)
{
	struct gb_vulkan *vulkan = &chosen->vulkan;
	const char *extensions[EXTENSION_COUNT];
	const float priority = 0.5F;
	const VkDeviceQueueCreateInfo queue = {
		.sType = VK_STRUCTURE_TYPE_DEVICE_QUEUE_CREATE_INFO,
		.queueFamilyIndex = vulkan->family,
		.queueCount = 1,
		.pQueuePriorities = &priority,
	};
	VkDeviceCreateInfo info = {
		.sType = VK_STRUCTURE_TYPE_DEVICE_CREATE_INFO,
		.queueCreateInfoCount = 1,
		.pQueueCreateInfos = &queue,
		.ppEnabledExtensionNames = extensions,
	};
	VkResult status;

	for (size_t i = 0; i < EXTENSION_COUNT; i++) {
		if (chosen->has[i])
			extensions[info.enabledExtensionCount++] = extension_names[i];
	}

	status = vkCreateDevice(vulkan->physical, &info, NULL, &vulkan->device);
	if (status != VK_SUCCESS) {
		const int result = gb_vulkan_error(status, "vkCreateDevice");

		gb_set_error("%s: %s", vulkan->name, gembuf_last_error());
		return result;
	}

	vkGetDeviceQueue(vulkan->device, vulkan->family, 0, &vulkan->queue);
	load_functions(vulkan);
	return 0;
}

static int open_context(struct gb_vulkan *vulkan, const struct gb_vulkan_wish *wish)
{
	const VkApplicationInfo application = {
		.sType = VK_STRUCTURE_TYPE_APPLICATION_INFO,
		.pEngineName = "libgembuf",
		.apiVersion = VK_API_VERSION_1_1,
	};
	const VkInstanceCreateInfo info = {
		.sType = VK_STRUCTURE_TYPE_INSTANCE_CREATE_INFO,
		.pApplicationInfo = &application,
	};
	struct candidate chosen = { 0 };
	VkInstance instance;
	const VkResult status = vkCreateInstance(&info, NULL, &instance);
	int result;

	if (status != VK_SUCCESS)
		return gb_vulkan_error(status, "vkCreateInstance");

	result = choose_gpu(instance, wish, &chosen);
	if (result == 0)
		result = create_device(&chosen);
	if (result < 0)
		vkDestroyInstance(instance, NULL);
	else
		*vulkan = chosen.vulkan;

	/* One GPU that will not start must not hide the next. */
	vulkan->has_next_candidate = chosen.vulkan.has_next_candidate;
	return result;
}

int gb_vulkan_open(struct gb_vulkan *vulkan, const struct gb_vulkan_wish *wish)
{
	sigset_t all;
	sigset_t previous;
	int result;

	/* The driver's threads inherit this mask, and must not take the host's signals. */
	sigfillset(&all);
	pthread_sigmask(SIG_BLOCK, &all, &previous);
	result = open_context(vulkan, wish);
	pthread_sigmask(SIG_SETMASK, &previous, NULL);
	return result;
}

void gb_vulkan_close(struct gb_vulkan *vulkan)
{
	vkDestroyDevice(vulkan->device, NULL);
	vkDestroyInstance(vulkan->instance, NULL);
}

int gb_vulkan_create_buffer(const struct gb_vulkan *vulkan, uint64_t size,
			    VkExternalMemoryHandleTypeFlagBits handle_type, VkBuffer *out)
{
	const VkExternalMemoryBufferCreateInfo external = {
		.sType = VK_STRUCTURE_TYPE_EXTERNAL_MEMORY_BUFFER_CREATE_INFO,
		.handleTypes = handle_type,
	};
	const VkBufferCreateInfo info = {
		.sType = VK_STRUCTURE_TYPE_BUFFER_CREATE_INFO,
		.pNext = &external,
		.size = size,
		.usage = BUFFER_USAGE,
	};
	const VkResult status = vkCreateBuffer(vulkan->device, &info, NULL, out);

	return status == VK_SUCCESS ? 0 : gb_vulkan_error(status, "vkCreateBuffer");
}
