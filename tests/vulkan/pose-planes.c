/* SPDX-License-Identifier: MIT */
#include "vulkan/pose-planes.h"

#include <pthread.h>

#include "harness.h"
#include "vulkan/interpose.h"

#define MAX_IMAGES 256

INTERPOSE(vkGetImageMemoryRequirements2);
INTERPOSE(vkBindImageMemory2);
INTERPOSE(vkCmdPipelineBarrier);

static const struct planar {
	VkFormat format;
	uint32_t count;
	uint32_t sample_bytes;
	VkExtent2D subsampling;
} planars[] = {
	{ VK_FORMAT_G8_B8R8_2PLANE_420_UNORM, 2, 1, { 2, 2 } },
	{ VK_FORMAT_G8_B8R8_2PLANE_422_UNORM, 2, 1, { 2, 1 } },
	{ VK_FORMAT_G10X6_B10X6R10X6_2PLANE_420_UNORM_3PACK16, 2, 2, { 2, 2 } },
	{ VK_FORMAT_G10X6_B10X6R10X6_2PLANE_422_UNORM_3PACK16, 2, 2, { 2, 1 } },
	{ VK_FORMAT_G12X4_B12X4R12X4_2PLANE_420_UNORM_3PACK16, 2, 2, { 2, 2 } },
	{ VK_FORMAT_G16_B16R16_2PLANE_420_UNORM, 2, 2, { 2, 2 } },
	{ VK_FORMAT_G8_B8_R8_3PLANE_420_UNORM, 3, 1, { 2, 2 } },
	{ VK_FORMAT_G8_B8_R8_3PLANE_422_UNORM, 3, 1, { 2, 1 } },
	{ VK_FORMAT_G8_B8_R8_3PLANE_444_UNORM, 3, 1, { 1, 1 } },
};

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static struct planes known[MAX_IMAGES];

static const struct planar *find_planar(VkFormat format)
{
	for (size_t i = 0; i < ARRAY_SIZE(planars); i++) {
		if (planars[i].format == format)
			return &planars[i];
	}
	return NULL;
}

uint32_t count_planes(VkFormat format)
{
	return find_planar(format) ? find_planar(format)->count : 1;
}

void narrow_to_plane(VkImageCreateInfo *info, uint32_t plane)
{
	static const VkFormat formats[2][2] = {
		{ VK_FORMAT_R8_UNORM, VK_FORMAT_R8G8_UNORM },
		{ VK_FORMAT_R16_UNORM, VK_FORMAT_R16G16_UNORM },
	};
	const struct planar *planar = find_planar(info->format);

	if (!planar)
		return;

	info->flags &= ~(VkImageCreateFlags)VK_IMAGE_CREATE_DISJOINT_BIT;
	info->format = formats[planar->sample_bytes - 1][plane > 0 && planar->count == 2];
	if (plane == 0)
		return;
	expect_eq(info->extent.width % planar->subsampling.width, 0);
	expect_eq(info->extent.height % planar->subsampling.height, 0);
	info->extent.width /= planar->subsampling.width;
	info->extent.height /= planar->subsampling.height;
}

/* With the lock. VK_NULL_HANDLE finds a free entry. */
static struct planes *find_entry(VkImage image)
{
	for (size_t i = 0; i < MAX_IMAGES; i++) {
		if (known[i].images[0] == image)
			return &known[i];
	}
	return NULL;
}

static bool replace_entry(VkImage image, const struct planes *planes)
{
	pthread_mutex_lock(&lock);

	struct planes *entry = find_entry(image);

	if (entry)
		*entry = *planes;
	pthread_mutex_unlock(&lock);
	return entry != NULL;
}

void remember_planes(const struct planes *planes)
{
	expect(replace_entry(VK_NULL_HANDLE, planes));
}

void forget_planes(VkImage image)
{
	replace_entry(image, &(struct planes){ 0 });
}

struct planes planes_of(VkImage image)
{
	pthread_mutex_lock(&lock);

	const struct planes *entry = image ? find_entry(image) : NULL;
	const struct planes planes = entry ? *entry : (struct planes){ 1, { image } };

	pthread_mutex_unlock(&lock);
	return planes;
}

uint32_t plane_of_aspect(VkImageAspectFlags aspect)
{
	if (aspect & (VK_IMAGE_ASPECT_PLANE_1_BIT | VK_IMAGE_ASPECT_MEMORY_PLANE_1_BIT_EXT))
		return 1;
	if (aspect & (VK_IMAGE_ASPECT_PLANE_2_BIT | VK_IMAGE_ASPECT_MEMORY_PLANE_2_BIT_EXT))
		return 2;
	return aspect & VK_IMAGE_ASPECT_MEMORY_PLANE_3_BIT_EXT ? 3 : 0;
}

static void wrap_vkGetImageMemoryRequirements2(VkDevice device,
					       const VkImageMemoryRequirementsInfo2 *info,
					       VkMemoryRequirements2 *out)
{
	const VkImagePlaneMemoryRequirementsInfo *only = info->pNext;
	const struct planes planes = planes_of(info->image);
	VkImageMemoryRequirementsInfo2 one = { .sType = info->sType };
	VkDeviceSize largest = 0;

	for (uint32_t i = 0; i < planes.count; i++) {
		if (only && plane_of_aspect(only->planeAspect) != i)
			continue;
		one.image = planes.images[i];
		real_vkGetImageMemoryRequirements2(device, &one, out);
		if (out->memoryRequirements.size > largest)
			largest = out->memoryRequirements.size;
	}
	out->memoryRequirements.size = largest;
}

static VkResult wrap_vkBindImageMemory2(VkDevice device, uint32_t count,
					const VkBindImageMemoryInfo *bindings)
{
	const struct planes planes = planes_of(bindings[0].image);
	VkBindImageMemoryInfo each[MAX_FORMAT_PLANES];

	expect(count == 1 || count == planes.count);
	for (uint32_t i = 0; i < planes.count; i++) {
		each[i] = bindings[count > 1 ? i : 0];

		const VkBindImagePlaneMemoryInfo *only = each[i].pNext;

		expect(count > 1 ? only && plane_of_aspect(only->planeAspect) == i : !only);
		each[i].pNext = NULL;
		each[i].image = planes.images[i];
	}
	return real_vkBindImageMemory2(device, planes.count, each);
}

static void wrap_vkCmdPipelineBarrier(VkCommandBuffer commands, VkPipelineStageFlags before,
				      VkPipelineStageFlags after, VkDependencyFlags flags,
				      uint32_t memory_count, const VkMemoryBarrier *memories,
				      uint32_t buffer_count, const VkBufferMemoryBarrier *buffers,
				      uint32_t image_count, const VkImageMemoryBarrier *images)
{
	const struct planes planes = image_count ? planes_of(images->image) : (struct planes){ 0 };
	VkImageMemoryBarrier each[MAX_FORMAT_PLANES];

	expect_at_most(image_count, 1);
	for (uint32_t i = 0; i < planes.count; i++) {
		each[i] = *images;
		each[i].image = planes.images[i];
	}
	real_vkCmdPipelineBarrier(commands, before, after, flags, memory_count, memories,
				  buffer_count, buffers, planes.count, each);
}
