/* SPDX-License-Identifier: MIT */
#include "engine/vulkan/functions.h"

#include <dlfcn.h>
#include <string.h>

#include "util/error.h"
#include "util/util.h"

#define LOADER "libvulkan.so.1"
#define ENTRY(name) { "vk" #name, offsetof(struct gb_vulkan_functions, name) },

struct entry {
	const char *name;
	size_t offset;
};

/* A function of an instance is found through the first, one of a device through the second. */
struct lookup {
	PFN_vkGetInstanceProcAddr find_in_instance;
	VkInstance instance;
	PFN_vkGetDeviceProcAddr find_in_device;
	VkDevice device;
};

static const struct entry instance_entries[] = { GB_VULKAN_INSTANCE_FUNCTIONS(ENTRY) };
static const struct entry device_entries[] = { GB_VULKAN_DEVICE_FUNCTIONS(ENTRY) };
static const struct entry extension_entries[] = { GB_VULKAN_EXTENSION_FUNCTIONS(ENTRY) };

int gb_vulkan_open_loader(PFN_vkGetInstanceProcAddr *out)
{
	void *loader = dlopen(LOADER, RTLD_NOW | RTLD_LOCAL);

	if (!loader)
		return gb_error(EOPNOTSUPP, "cannot open the Vulkan loader: %s", dlerror());

	*out = (PFN_vkGetInstanceProcAddr)dlsym(loader, "vkGetInstanceProcAddr");
	return *out ? 0 : gb_error(EOPNOTSUPP, LOADER " has no vkGetInstanceProcAddr");
}

static PFN_vkVoidFunction find_exactly(const struct lookup *lookup, const char *name)
{
	if (lookup->find_in_instance)
		return lookup->find_in_instance(lookup->instance, name);
	return lookup->find_in_device ? lookup->find_in_device(lookup->device, name) : NULL;
}

/* A program may have what is core in Vulkan 1.1 only as the extension that it came from. */
static PFN_vkVoidFunction find_core(const struct lookup *lookup, const char *name)
{
	const PFN_vkVoidFunction function = find_exactly(lookup, name);
	char alias[64];

	if (function)
		return function;
	gb_format_text(alias, sizeof(alias), "%sKHR", name);
	return find_exactly(lookup, alias);
}

static void store(struct gb_vulkan_functions *vk, const struct entry *entry,
		  PFN_vkVoidFunction function)
{
	memcpy((char *)vk + entry->offset, (const void *)&function, sizeof(function));
}

static int load_core(struct gb_vulkan_functions *vk, const struct lookup *lookup,
		     const struct entry *entries, size_t count)
{
	int result = 0;

	for (size_t i = 0; i < count; i++) {
		const PFN_vkVoidFunction function = find_core(lookup, entries[i].name);

		store(vk, &entries[i], function);
		if (!function)
			result = gb_error(EOPNOTSUPP, "%s is missing; Vulkan 1.1 is needed",
					  entries[i].name);
	}
	return result;
}

int gb_vulkan_load_instance(struct gb_vulkan_functions *vk, PFN_vkGetInstanceProcAddr find,
			    VkInstance instance)
{
	const struct lookup lookup = { .find_in_instance = find, .instance = instance };

	return load_core(vk, &lookup, instance_entries, GB_ARRAY_SIZE(instance_entries));
}

int gb_vulkan_load_device(struct gb_vulkan_functions *vk, VkDevice device)
{
	const struct lookup lookup = { .find_in_device = vk->GetDeviceProcAddr, .device = device };

	for (size_t i = 0; i < GB_ARRAY_SIZE(extension_entries); i++)
		store(vk, &extension_entries[i], find_exactly(&lookup, extension_entries[i].name));
	return load_core(vk, &lookup, device_entries, GB_ARRAY_SIZE(device_entries));
}

int gb_vulkan_check(VkResult status, const char *call)
{
	switch (status) {
	case VK_SUCCESS:
		return 0;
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
