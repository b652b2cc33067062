/* SPDX-License-Identifier: MIT */
/* The pose's modifiers: lavapipe is told that they are linear. */
#include "engine/vulkan/recording.h"
#include "vulkan/interpose.h"
#include "vulkan/pose-planes.h"
#include "vulkan/pose.h"

INTERPOSE(vkGetPhysicalDeviceFormatProperties2);
INTERPOSE(vkGetPhysicalDeviceImageFormatProperties2);
INTERPOSE(vkCreateImage);
INTERPOSE(vkDestroyImage);
INTERPOSE(vkGetImageSubresourceLayout);
INTERPOSE(vkCmdCopyImageToBuffer);
INTERPOSE(vkCmdCopyBufferToImage);

static void wrap_vkGetPhysicalDeviceFormatProperties2(VkPhysicalDevice physical, VkFormat format,
						      VkFormatProperties2 *out)
{
	VkDrmFormatModifierPropertiesListEXT *list = out->pNext;
	VkDrmFormatModifierPropertiesEXT *entries = list->pDrmFormatModifierProperties;
	VkImageCreateInfo luma = { .format = format };

	if (pose_now().has_tiling)
		narrow_to_plane(&luma, 0);
	real_vkGetPhysicalDeviceFormatProperties2(physical, luma.format, out);
	if (!pose_now().has_tiling || list->drmFormatModifierCount != 1)
		return;

	entries[0].drmFormatModifierPlaneCount = count_planes(format);
	entries[1] = entries[2] = entries[0];
	entries[1].drmFormatModifier = POSED_TILING;
	if (count_planes(format) > 1)
		entries[1].drmFormatModifierTilingFeatures |= VK_FORMAT_FEATURE_DISJOINT_BIT;
	entries[2].drmFormatModifier = POSED_COMPRESSION;
	entries[2].drmFormatModifierPlaneCount++;
	list->drmFormatModifierCount = 3;
}

/* The library's own structs, which it does not read again. */
static void *find_in_chain(const void *head, VkStructureType type)
{
	const VkBaseInStructure *next = head;

	while (next && next->sType != type)
		next = next->pNext;
	return (void *)next;
}

static VkResult wrap_vkGetPhysicalDeviceImageFormatProperties2(
	VkPhysicalDevice physical, const VkPhysicalDeviceImageFormatInfo2 *info,
	VkImageFormatProperties2 *out)
{
	VkPhysicalDeviceImageDrmFormatModifierInfoEXT *modifier =
		find_in_chain(info,
			      VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_IMAGE_DRM_FORMAT_MODIFIER_INFO_EXT);
	VkImageCreateInfo luma = { .format = info->format, .flags = info->flags };
	VkPhysicalDeviceImageFormatInfo2 changed = *info;

	if (pose_now().has_tiling) {
		modifier->drmFormatModifier = DRM_FORMAT_MOD_LINEAR;
		narrow_to_plane(&luma, 0);
		changed.format = luma.format;
		changed.flags = luma.flags;
	}
	return real_vkGetPhysicalDeviceImageFormatProperties2(physical, &changed, out);
}

static VkResult create_planes(VkDevice device, const VkImageCreateInfo *info,
			      VkImageDrmFormatModifierExplicitCreateInfoEXT *layout, VkImage *out)
{
	struct planes planes = { .count = count_planes(info->format) };

	layout->drmFormatModifier = DRM_FORMAT_MOD_LINEAR;
	layout->drmFormatModifierPlaneCount = 1;
	for (uint32_t i = 0; i < planes.count; i++, layout->pPlaneLayouts++) {
		VkImageCreateInfo plane = *info;

		narrow_to_plane(&plane, i);

		const VkResult status = real_vkCreateImage(device, &plane, NULL, &planes.images[i]);

		if (status == VK_SUCCESS)
			continue;
		while (i-- > 0)
			real_vkDestroyImage(device, planes.images[i], NULL);
		return status;
	}
	remember_planes(&planes);
	*out = planes.images[0];
	return VK_SUCCESS;
}

