/* SPDX-License-Identifier: MIT */
#include "engine/vulkan/gpu.h"

#include <stdlib.h>
#include <string.h>
#include <sys/sysmacros.h>

#include "engine/vulkan/venus.h"
#include "util/error.h"
#include "util/util.h"

/* What Vulkan promises for a buffer. Past it, stay below 32-bit sizes and signed offsets. */
#define PROMISED_SIZE GB_GIB
#define SIZE_CEILING (2 * GB_GIB - GB_MIB)

static const char *const extension_names[GB_KNOWN_EXTENSIONS] = {
	[GB_EXTENSION_MEMORY_FD] = VK_KHR_EXTERNAL_MEMORY_FD_EXTENSION_NAME,
	[GB_EXTENSION_DMA_BUF] = VK_EXT_EXTERNAL_MEMORY_DMA_BUF_EXTENSION_NAME,
	[GB_EXTENSION_HOST_MEMORY] = VK_EXT_EXTERNAL_MEMORY_HOST_EXTENSION_NAME,
	[GB_EXTENSION_SEMAPHORE_FD] = VK_KHR_EXTERNAL_SEMAPHORE_FD_EXTENSION_NAME,
	[GB_EXTENSION_FOREIGN_QUEUE] = VK_EXT_QUEUE_FAMILY_FOREIGN_EXTENSION_NAME,
	[GB_EXTENSION_FORMAT_LIST] = VK_KHR_IMAGE_FORMAT_LIST_EXTENSION_NAME,
	[GB_EXTENSION_MODIFIERS] = VK_EXT_IMAGE_DRM_FORMAT_MODIFIER_EXTENSION_NAME,
	[GB_EXTENSION_DRM_PROPERTIES] = VK_EXT_PHYSICAL_DEVICE_DRM_EXTENSION_NAME,
	[GB_EXTENSION_DRIVER_PROPERTIES] = VK_KHR_DRIVER_PROPERTIES_EXTENSION_NAME,
	[GB_EXTENSION_MAINTENANCE_4] = VK_KHR_MAINTENANCE_4_EXTENSION_NAME,
};

const char *gb_extension_name(enum gb_extension extension)
{
	return extension_names[extension];
}

uint32_t gb_extension_find(const char *name)
{
	for (size_t i = 0; i < GB_KNOWN_EXTENSIONS; i++) {
		if (strcmp(name, extension_names[i]) == 0)
			return UINT32_C(1) << i;
	}
	return 0;
}

static int read_extensions(const struct gb_vulkan_functions *vk, VkPhysicalDevice physical,
			   uint32_t *out)
{
	VkExtensionProperties *list;
	uint32_t count = 0;
	VkResult status = vk->EnumerateDeviceExtensionProperties(physical, NULL, &count, NULL);

	if (status != VK_SUCCESS)
		return gb_vulkan_check(status, "vkEnumerateDeviceExtensionProperties");

	list = calloc(count + 1, sizeof(*list));
	if (!list)
		return gb_error(ENOMEM, "out of memory for a list of extensions");

	status = vk->EnumerateDeviceExtensionProperties(physical, NULL, &count, list);
	for (uint32_t i = 0; status >= 0 && i < count; i++)
		*out |= gb_extension_find(list[i].extensionName);
	free(list);
	return status >= 0 ? 0 : gb_vulkan_check(status, "vkEnumerateDeviceExtensionProperties");
}

static void chain(VkPhysicalDeviceProperties2 *head, void *extension, bool supported)
{
	VkBaseOutStructure *structure = extension;

	if (!supported)
		return;
	structure->pNext = head->pNext;
	head->pNext = structure;
}

static void read_properties(const struct gb_vulkan_functions *vk, struct gb_gpu *gpu,
			    uint32_t supported)
{
	VkPhysicalDeviceMaintenance3Properties allocation_limits = {
		.sType = VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_MAINTENANCE_3_PROPERTIES,
	};
	VkPhysicalDeviceMaintenance4PropertiesKHR buffer_limits = {
		.sType = VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_MAINTENANCE_4_PROPERTIES_KHR,
		.maxBufferSize = PROMISED_SIZE,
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
		.sType = VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_PROPERTIES_2,
	};
	const VkPhysicalDeviceLimits *limits = &all.properties.limits;

	chain(&all, &allocation_limits, true);
	chain(&all, &buffer_limits, gb_extensions_have(supported, GB_EXTENSION_MAINTENANCE_4));
	chain(&all, &host, gb_extensions_have(supported, GB_EXTENSION_HOST_MEMORY));
	chain(&all, &drm, gb_extensions_have(supported, GB_EXTENSION_DRM_PROPERTIES));
	chain(&all, &driver, gb_extensions_have(supported, GB_EXTENSION_DRIVER_PROPERTIES));
	vk->GetPhysicalDeviceProperties2(gpu->physical, &all);
	vk->GetPhysicalDeviceMemoryProperties(gpu->physical, &gpu->memory);

	gb_format_text(gpu->name, sizeof(gpu->name), "%s", all.properties.deviceName);
	gpu->software = all.properties.deviceType == VK_PHYSICAL_DEVICE_TYPE_CPU;
	gpu->driver = driver.driverID;
	gpu->host_pointer_alignment = host.minImportedHostPointerAlignment;
	gpu->max_size = gb_min(gb_min(allocation_limits.maxMemoryAllocationSize, SIZE_CEILING),
			       buffer_limits.maxBufferSize);
	gpu->max_allocations = limits->maxMemoryAllocationCount;
	gpu->offset_alignment = gb_max(limits->minUniformBufferOffsetAlignment,
				       limits->minStorageBufferOffsetAlignment);
	if (drm.hasRender)
		gpu->node_id = makedev((unsigned int)drm.renderMajor,
				       (unsigned int)drm.renderMinor);
}

