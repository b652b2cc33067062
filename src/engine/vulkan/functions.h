/* SPDX-License-Identifier: MIT */
/* Every Vulkan function that we call, as a table. The library is not linked with the loader. */
#ifndef GB_VULKAN_FUNCTIONS_H
#define GB_VULKAN_FUNCTIONS_H

#include <vulkan/vulkan_core.h>

#define GB_VULKAN_INSTANCE_FUNCTIONS(X)                 \
	X(CreateDevice)                                 \
	X(DestroyInstance)                              \
	X(EnumerateDeviceExtensionProperties)           \
	X(EnumeratePhysicalDevices)                     \
	X(GetDeviceProcAddr)                            \
	X(GetPhysicalDeviceExternalBufferProperties)    \
	X(GetPhysicalDeviceExternalSemaphoreProperties) \
	X(GetPhysicalDeviceFormatProperties2)           \
	X(GetPhysicalDeviceImageFormatProperties2)      \
	X(GetPhysicalDeviceMemoryProperties)            \
	X(GetPhysicalDeviceProperties)                  \
	X(GetPhysicalDeviceProperties2)                 \
	X(GetPhysicalDeviceQueueFamilyProperties)

#define GB_VULKAN_DEVICE_FUNCTIONS(X)  \
	X(DestroyDevice)               \
	X(AllocateCommandBuffers)      \
	X(AllocateMemory)              \
	X(BeginCommandBuffer)          \
	X(BindBufferMemory)            \
	X(BindImageMemory2)            \
	X(CmdCopyBuffer)               \
	X(CmdCopyBufferToImage)        \
	X(CmdCopyImageToBuffer)        \
	X(CmdFillBuffer)               \
	X(CmdPipelineBarrier)          \
	X(CreateBuffer)                \
	X(CreateCommandPool)           \
	X(CreateFence)                 \
	X(CreateImage)                 \
	X(CreateSemaphore)             \
	X(DestroyBuffer)               \
	X(DestroyCommandPool)          \
	X(DestroyFence)                \
	X(DestroyImage)                \
	X(DestroySemaphore)            \
	X(EndCommandBuffer)            \
	X(FreeCommandBuffers)          \
	X(FreeMemory)                  \
	X(GetBufferMemoryRequirements) \
	X(GetDeviceQueue)              \
	X(GetImageMemoryRequirements2) \
	X(GetImageSubresourceLayout)   \
	X(MapMemory)                   \
	X(QueueSubmit)                 \
	X(ResetFences)                 \
	X(WaitForFences)

/* NULL unless the extension is enabled. */
#define GB_VULKAN_EXTENSION_FUNCTIONS(X)     \
	X(GetMemoryFdKHR)                    \
	X(GetMemoryFdPropertiesKHR)          \
	X(GetMemoryHostPointerPropertiesEXT) \
	X(GetSemaphoreFdKHR)

#define GB_VULKAN_MEMBER(name) PFN_vk##name name;

struct gb_vulkan_functions {
	GB_VULKAN_INSTANCE_FUNCTIONS(GB_VULKAN_MEMBER)
	GB_VULKAN_DEVICE_FUNCTIONS(GB_VULKAN_MEMBER)
	GB_VULKAN_EXTENSION_FUNCTIONS(GB_VULKAN_MEMBER)
};

/* Opens the loader, which then stays: drivers leave exit handlers and thread keys behind. */
int gb_vulkan_open_loader(PFN_vkGetInstanceProcAddr *out);

/* After a failure the table still holds each function that exists. */
int gb_vulkan_load_instance(struct gb_vulkan_functions *vk, PFN_vkGetInstanceProcAddr find,
			    VkInstance instance);
int gb_vulkan_load_device(struct gb_vulkan_functions *vk, VkDevice device);

/* 0 for VK_SUCCESS. Otherwise sets the last error and returns the nearest negative errno. */
int gb_vulkan_check(VkResult status, const char *call);

#endif