static VkResult wrap_vkCreateImage(VkDevice device, const VkImageCreateInfo *info,
				   const VkAllocationCallbacks *callbacks, VkImage *out)
{
	VkImageDrmFormatModifierExplicitCreateInfoEXT *layout =
		find_in_chain(info,
			      VK_STRUCTURE_TYPE_IMAGE_DRM_FORMAT_MODIFIER_EXPLICIT_CREATE_INFO_EXT);
	const VkResult status = layout && pose_now().has_tiling ?
					create_planes(device, info, layout, out) :
					real_vkCreateImage(device, info, callbacks, out);

	accounts.images_made += status == VK_SUCCESS;
	return status;
}

static void wrap_vkDestroyImage(VkDevice device, VkImage image,
				const VkAllocationCallbacks *callbacks)
{
	const struct planes planes = planes_of(image);

	forget_planes(image);
	for (uint32_t i = 0; i < planes.count; i++)
		real_vkDestroyImage(device, planes.images[i], callbacks);
	accounts.images_destroyed += image != VK_NULL_HANDLE;
}

static void wrap_vkGetImageSubresourceLayout(VkDevice device, VkImage image,
					     const VkImageSubresource *plane,
					     VkSubresourceLayout *out)
{
	const VkImageSubresource first = { .aspectMask = VK_IMAGE_ASPECT_MEMORY_PLANE_0_BIT_EXT };
	const struct planes planes = planes_of(image);
	const uint32_t index = plane_of_aspect(plane->aspectMask);

	/* Nothing is behind an auxiliary plane. */
	if (index < planes.count)
		real_vkGetImageSubresourceLayout(device, planes.images[index], &first, out);
}

/* Where a box ends is left to the bytes: it may be the image's edge. */
static void count_boxes(uint32_t count, const VkBufferImageCopy *boxes)
{
	const int32_t granule = (int32_t)pose_now().granularity;

	accounts.image_copies++;
	for (uint32_t i = 0; granule && i < count; i++)
		accounts.boxes_off_granules += boxes[i].imageOffset.x % granule ||
					       boxes[i].imageOffset.y % granule ||
					       boxes[i].bufferOffset % 4;
}

/* Takes the first boxes, as far as they are in one plane, and makes them boxes of its image. */
static uint32_t take_run(VkImage whole, uint32_t count, const VkBufferImageCopy *boxes,
			 VkImage *out_image, VkBufferImageCopy out[GB_GATHERED_BOXES])
{
	const struct planes planes = planes_of(whole);
	const VkImageAspectFlags aspect = boxes[0].imageSubresource.aspectMask;
	uint32_t taken = 0;

	expect_eq(aspect == VK_IMAGE_ASPECT_COLOR_BIT, planes.count == 1);
	expect(plane_of_aspect(aspect) < planes.count);
	for (; taken < count && boxes[taken].imageSubresource.aspectMask == aspect; taken++) {
		expect(taken < GB_GATHERED_BOXES);
		out[taken] = boxes[taken];
		out[taken].imageSubresource.aspectMask = VK_IMAGE_ASPECT_COLOR_BIT;
	}
	*out_image = planes.images[plane_of_aspect(aspect)];
	return taken;
}

static void wrap_vkCmdCopyImageToBuffer(VkCommandBuffer commands, VkImage image,
					VkImageLayout layout, VkBuffer buffer, uint32_t count,
					const VkBufferImageCopy *boxes)
{
	VkBufferImageCopy run[GB_GATHERED_BOXES];
	VkImage plane;

	count_boxes(count, boxes);
	for (uint32_t done = 0, taken; done < count; done += taken) {
		taken = take_run(image, count - done, boxes + done, &plane, run);
		real_vkCmdCopyImageToBuffer(commands, plane, layout, buffer, taken, run);
	}
}

static void wrap_vkCmdCopyBufferToImage(VkCommandBuffer commands, VkBuffer buffer, VkImage image,
					VkImageLayout layout, uint32_t count,
					const VkBufferImageCopy *boxes)
{
	VkBufferImageCopy run[GB_GATHERED_BOXES];
	VkImage plane;

	count_boxes(count, boxes);
	for (uint32_t done = 0, taken; done < count; done += taken) {
		taken = take_run(image, count - done, boxes + done, &plane, run);
		real_vkCmdCopyBufferToImage(commands, buffer, plane, layout, taken, run);
	}
}
