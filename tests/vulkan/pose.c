/* SPDX-License-Identifier: MIT */
#include "vulkan/pose.h"

#include <fcntl.h>
#include <pthread.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#include "vulkan/interpose.h"

#define V3DV_READ_AHEAD 64
#define MAX_RECORDINGS 256

INTERPOSE(vkCreateInstance);
INTERPOSE(vkEnumerateDeviceExtensionProperties);
INTERPOSE(vkGetPhysicalDeviceProperties2);
INTERPOSE(vkGetPhysicalDeviceMemoryProperties);
INTERPOSE(vkGetPhysicalDeviceQueueFamilyProperties);
INTERPOSE(vkGetBufferMemoryRequirements);
INTERPOSE(vkGetMemoryHostPointerPropertiesEXT);
INTERPOSE(vkGetMemoryFdPropertiesKHR);
INTERPOSE(vkGetMemoryFdKHR);
INTERPOSE(vkGetSemaphoreFdKHR);
INTERPOSE(vkAllocateMemory);
INTERPOSE(vkBeginCommandBuffer);
INTERPOSE(vkEndCommandBuffer);
INTERPOSE(vkFreeCommandBuffers);
INTERPOSE(vkCmdCopyBuffer);
INTERPOSE(vkCmdPipelineBarrier);
INTERPOSE(vkQueueSubmit);
INTERPOSE(vkWaitForFences);

struct recording {
	VkCommandBuffer commands;
	size_t rows;
};

struct accounts accounts;
atomic_bool waits_run_out_of_memory;

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static struct pose present;
static struct recording recordings[MAX_RECORDINGS];
static char extensions[16 * KIB];

struct pose pose_now(void)
{
	pthread_mutex_lock(&lock);

	const struct pose pose = present;

	pthread_mutex_unlock(&lock);
	return pose;
}

static void set_pose(struct pose pose)
{
	pthread_mutex_lock(&lock);
	present = pose;
	memset(recordings, 0, sizeof(recordings));
	pthread_mutex_unlock(&lock);
}

static void relax(void *unused)
{
	(void)unused;
	set_pose((struct pose){ 0 });
}

void strike_pose(struct pose pose)
{
	test_defer(relax, NULL);
	set_pose(pose);
	accounts = (struct accounts){ 0 };
}

void use_posing_device(struct pose pose)
{
	struct gembuf_device_options *options = test_options();

	strike_pose(pose);
	expect_ok(gembuf_device_options_set_direct(options, 0));
	use_own_device(options);
}

bool vulkan_is_quick(void)
{
	return engine_is_vulkan() && run_is_thorough();
}

void need_extension(const char *name)
{
	if (!strstr(extensions, name))
		test_skip("the Vulkan driver lacks dma-bufs, sync_files or modifiers");
}

/* ---- What it says of itself ---- */

static VkResult wrap_vkCreateInstance(const VkInstanceCreateInfo *info,
				      const VkAllocationCallbacks *callbacks, VkInstance *out)
{
	accounts.instances++;
	return real_vkCreateInstance(info, callbacks, out);
}

static VkResult wrap_vkEnumerateDeviceExtensionProperties(VkPhysicalDevice physical,
							  const char *layer, uint32_t *count,
							  VkExtensionProperties *list)
{
	const VkResult status = real_vkEnumerateDeviceExtensionProperties(physical, layer, count,
									  list);
	const char *hidden = pose_now().hidden_extension;

	for (uint32_t i = 0; list && i < *count; i++) {
		char *name = list[i].extensionName;
		const size_t used = strlen(extensions);

		if (!strstr(extensions, name))
			snprintf(extensions + used, sizeof(extensions) - used, "%s ", name);
		if (hidden && strcmp(name, hidden) == 0)
			name[0] = '\0';
	}
	return status;
}

static void wrap_vkGetPhysicalDeviceProperties2(VkPhysicalDevice physical,
						VkPhysicalDeviceProperties2 *all)
{
	const struct pose pose = pose_now();

	real_vkGetPhysicalDeviceProperties2(physical, all);
	if (pose.offset_alignment)
		all->properties.limits.minUniformBufferOffsetAlignment = pose.offset_alignment;
	if (!pose.driver)
		return;

	all->properties.deviceType = VK_PHYSICAL_DEVICE_TYPE_INTEGRATED_GPU;
	for (VkBaseOutStructure *next = all->pNext; next; next = next->pNext) {
		if (next->sType == VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_DRIVER_PROPERTIES)
			((VkPhysicalDeviceDriverProperties *)next)->driverID = pose.driver;
	}
}

