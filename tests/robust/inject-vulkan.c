/* SPDX-License-Identifier: MIT */
/* Stand-ins for the Vulkan calls that can fail, and for those that undo them. */
#include "inject.h"

#include <stdio.h>
#include <string.h>
#include <unistd.h>

#include "engine/vulkan/functions.h"
#include "harness.h"
#include "vulkan/interpose.h"

static VkResult decide(const char *name)
{
	return (VkResult)inject_decide(CALL_VULKAN, name, VK_ERROR_OUT_OF_HOST_MEMORY);
}

/* A call that can fail, and makes that many objects if it does not. */
#define FALLIBLE(name, objects, parameters, arguments)             \
	INTERPOSE(name);                                           \
	static VkResult wrap_##name parameters                     \
	{                                                          \
		VkResult status = decide(#name);                   \
                                                                   \
		if (status == VK_SUCCESS)                          \
			status = real_##name arguments;            \
		if (status == VK_SUCCESS)                          \
			inject_hold(HELD_VULKAN_OBJECTS, objects); \
		return status;                                     \
	}

/* An object that a device makes and destroys. */
#define OBJECT(Type, Info, create, destroy)                                                  \
	FALLIBLE(create, 1,                                                                  \
		 (VkDevice device, const Info *info, const VkAllocationCallbacks *callbacks, \
		  __typeof__(Type) *out),                                                    \
		 (device, info, callbacks, out))                                             \
	INTERPOSE(destroy);                                                                  \
	static void wrap_##destroy(VkDevice device, Type object,                             \
				   const VkAllocationCallbacks *callbacks)                   \
	{                                                                                    \
		inject_hold(HELD_VULKAN_OBJECTS, -(object != VK_NULL_HANDLE));               \
		real_##destroy(device, object, callbacks);                                   \
	}

/* clang-format off */
OBJECT(VkBuffer, VkBufferCreateInfo, vkCreateBuffer, vkDestroyBuffer)
OBJECT(VkCommandPool, VkCommandPoolCreateInfo, vkCreateCommandPool, vkDestroyCommandPool)
OBJECT(VkDeviceMemory, VkMemoryAllocateInfo, vkAllocateMemory, vkFreeMemory)
OBJECT(VkFence, VkFenceCreateInfo, vkCreateFence, vkDestroyFence)
OBJECT(VkImage, VkImageCreateInfo, vkCreateImage, vkDestroyImage)
OBJECT(VkSemaphore, VkSemaphoreCreateInfo, vkCreateSemaphore, vkDestroySemaphore)

FALLIBLE(vkCreateInstance, 1,
	 (const VkInstanceCreateInfo *info, const VkAllocationCallbacks *callbacks, VkInstance *out),
	 (info, callbacks, out))
FALLIBLE(vkCreateDevice, 1,
	 (VkPhysicalDevice physical, const VkDeviceCreateInfo *info,
	  const VkAllocationCallbacks *callbacks, VkDevice *out),
	 (physical, info, callbacks, out))
FALLIBLE(vkEnumeratePhysicalDevices, 0,
	 (VkInstance instance, uint32_t *count, VkPhysicalDevice *out),
	 (instance, count, out))
FALLIBLE(vkEnumerateDeviceExtensionProperties, 0,
	 (VkPhysicalDevice physical, const char *layer, uint32_t *count, VkExtensionProperties *out),
	 (physical, layer, count, out))
FALLIBLE(vkBindBufferMemory, 0,
	 (VkDevice device, VkBuffer buffer, VkDeviceMemory memory, VkDeviceSize offset),
	 (device, buffer, memory, offset))
FALLIBLE(vkBindImageMemory2, 0,
	 (VkDevice device, uint32_t count, const VkBindImageMemoryInfo *infos),
	 (device, count, infos))
FALLIBLE(vkAllocateCommandBuffers, 0,
	 (VkDevice device, const VkCommandBufferAllocateInfo *info, VkCommandBuffer *out),
	 (device, info, out))
FALLIBLE(vkBeginCommandBuffer, 0,
	 (VkCommandBuffer commands, const VkCommandBufferBeginInfo *info),
	 (commands, info))
FALLIBLE(vkEndCommandBuffer, 0,
	 (VkCommandBuffer commands),
	 (commands))
FALLIBLE(vkResetFences, 0,
	 (VkDevice device, uint32_t count, const VkFence *fences),
	 (device, count, fences))
FALLIBLE(vkQueueSubmit, 0,
	 (VkQueue queue, uint32_t count, const VkSubmitInfo *infos, VkFence fence),
	 (queue, count, infos, fence))
FALLIBLE(vkMapMemory, 0,
	 (VkDevice device, VkDeviceMemory memory, VkDeviceSize offset, VkDeviceSize size,
	  VkMemoryMapFlags flags, void **out),
	 (device, memory, offset, size, flags, out))

FALLIBLE(vkGetMemoryFdKHR, 0,
	 (VkDevice device, const VkMemoryGetFdInfoKHR *info, int *out),
	 (device, info, out))
