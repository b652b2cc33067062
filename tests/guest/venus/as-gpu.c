/* SPDX-License-Identifier: MIT */
/*
 * A Vulkan driver for QEMU: lavapipe, calling itself an integrated GPU. Venus passes the type on,
 * so programs in the guest take their paths for hardware with nothing loaded into them.
 */
#include <dlfcn.h>
#include <string.h>
#include <vulkan/vk_icd.h>

static PFN_vkGetInstanceProcAddr lavapipe_look_up;
static PFN_vkGetPhysicalDeviceProperties lavapipe_get_properties;
static PFN_vkGetPhysicalDeviceProperties2 lavapipe_get_properties2;

static void get_properties(VkPhysicalDevice gpu, VkPhysicalDeviceProperties *out)
{
	lavapipe_get_properties(gpu, out);
	out->deviceType = VK_PHYSICAL_DEVICE_TYPE_INTEGRATED_GPU;
}

static void get_properties2(VkPhysicalDevice gpu, VkPhysicalDeviceProperties2 *out)
{
	lavapipe_get_properties2(gpu, out);
	out->properties.deviceType = VK_PHYSICAL_DEVICE_TYPE_INTEGRATED_GPU;
}

/* The loader calls this first. */
VkResult vk_icdNegotiateLoaderICDInterfaceVersion(uint32_t *version)
{
	void *lavapipe = dlopen("libvulkan_lvp.so", RTLD_NOW);

	if (!lavapipe)
		return VK_ERROR_INCOMPATIBLE_DRIVER;

	const PFN_vk_icdNegotiateLoaderICDInterfaceVersion negotiate = dlsym(lavapipe, __func__);

	lavapipe_look_up = dlsym(lavapipe, "vk_icdGetInstanceProcAddr");
	return negotiate(version);
}

PFN_vkVoidFunction vk_icdGetInstanceProcAddr(VkInstance instance, const char *name)
{
	/* Not before the loader has negotiated through the function above. */
	const PFN_vkVoidFunction real = lavapipe_look_up ? lavapipe_look_up(instance, name) : NULL;

	if (real && strcmp(name, "vkGetPhysicalDeviceProperties") == 0) {
		lavapipe_get_properties = (PFN_vkGetPhysicalDeviceProperties)real;
		return (PFN_vkVoidFunction)get_properties;
	}
	if (real && strcmp(name, "vkGetPhysicalDeviceProperties2") == 0) {
		lavapipe_get_properties2 = (PFN_vkGetPhysicalDeviceProperties2)real;
		return (PFN_vkVoidFunction)get_properties2;
	}
	return real;
}