static void wrap_vkGetPhysicalDeviceQueueFamilyProperties(VkPhysicalDevice physical,
							  uint32_t *count,
							  VkQueueFamilyProperties *families)
{
	const uint32_t granule = pose_now().granularity;

	real_vkGetPhysicalDeviceQueueFamilyProperties(physical, count, families);
	for (uint32_t i = 0; granule && families && i < *count; i++)
		families[i].minImageTransferGranularity = (VkExtent3D){ granule, granule, 1 };
}

/* ---- Memory ---- */

static void wrap_vkGetPhysicalDeviceMemoryProperties(VkPhysicalDevice physical,
						     VkPhysicalDeviceMemoryProperties *out)
{
	real_vkGetPhysicalDeviceMemoryProperties(physical, out);
	if (pose_now().best_heap_is_full)
		out->memoryTypes[out->memoryTypeCount++] = out->memoryTypes[0];
}

static void allow_second_type(uint32_t *types)
{
	if (pose_now().best_heap_is_full)
		*types |= 2;
}

static void wrap_vkGetBufferMemoryRequirements(VkDevice device, VkBuffer buffer,
					       VkMemoryRequirements *out)
{
	real_vkGetBufferMemoryRequirements(device, buffer, out);
	allow_second_type(&out->memoryTypeBits);
}

static VkResult wrap_vkGetMemoryHostPointerPropertiesEXT(VkDevice device,
							 VkExternalMemoryHandleTypeFlagBits type,
							 const void *pointer,
							 VkMemoryHostPointerPropertiesEXT *out)
{
	const VkResult status = real_vkGetMemoryHostPointerPropertiesEXT(device, type, pointer,
									 out);

	allow_second_type(&out->memoryTypeBits);
	return status;
}

static VkResult wrap_vkGetMemoryFdPropertiesKHR(VkDevice device,
						VkExternalMemoryHandleTypeFlagBits type, int fd,
						VkMemoryFdPropertiesKHR *out)
{
	const VkResult status = real_vkGetMemoryFdPropertiesKHR(device, type, fd, out);

	accounts.dma_buf_queries++;
	allow_second_type(&out->memoryTypeBits);
	return status;
}

static int find_imported_fd(const VkMemoryAllocateInfo *info)
{
	for (const VkBaseInStructure *next = info->pNext; next; next = next->pNext) {
		if (next->sType == VK_STRUCTURE_TYPE_IMPORT_MEMORY_FD_INFO_KHR)
			return ((const VkImportMemoryFdInfoKHR *)next)->fd;
	}
	return -1;
}

static VkResult wrap_vkAllocateMemory(VkDevice device, const VkMemoryAllocateInfo *info,
				      const VkAllocationCallbacks *callbacks, VkDeviceMemory *out)
{
	const struct pose pose = pose_now();
	const int fd = find_imported_fd(info);
	VkMemoryAllocateInfo changed = *info;

	if (pose.driver == VK_DRIVER_ID_MESA_V3DV && fd >= 0 &&
	    info->allocationSize + V3DV_READ_AHEAD > (uint64_t)lseek(fd, 0, SEEK_END))
		return VK_ERROR_INVALID_EXTERNAL_HANDLE;
	if (pose.best_heap_is_full && changed.memoryTypeIndex-- == 0)
		return VK_ERROR_OUT_OF_DEVICE_MEMORY;

	accounts.allocations++;
	accounts.dma_buf_imports += fd >= 0;
	return real_vkAllocateMemory(device, &changed, callbacks, out);
}

static VkResult wrap_vkGetMemoryFdKHR(VkDevice device, const VkMemoryGetFdInfoKHR *info, int *out)
{
	if (!pose_now().exports_read_only)
		return real_vkGetMemoryFdKHR(device, info, out);

	*out = open("/dev/zero", O_RDONLY | O_CLOEXEC);
	return VK_SUCCESS;
}

/* ---- Commands ---- */

/* With the lock. A free entry if the command buffer has none. */
static struct recording *find_recording(VkCommandBuffer commands)
{
	struct recording *unused = NULL;