FALLIBLE(vkGetSemaphoreFdKHR, 0,
	 (VkDevice device, const VkSemaphoreGetFdInfoKHR *info, int *out),
	 (device, info, out))
FALLIBLE(vkGetMemoryFdPropertiesKHR, 0,
	 (VkDevice device, VkExternalMemoryHandleTypeFlagBits type, int fd,
	  VkMemoryFdPropertiesKHR *out),
	 (device, type, fd, out))
FALLIBLE(vkGetMemoryHostPointerPropertiesEXT, 0,
	 (VkDevice device, VkExternalMemoryHandleTypeFlagBits type, const void *pointer,
	  VkMemoryHostPointerPropertiesEXT *out),
	 (device, type, pointer, out))
/* clang-format on */

/* Fails to compile if the library starts to use another. */
#define HAS_STAND_IN(name) _Static_assert(sizeof(&wrap_vk##name) == sizeof(PFN_vk##name), #name);
GB_VULKAN_EXTENSION_FUNCTIONS(HAS_STAND_IN)

INTERPOSE(vkDestroyInstance);
INTERPOSE(vkDestroyDevice);
INTERPOSE(vkGetPhysicalDeviceExternalBufferProperties);
INTERPOSE(vkGetPhysicalDeviceMemoryProperties);
INTERPOSE(vkGetPhysicalDeviceProperties2);
INTERPOSE(vkWaitForFences);

static void wrap_vkDestroyInstance(VkInstance instance, const VkAllocationCallbacks *callbacks)
{
	inject_hold(HELD_VULKAN_OBJECTS, -(instance != VK_NULL_HANDLE));
	real_vkDestroyInstance(instance, callbacks);
}

static void wrap_vkDestroyDevice(VkDevice device, const VkAllocationCallbacks *callbacks)
{
	inject_hold(HELD_VULKAN_OBJECTS, -(device != VK_NULL_HANDLE));
	real_vkDestroyDevice(device, callbacks);
}

static void wrap_vkGetPhysicalDeviceProperties2(VkPhysicalDevice physical,
						VkPhysicalDeviceProperties2 *out)
{
	const char *name = pretence.driver_name;

	real_vkGetPhysicalDeviceProperties2(physical, out);
	if (name)
		snprintf(out->properties.deviceName, sizeof(out->properties.deviceName), "%s",
			 name);
	if (pretence.gpu_is_hardware)
		out->properties.deviceType = VK_PHYSICAL_DEVICE_TYPE_INTEGRATED_GPU;
	if (pretence.max_allocations)
		out->properties.limits.maxMemoryAllocationCount = pretence.max_allocations;

	for (VkBaseOutStructure *next = out->pNext; next; next = next->pNext) {
		if (pretence.max_buffer_size &&
		    next->sType == VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_MAINTENANCE_4_PROPERTIES_KHR)
			((VkPhysicalDeviceMaintenance4PropertiesKHR *)next)->maxBufferSize =
				pretence.max_buffer_size;
	}
}

static void wrap_vkGetPhysicalDeviceMemoryProperties(VkPhysicalDevice physical,
						     VkPhysicalDeviceMemoryProperties *out)
{
	real_vkGetPhysicalDeviceMemoryProperties(physical, out);
	for (uint32_t i = 0; pretence.heap_size && i < out->memoryHeapCount; i++)
		out->memoryHeaps[i].size = pretence.heap_size;
}

static void wrap_vkGetPhysicalDeviceExternalBufferProperties(
	VkPhysicalDevice physical, const VkPhysicalDeviceExternalBufferInfo *info,
	VkExternalBufferProperties *out)
{
	real_vkGetPhysicalDeviceExternalBufferProperties(physical, info, out);
	if (pretence.imports_nothing)
		out->externalMemoryProperties.externalMemoryFeatures &=
			~(VkExternalMemoryFeatureFlags)VK_EXTERNAL_MEMORY_FEATURE_IMPORTABLE_BIT;
}

static VkResult wrap_vkWaitForFences(VkDevice device, uint32_t count, const VkFence *fences,
				     VkBool32 all, uint64_t timeout)
{
	const int64_t start = now_ns();

	while (pretence.gpu_is_stalled) {
		if ((uint64_t)(now_ns() - start) >= timeout)
			return VK_TIMEOUT;
		sleep_ns(MILLISECOND);
	}

	const VkResult status = decide("vkWaitForFences");

	/* A GPU that is really lost has stopped, so this one must not go on either. */
	if (status == VK_ERROR_DEVICE_LOST)
		real_vkWaitForFences(device, count, fences, all, UINT64_MAX);
	return status == VK_SUCCESS ? real_vkWaitForFences(device, count, fences, all, timeout) :
				      status;
}

/* The library loads a driver unasked only if the kernel shows a GPU. */
STAND_IN(access);

int injected_access(const char *path, int mode)
{
	return pretence.gpu_is_hardware && strcmp(path, "/dev/mali0") == 0 ? 0 : access(path, mode);
}