static VkExternalMemoryFeatureFlags memory_features(const struct gb_vulkan_functions *vk,
						    const struct gb_gpu *gpu,
						    VkExternalMemoryHandleTypeFlagBits handle_type)
{
	const VkPhysicalDeviceExternalBufferInfo info = {
		.sType = VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_EXTERNAL_BUFFER_INFO,
		.usage = gpu->buffer_usage,
		.handleType = handle_type,
	};
	VkExternalBufferProperties properties = {
		.sType = VK_STRUCTURE_TYPE_EXTERNAL_BUFFER_PROPERTIES,
	};

	vk->GetPhysicalDeviceExternalBufferProperties(gpu->physical, &info, &properties);
	return properties.externalMemoryProperties.externalMemoryFeatures;
}

static bool can_export_sync_file(const struct gb_vulkan_functions *vk, const struct gb_gpu *gpu)
{
	const VkPhysicalDeviceExternalSemaphoreInfo info = {
		.sType = VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_EXTERNAL_SEMAPHORE_INFO,
		.handleType = VK_EXTERNAL_SEMAPHORE_HANDLE_TYPE_SYNC_FD_BIT,
	};
	VkExternalSemaphoreProperties properties = {
		.sType = VK_STRUCTURE_TYPE_EXTERNAL_SEMAPHORE_PROPERTIES,
	};

	/* An export that blocks until the work is done defeats its purpose. */
	if (gpu->software ||
	    (gpu->driver == VK_DRIVER_ID_MESA_VENUS && !gb_venus_exports_at_once()))
		return false;

	vk->GetPhysicalDeviceExternalSemaphoreProperties(gpu->physical, &info, &properties);
	return properties.externalSemaphoreFeatures & VK_EXTERNAL_SEMAPHORE_FEATURE_EXPORTABLE_BIT;
}

static void read_features(const struct gb_vulkan_functions *vk, struct gb_gpu *gpu)
{
	const uint32_t usable = gpu->extensions;

	if (gb_extensions_have(usable, GB_EXTENSION_MEMORY_FD) &&
	    gb_extensions_have(usable, GB_EXTENSION_DMA_BUF)) {
		const VkExternalMemoryFeatureFlags features = memory_features(vk, gpu,
									      GB_DMA_BUF_HANDLE);

		gpu->imports_dma_buf = features & VK_EXTERNAL_MEMORY_FEATURE_IMPORTABLE_BIT;
		gpu->imports_only_dedicated = features &
					      VK_EXTERNAL_MEMORY_FEATURE_DEDICATED_ONLY_BIT;
		gpu->exports_dma_buf = features & VK_EXTERNAL_MEMORY_FEATURE_EXPORTABLE_BIT;
	}
	if (gb_extensions_have(usable, GB_EXTENSION_HOST_MEMORY) && gpu->host_pointer_alignment > 0)
		gpu->imports_host_pointer = memory_features(vk, gpu, GB_HOST_HANDLE) &
					    VK_EXTERNAL_MEMORY_FEATURE_IMPORTABLE_BIT;
	if (gb_extensions_have(usable, GB_EXTENSION_SEMAPHORE_FD))
		gpu->exports_sync_file = can_export_sync_file(vk, gpu);
}

int gb_gpu_describe(const struct gb_vulkan_functions *vk, VkPhysicalDevice physical,
		    uint32_t allowed, VkBufferUsageFlags buffer_usage, struct gb_gpu *out)
{
	const uint32_t wanted = (UINT32_C(1) << GB_WANTED_EXTENSIONS) - 1;
	VkPhysicalDeviceProperties properties;
	uint32_t supported = 0;
	int result;

	vk->GetPhysicalDeviceProperties(physical, &properties);
	if (properties.apiVersion < VK_API_VERSION_1_1)
		return gb_error(EOPNOTSUPP, "the device has Vulkan 1.0, and 1.1 is needed");

	result = read_extensions(vk, physical, &supported);
	if (result < 0)
		return result;

	*out = (struct gb_gpu){
		.physical = physical,
		.extensions = supported & wanted & allowed,
		.buffer_usage = buffer_usage,
	};
	read_properties(vk, out, supported);
	read_features(vk, out);
	return 0;
}
