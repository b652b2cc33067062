/* SPDX-License-Identifier: MIT */
/* Stand-ins for the Vulkan calls that can fail, and for those that undo them. */
#include "inject.h"

#include <stdio.h>
#include <string.h>
#include <vulkan/vulkan.h>

#include "harness.h"

static VkResult decide(const char *name)
{
	return (VkResult)inject_decide(CALL_VULKAN, name, VK_ERROR_OUT_OF_HOST_MEMORY);
}

/* A call that can fail, and makes that many objects if it does not. */
#define FALLIBLE(name, objects, parameters, arguments)             \
	STAND_IN(name);                                            \
	VkResult injected_##name parameters                        \
	{                                                          \
		VkResult status = decide(#name);                   \
                                                                   \
		if (status == VK_SUCCESS)                          \
			status = name arguments;                   \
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
	STAND_IN(destroy);                                                                   \
	void injected_##destroy(VkDevice device, Type object,                                \
				const VkAllocationCallbacks *callbacks)                      \
	{                                                                                    \
		inject_hold(HELD_VULKAN_OBJECTS, -(object != VK_NULL_HANDLE));               \
		destroy(device, object, callbacks);                                          \
	}

/* A function of an extension, which the library looks up. */
#define EXTENSION(name, parameters, arguments)                                          \
	static VkResult failing_##name parameters                                       \
	{                                                                               \
		const VkResult status = decide(#name);                                  \
		const PFN_##name real = (PFN_##name)vkGetDeviceProcAddr(device, #name); \
                                                                                        \
		return status == VK_SUCCESS ? real arguments : status;                  \
	}

/* clang-format off */
OBJECT(VkBuffer, VkBufferCreateInfo, vkCreateBuffer, vkDestroyBuffer)
OBJECT(VkCommandPool, VkCommandPoolCreateInfo, vkCreateCommandPool, vkDestroyCommandPool)
OBJECT(VkDeviceMemory, VkMemoryAllocateInfo, vkAllocateMemory, vkFreeMemory)
OBJECT(VkFence, VkFenceCreateInfo, vkCreateFence, vkDestroyFence)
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
FALLIBLE(vkQueueWaitIdle, 0,
	 (VkQueue queue),
	 (queue))

EXTENSION(vkGetMemoryFdKHR,
	  (VkDevice device, const VkMemoryGetFdInfoKHR *info, int *out),
	  (device, info, out))
EXTENSION(vkGetSemaphoreFdKHR,
	  (VkDevice device, const VkSemaphoreGetFdInfoKHR *info, int *out),
	  (device, info, out))
EXTENSION(vkGetMemoryFdPropertiesKHR,
	  (VkDevice device, VkExternalMemoryHandleTypeFlagBits type, int fd,
	   VkMemoryFdPropertiesKHR *out),
	  (device, type, fd, out))
EXTENSION(vkGetMemoryHostPointerPropertiesEXT,
	  (VkDevice device, VkExternalMemoryHandleTypeFlagBits type, const void *pointer,
	   VkMemoryHostPointerPropertiesEXT *out),
	  (device, type, pointer, out))
/* clang-format on */

STAND_IN(vkDestroyInstance);
STAND_IN(vkDestroyDevice);
STAND_IN(vkGetDeviceProcAddr);
STAND_IN(vkGetPhysicalDeviceExternalBufferProperties);
STAND_IN(vkGetPhysicalDeviceMemoryProperties);
STAND_IN(vkGetPhysicalDeviceProperties2);
STAND_IN(vkWaitForFences);

void injected_vkDestroyInstance(VkInstance instance, const VkAllocationCallbacks *callbacks)
{
	inject_hold(HELD_VULKAN_OBJECTS, -(instance != VK_NULL_HANDLE));
	vkDestroyInstance(instance, callbacks);
}

void injected_vkDestroyDevice(VkDevice device, const VkAllocationCallbacks *callbacks)
{
	inject_hold(HELD_VULKAN_OBJECTS, -(device != VK_NULL_HANDLE));
	vkDestroyDevice(device, callbacks);
}

PFN_vkVoidFunction injected_vkGetDeviceProcAddr(VkDevice device, const char *name)
{
	static const struct {
		const char *name;
		PFN_vkVoidFunction function;
	} extensions[] = {
		{ "vkGetMemoryFdKHR", (PFN_vkVoidFunction)failing_vkGetMemoryFdKHR },
		{ "vkGetSemaphoreFdKHR", (PFN_vkVoidFunction)failing_vkGetSemaphoreFdKHR },
		{ "vkGetMemoryFdPropertiesKHR",
		  (PFN_vkVoidFunction)failing_vkGetMemoryFdPropertiesKHR },
		{ "vkGetMemoryHostPointerPropertiesEXT",
		  (PFN_vkVoidFunction)failing_vkGetMemoryHostPointerPropertiesEXT },
	};

	if (!vkGetDeviceProcAddr(device, name))
		return NULL;
	for (size_t i = 0; i < ARRAY_SIZE(extensions); i++) {
		if (strcmp(name, extensions[i].name) == 0)
			return extensions[i].function;
	}
	fail_test("%s has no stand-in", name);
}

void injected_vkGetPhysicalDeviceProperties2(VkPhysicalDevice physical,
					     VkPhysicalDeviceProperties2 *out)
{
	const char *name = pretence.driver_name;

	vkGetPhysicalDeviceProperties2(physical, out);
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

void injected_vkGetPhysicalDeviceMemoryProperties(VkPhysicalDevice physical,
						  VkPhysicalDeviceMemoryProperties *out)
{
	vkGetPhysicalDeviceMemoryProperties(physical, out);
	for (uint32_t i = 0; pretence.heap_size && i < out->memoryHeapCount; i++)
		out->memoryHeaps[i].size = pretence.heap_size;
}

void injected_vkGetPhysicalDeviceExternalBufferProperties(
	VkPhysicalDevice physical, const VkPhysicalDeviceExternalBufferInfo *info,
	VkExternalBufferProperties *out)
{
	vkGetPhysicalDeviceExternalBufferProperties(physical, info, out);
	if (pretence.imports_nothing)
		out->externalMemoryProperties.externalMemoryFeatures &=
			~(VkExternalMemoryFeatureFlags)VK_EXTERNAL_MEMORY_FEATURE_IMPORTABLE_BIT;
}

VkResult injected_vkWaitForFences(VkDevice device, uint32_t count, const VkFence *fences,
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
		vkWaitForFences(device, count, fences, all, UINT64_MAX);
	return status == VK_SUCCESS ? vkWaitForFences(device, count, fences, all, timeout) : status;
}
