/* SPDX-License-Identifier: MIT */
#include "engine/vulkan/context.h"

#include <inttypes.h>
#include <stdlib.h>

#include "engine/vulkan/choice.h"
#include "engine/vulkan/presence.h"
#include "engine/vulkan/process.h"
#include "util/error.h"
#include "util/util.h"

#define MAX_GPUS 16
#define TRANSFER_USAGE (VK_BUFFER_USAGE_TRANSFER_SRC_BIT | VK_BUFFER_USAGE_TRANSFER_DST_BIT)
/* A slab holds buffers of every usage. */
#define PROGRAM_USAGE                                                                            \
	(TRANSFER_USAGE | VK_BUFFER_USAGE_VERTEX_BUFFER_BIT | VK_BUFFER_USAGE_INDEX_BUFFER_BIT | \
	 VK_BUFFER_USAGE_UNIFORM_BUFFER_BIT | VK_BUFFER_USAGE_STORAGE_BUFFER_BIT |               \
	 VK_BUFFER_USAGE_INDIRECT_BUFFER_BIT)

enum tier {
	TIER_NODE_OWNER,
	TIER_HARDWARE,
	TIER_SOFTWARE,
	TIER_UNFIT,
};

struct candidate {
	struct gb_gpu gpu;
	uint32_t family;
	enum tier tier;
};

struct families {
	VkQueueFamilyProperties list[GB_MAX_FAMILIES];
	uint32_t count;
};

static struct families read_families(const struct gb_vulkan_functions *vk,
				     VkPhysicalDevice physical)
{
	struct families families = { .count = GB_MAX_FAMILIES };

	vk->GetPhysicalDeviceQueueFamilyProperties(physical, &families.count, families.list);
	return families;
}

static enum tier find_tier(const struct gb_gpu *gpu, const struct gb_vulkan_wish *wish)
{
	const bool imports = gpu->imports_dma_buf || gpu->imports_host_pointer;

	if (wish->needs_export ? !gpu->exports_dma_buf : !imports)
		return TIER_UNFIT;
	if (gpu->software && wish->only_hardware)
		return TIER_UNFIT;
	if (wish->device && gpu->node_id && gb_node_same_device(wish->device, gpu->node_id))
		return TIER_NODE_OWNER;
	if (wish->only_that_device)
		return TIER_UNFIT;
	return gpu->software ? TIER_SOFTWARE : TIER_HARDWARE;
}

static int examine(const struct gb_vulkan_functions *vk, VkPhysicalDevice physical,
		   const struct gb_vulkan_wish *wish, struct candidate *out)
{
	const struct families families = read_families(vk, physical);
	const int family = gb_vulkan_choose_queue_family(families.list, families.count);
	const int result = gb_gpu_describe(vk, physical, UINT32_MAX, TRANSFER_USAGE, &out->gpu);

	out->family = (uint32_t)family;
	out->tier = result == 0 && family >= 0 ? find_tier(&out->gpu, wish) : TIER_UNFIT;
	return result == -EOPNOTSUPP ? 0 : result;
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

static int pick(struct gb_vulkan *vulkan, const struct candidate *candidates, uint32_t count,
		const struct gb_vulkan_wish *wish)
{
	size_t rank = 0;

	for (enum tier tier = TIER_NODE_OWNER; tier < TIER_UNFIT; tier++) {
		for (uint32_t i = 0; i < count; i++) {
			if (candidates[i].tier != tier || rank++ != wish->rank)
				continue;
			vulkan->gpu = candidates[i].gpu;
			vulkan->family = candidates[i].family;
		}
	}

	/* It stays set if this GPU will not start, so that it does not hide the next. */
	vulkan->has_next_candidate = rank > wish->rank + 1;
	return rank > wish->rank ? 0 : explain_no_candidate(wish, count);
}

static int choose_gpu(struct gb_vulkan *vulkan, const struct gb_vulkan_wish *wish)
{
	VkPhysicalDevice physical[MAX_GPUS];
	struct candidate *candidates;
	uint32_t count = MAX_GPUS;
	const VkResult status = vulkan->vk.EnumeratePhysicalDevices(vulkan->instance, &count,
								    physical);
	int result = 0;

	if (status < 0)
		return gb_vulkan_check(status, "vkEnumeratePhysicalDevices");

	candidates = calloc(MAX_GPUS, sizeof(*candidates));
	if (!candidates)
		return gb_error(ENOMEM, "out of memory for a list of GPUs");

	for (uint32_t i = 0; i < count && result == 0; i++)
		result = examine(&vulkan->vk, physical[i], wish, &candidates[i]);
	if (result == 0)
		result = pick(vulkan, candidates, count, wish);
	free(candidates);
	return result;
}

static int create_instance(struct gb_vulkan *vulkan)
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
	PFN_vkGetInstanceProcAddr find;
	PFN_vkCreateInstance create;
	VkInstance instance;
	int result = gb_vulkan_open_loader(&find);

	if (result < 0)
		return result;

	create = (PFN_vkCreateInstance)find(VK_NULL_HANDLE, "vkCreateInstance");
	if (!create)
		return gb_error(EOPNOTSUPP, "the Vulkan loader has no vkCreateInstance");
	result = gb_vulkan_check(create(&info, NULL, &instance), "vkCreateInstance");
	if (result < 0)
		return result;

	vulkan->instance = instance;
	return gb_vulkan_load_instance(&vulkan->vk, find, instance);
}

