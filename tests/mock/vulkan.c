/* SPDX-License-Identifier: MIT */
/*
 * Casts lavapipe as the mock GPU's Vulkan driver: it reports itself as hardware,
 * and may map the memory that the CPU cannot see.
 */
#include "mock.h"

static bool is_unmasked;
static _Thread_local bool is_mapping;

void mock_unmask_lavapipe(bool unmasked)
{
	is_unmasked = unmasked;
}

bool mock_is_gpu_mapping(void)
{
	return is_mapping;
}

#ifdef HAVE_VULKAN
#include <stdio.h>

#include "vulkan/interpose.h"

INTERPOSE(vkGetPhysicalDeviceProperties2);
INTERPOSE(vkAllocateMemory);

static void wrap_vkGetPhysicalDeviceProperties2(VkPhysicalDevice physicalDevice,
						VkPhysicalDeviceProperties2 *pProperties)
{
	const struct mock_gpu *gpu = mock_gpu();
	VkPhysicalDeviceProperties *core = &pProperties->properties;

	real_vkGetPhysicalDeviceProperties2(physicalDevice, pProperties);
	if (!gpu || is_unmasked)
		return;

	snprintf(core->deviceName, sizeof(core->deviceName), "mock %s", gpu->name);
	core->deviceType = gpu->vram ? VK_PHYSICAL_DEVICE_TYPE_DISCRETE_GPU :
				       VK_PHYSICAL_DEVICE_TYPE_INTEGRATED_GPU;

	/*
	 * Unlike lavapipe, a GPU imports read-only dma-bufs. That works only for the mock's own.
	 * Any driver will do that the library knows nothing of.
	 */
	for (VkBaseOutStructure *next = pProperties->pNext; next; next = next->pNext) {
		if (next->sType == VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_DRIVER_PROPERTIES &&
		    !mock_is_in_guest())
			((VkPhysicalDeviceDriverProperties *)next)->driverID =
				VK_DRIVER_ID_GOOGLE_SWIFTSHADER;
	}
}

static VkResult wrap_vkAllocateMemory(VkDevice device, const VkMemoryAllocateInfo *pAllocateInfo,
				      const VkAllocationCallbacks *pAllocator,
				      VkDeviceMemory *pMemory)
{
	VkResult status;

	is_mapping = !is_unmasked;
	status = real_vkAllocateMemory(device, pAllocateInfo, pAllocator, pMemory);
	is_mapping = false;
	return status;
}
#endif
