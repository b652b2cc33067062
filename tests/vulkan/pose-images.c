/* SPDX-License-Identifier: MIT */
/* The pose's modifiers: lavapipe is told that they are linear. */
#include "vulkan/interpose.h"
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

	real_vkGetPhysicalDeviceFormatProperties2(physical, format, out);
	if (!pose_now().has_tiling || list->drmFormatModifierCount != 1 ||
	    entries[0].drmFormatModifierPlaneCount != 1)
		return;

	entries[1] = entries[2] = entries[0];
	entries[1].drmFormatModifier = POSED_TILING;
	entries[2].drmFormatModifier = POSED_COMPRESSION;
	entries[2].drmFormatModifierPlaneCount = 2;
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

	if (pose_now().has_tiling)
		modifier->drmFormatModifier = DRM_FORMAT_MOD_LINEAR;
	return real_vkGetPhysicalDeviceImageFormatProperties2(physical, info, out);
}

static VkResult wrap_vkCreateImage(VkDevice device, const VkImageCreateInfo *info,
				   const VkAllocationCallbacks *callbacks, VkImage *out)
{
	VkImageDrmFormatModifierExplicitCreateInfoEXT *layout =
		find_in_chain(info,
			      VK_STRUCTURE_TYPE_IMAGE_DRM_FORMAT_MODIFIER_EXPLICIT_CREATE_INFO_EXT);

	if (layout && pose_now().has_tiling) {
		layout->drmFormatModifier = DRM_FORMAT_MOD_LINEAR;
		layout->drmFormatModifierPlaneCount = 1;
	}

	const VkResult status = real_vkCreateImage(device, info, callbacks, out);

	accounts.images_made += status == VK_SUCCESS;
	return status;
}

static void wrap_vkDestroyImage(VkDevice device, VkImage image,
				const VkAllocationCallbacks *callbacks)
{
	real_vkDestroyImage(device, image, callbacks);
	accounts.images_destroyed += image != VK_NULL_HANDLE;
}

static void wrap_vkGetImageSubresourceLayout(VkDevice device, VkImage image,
					     const VkImageSubresource *plane,
					     VkSubresourceLayout *out)
{
	if (!pose_now().has_tiling || plane->aspectMask == VK_IMAGE_ASPECT_MEMORY_PLANE_0_BIT_EXT)
		real_vkGetImageSubresourceLayout(device, image, plane, out);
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

static void wrap_vkCmdCopyImageToBuffer(VkCommandBuffer commands, VkImage image,
					VkImageLayout layout, VkBuffer buffer, uint32_t count,
					const VkBufferImageCopy *boxes)
{
	count_boxes(count, boxes);
	real_vkCmdCopyImageToBuffer(commands, image, layout, buffer, count, boxes);
}

static void wrap_vkCmdCopyBufferToImage(VkCommandBuffer commands, VkBuffer buffer, VkImage image,
					VkImageLayout layout, uint32_t count,
					const VkBufferImageCopy *boxes)
{
	count_boxes(count, boxes);
	real_vkCmdCopyBufferToImage(commands, buffer, image, layout, count, boxes);
}