	for (struct recording *each = recordings; each < recordings + MAX_RECORDINGS; each++) {
		if (each->commands == commands)
			return each;
		if (!each->commands)
			unused = each;
	}
	expect(unused);
	return unused;
}

static void forget_rows(VkCommandBuffer commands)
{
	pthread_mutex_lock(&lock);
	*find_recording(commands) = (struct recording){ 0 };
	pthread_mutex_unlock(&lock);
}

static VkResult wrap_vkBeginCommandBuffer(VkCommandBuffer commands,
					  const VkCommandBufferBeginInfo *info)
{
	forget_rows(commands);
	return real_vkBeginCommandBuffer(commands, info);
}

static void wrap_vkFreeCommandBuffers(VkDevice device, VkCommandPool pool, uint32_t count,
				      const VkCommandBuffer *list)
{
	for (uint32_t i = 0; i < count; i++)
		forget_rows(list[i]);
	real_vkFreeCommandBuffers(device, pool, count, list);
}

static void wrap_vkCmdCopyBuffer(VkCommandBuffer commands, VkBuffer source, VkBuffer destination,
				 uint32_t count, const VkBufferCopy *regions)
{
	size_t held = 0;

	pthread_mutex_lock(&lock);

	struct recording *recording = find_recording(commands);

	*recording = (struct recording){ commands, recording->rows + count };
	for (size_t i = 0; i < MAX_RECORDINGS; i++)
		held += recordings[i].rows;
	if (held > accounts.most_rows_held)
		accounts.most_rows_held = held;
	pthread_mutex_unlock(&lock);

	accounts.buffer_copies++;
	real_vkCmdCopyBuffer(commands, source, destination, count, regions);
}

static void count_handover(uint32_t from, uint32_t to)
{
	accounts.acquires += from == VK_QUEUE_FAMILY_FOREIGN_EXT;
	accounts.releases += to == VK_QUEUE_FAMILY_FOREIGN_EXT;
}

static void wrap_vkCmdPipelineBarrier(VkCommandBuffer commands, VkPipelineStageFlags before,
				      VkPipelineStageFlags after, VkDependencyFlags flags,
				      uint32_t memory_count, const VkMemoryBarrier *memories,
				      uint32_t buffer_count, const VkBufferMemoryBarrier *buffers,
				      uint32_t image_count, const VkImageMemoryBarrier *images)
{
	for (uint32_t i = 0; i < buffer_count; i++)
		count_handover(buffers[i].srcQueueFamilyIndex, buffers[i].dstQueueFamilyIndex);
	for (uint32_t i = 0; i < image_count; i++) {
		/* Any other layout would allow the driver to discard the pixels. */
		expect_eq(images[i].oldLayout, VK_IMAGE_LAYOUT_GENERAL);
		count_handover(images[i].srcQueueFamilyIndex, images[i].dstQueueFamilyIndex);
	}
	real_vkCmdPipelineBarrier(commands, before, after, flags, memory_count, memories,
				  buffer_count, buffers, image_count, images);
}

static VkResult wrap_vkEndCommandBuffer(VkCommandBuffer commands)
{
	const VkResult status = real_vkEndCommandBuffer(commands);

	pthread_mutex_lock(&lock);

	const bool fits = !present.rows_that_fit ||
			  find_recording(commands)->rows <= present.rows_that_fit;

	pthread_mutex_unlock(&lock);
	accounts.refused_recordings += !fits;
	return fits ? status : VK_ERROR_OUT_OF_DEVICE_MEMORY;
}

static VkResult wrap_vkQueueSubmit(VkQueue queue, uint32_t count, const VkSubmitInfo *infos,
				   VkFence fence)
{
	accounts.submissions++;
	return real_vkQueueSubmit(queue, count, infos, fence);
}

static VkResult wrap_vkGetSemaphoreFdKHR(VkDevice device, const VkSemaphoreGetFdInfoKHR *info,
					 int *out)
{
	accounts.sync_file_exports++;
	return real_vkGetSemaphoreFdKHR(device, info, out);
}

static VkResult wrap_vkWaitForFences(VkDevice device, uint32_t count, const VkFence *fences,
				     VkBool32 all, uint64_t timeout)
{
	if (waits_run_out_of_memory)
		return VK_ERROR_OUT_OF_HOST_MEMORY;
	return real_vkWaitForFences(device, count, fences, all, timeout);
}