static int create_device(struct gb_vulkan *vulkan)
{
	const char *extensions[GB_WANTED_EXTENSIONS];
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
	VkDevice device;
	int result;

	for (enum gb_extension i = 0; i < GB_WANTED_EXTENSIONS; i++) {
		if (gb_extensions_have(vulkan->gpu.extensions, i))
			extensions[info.enabledExtensionCount++] = gb_extension_name(i);
	}

	result =
		gb_vulkan_check(vulkan->vk.CreateDevice(vulkan->gpu.physical, &info, NULL, &device),
				"vkCreateDevice");
	if (result == 0)
		vulkan->device = device;
	else
		gb_set_error("%s: %s", vulkan->gpu.name, gembuf_last_error());
	return result;
}

static int start_device(struct gb_vulkan *vulkan)
{
	const struct families families = read_families(&vulkan->vk, vulkan->gpu.physical);
	int result = gb_vulkan_load_device(&vulkan->vk, vulkan->device);

	if (result < 0)
		return result;
	if (vulkan->family >= families.count ||
	    gb_vulkan_choose_queue_family(&families.list[vulkan->family], 1) < 0)
		return gb_error(EOPNOTSUPP, "queue family %" PRIu32 " cannot copy", vulkan->family);

	vulkan->granularity = families.list[vulkan->family].minImageTransferGranularity;
	vulkan->vk.GetDeviceQueue(vulkan->device, vulkan->family, vulkan->program.queue.index,
				  &vulkan->queue);

	/* Over a test server Venus has no node. It then takes no dma-buf. */
	if (vulkan->gpu.driver == VK_DRIVER_ID_MESA_VENUS)
		result = gb_venus_open(&vulkan->venus, vulkan->gpu.node_id);
	return result == -EOPNOTSUPP ? 0 : result;
}

static int start_own_device(struct gb_vulkan *vulkan, const struct gb_vulkan_wish *wish)
{
	int result = create_instance(vulkan);

	if (result == 0)
		result = choose_gpu(vulkan, wish);
	if (result == 0)
		result = create_device(vulkan);
	if (result == 0)
		result = start_device(vulkan);
	if (result < 0)
		gb_vulkan_close(vulkan);
	return result;
}

int gb_vulkan_open(struct gb_vulkan *vulkan, const struct gb_vulkan_wish *wish)
{
	struct gb_driver_start start;
	int result = 0;

	*vulkan = (struct gb_vulkan){ .venus.node_fd = -1 };
	if (wish->only_hardware)
		result = gb_vulkan_look_for_gpu(wish->only_that_device ? wish->device : 0);
	if (result < 0)
		return result;

	gb_vulkan_begin_start(&start);
	result = start_own_device(vulkan, wish);
	gb_vulkan_end_start(&start);
	return result;
}

int gb_vulkan_adopt(struct gb_vulkan *vulkan, const struct gb_program_device *program)
{
	int result;

	*vulkan = (struct gb_vulkan){
		.instance = program->instance,
		.device = program->device,
		.family = program->queue.family,
		.program = *program,
		.venus.node_fd = -1,
	};
	result = gb_vulkan_load_instance(&vulkan->vk,
					 (PFN_vkGetInstanceProcAddr)program->get_proc_addr,
					 program->instance);
	if (result == 0)
		result = gb_gpu_describe(&vulkan->vk, program->physical, program->extensions,
					 PROGRAM_USAGE, &vulkan->gpu);
	return result < 0 ? result : start_device(vulkan);
}

void gb_vulkan_close(struct gb_vulkan *vulkan)
{
	gb_venus_close(&vulkan->venus);
	if (vulkan->program.device)
		return;

	if (vulkan->vk.DestroyDevice)
		vulkan->vk.DestroyDevice(vulkan->device, NULL);
	if (vulkan->vk.DestroyInstance)
		vulkan->vk.DestroyInstance(vulkan->instance, NULL);
}
