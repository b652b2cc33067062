/* SPDX-License-Identifier: MIT */
#include "engine/vulkan/modifiers.h"

#include <drm_fourcc.h>
#include <inttypes.h>

#include "engine/vulkan/memory.h"
#include "util/error.h"

#define MAX_MODIFIERS 128

struct modifiers {
	VkFormat format;
	uint32_t count;
	VkDrmFormatModifierPropertiesEXT list[MAX_MODIFIERS];
};

/* A compressed layout depends on the channels, so a format of the same size would not do. */
static const struct {
	uint32_t fourccs[2];
	VkFormat format;
} formats[] = {
	{ { DRM_FORMAT_ARGB8888, DRM_FORMAT_XRGB8888 }, VK_FORMAT_B8G8R8A8_UNORM },
	{ { DRM_FORMAT_ABGR8888, DRM_FORMAT_XBGR8888 }, VK_FORMAT_R8G8B8A8_UNORM },
	{ { DRM_FORMAT_ARGB2101010, DRM_FORMAT_XRGB2101010 }, VK_FORMAT_A2R10G10B10_UNORM_PACK32 },
	{ { DRM_FORMAT_ABGR2101010, DRM_FORMAT_XBGR2101010 }, VK_FORMAT_A2B10G10R10_UNORM_PACK32 },
	{ { DRM_FORMAT_ABGR16161616, DRM_FORMAT_XBGR16161616 }, VK_FORMAT_R16G16B16A16_UNORM },
	{ { DRM_FORMAT_ABGR16161616F, DRM_FORMAT_XBGR16161616F }, VK_FORMAT_R16G16B16A16_SFLOAT },
	{ { DRM_FORMAT_ARGB1555, DRM_FORMAT_XRGB1555 }, VK_FORMAT_A1R5G5B5_UNORM_PACK16 },
	{ { DRM_FORMAT_RGBA5551, DRM_FORMAT_RGBX5551 }, VK_FORMAT_R5G5B5A1_UNORM_PACK16 },
	{ { DRM_FORMAT_BGRA5551, DRM_FORMAT_BGRX5551 }, VK_FORMAT_B5G5R5A1_UNORM_PACK16 },
	{ { DRM_FORMAT_RGBA4444, DRM_FORMAT_RGBX4444 }, VK_FORMAT_R4G4B4A4_UNORM_PACK16 },
	{ { DRM_FORMAT_BGRA4444, DRM_FORMAT_BGRX4444 }, VK_FORMAT_B4G4R4A4_UNORM_PACK16 },
	{ { DRM_FORMAT_RGB565 }, VK_FORMAT_R5G6B5_UNORM_PACK16 },
	{ { DRM_FORMAT_BGR565 }, VK_FORMAT_B5G6R5_UNORM_PACK16 },
	{ { DRM_FORMAT_RGB888 }, VK_FORMAT_B8G8R8_UNORM },
	{ { DRM_FORMAT_BGR888 }, VK_FORMAT_R8G8B8_UNORM },
	{ { DRM_FORMAT_R8 }, VK_FORMAT_R8_UNORM },
	{ { DRM_FORMAT_R16 }, VK_FORMAT_R16_UNORM },
	{ { DRM_FORMAT_GR88 }, VK_FORMAT_R8G8_UNORM },
	{ { DRM_FORMAT_GR1616 }, VK_FORMAT_R16G16_UNORM },
	{ { DRM_FORMAT_YUYV }, VK_FORMAT_G8B8G8R8_422_UNORM },
	{ { DRM_FORMAT_UYVY }, VK_FORMAT_B8G8R8G8_422_UNORM },
	{ { DRM_FORMAT_NV12, DRM_FORMAT_NV21 }, VK_FORMAT_G8_B8R8_2PLANE_420_UNORM },
	{ { DRM_FORMAT_NV16, DRM_FORMAT_NV61 }, VK_FORMAT_G8_B8R8_2PLANE_422_UNORM },
	{ { DRM_FORMAT_P010 }, VK_FORMAT_G10X6_B10X6R10X6_2PLANE_420_UNORM_3PACK16 },
	{ { DRM_FORMAT_P012 }, VK_FORMAT_G12X4_B12X4R12X4_2PLANE_420_UNORM_3PACK16 },
	{ { DRM_FORMAT_P016 }, VK_FORMAT_G16_B16R16_2PLANE_420_UNORM },
	{ { DRM_FORMAT_P210 }, VK_FORMAT_G10X6_B10X6R10X6_2PLANE_422_UNORM_3PACK16 },
	{ { DRM_FORMAT_YUV420, DRM_FORMAT_YVU420 }, VK_FORMAT_G8_B8_R8_3PLANE_420_UNORM },
	{ { DRM_FORMAT_YUV422, DRM_FORMAT_YVU422 }, VK_FORMAT_G8_B8_R8_3PLANE_422_UNORM },
	{ { DRM_FORMAT_YUV444, DRM_FORMAT_YVU444 }, VK_FORMAT_G8_B8_R8_3PLANE_444_UNORM },
};

static VkFormat find_format(uint32_t fourcc)
{
	for (size_t i = 0; fourcc != 0 && i < GB_ARRAY_SIZE(formats); i++) {
		if (formats[i].fourccs[0] == fourcc || formats[i].fourccs[1] == fourcc)
			return formats[i].format;
	}
	return VK_FORMAT_UNDEFINED;
}

static int read_modifiers(const struct gb_vulkan *vulkan, uint32_t fourcc, struct modifiers *out)
{
	VkDrmFormatModifierPropertiesListEXT list = {
		.sType = VK_STRUCTURE_TYPE_DRM_FORMAT_MODIFIER_PROPERTIES_LIST_EXT,
		.drmFormatModifierCount = MAX_MODIFIERS,
		.pDrmFormatModifierProperties = out->list,
	};
	VkFormatProperties2 properties = {
		.sType = VK_STRUCTURE_TYPE_FORMAT_PROPERTIES_2,
		.pNext = &list,
	};

	out->format = find_format(fourcc);
	if (!gb_extensions_have(vulkan->gpu.extensions, GB_EXTENSION_MODIFIERS))
		return gb_error(EOPNOTSUPP, "the Vulkan device has no %s",
				gb_extension_name(GB_EXTENSION_MODIFIERS));
	if (out->format == VK_FORMAT_UNDEFINED)
		return gb_error(EOPNOTSUPP, "Vulkan has no such format");
	if (vulkan->granularity.width == 0 || vulkan->granularity.height == 0)
		return gb_error(EOPNOTSUPP, "queue family %" PRIu32 " copies only whole images",
				vulkan->family);

	vulkan->vk.GetPhysicalDeviceFormatProperties2(vulkan->gpu.physical, out->format,
						      &properties);
	out->count = (uint32_t)gb_min(list.drmFormatModifierCount, MAX_MODIFIERS);
	return 0;
}

/* The list alone says nothing of imports; this query alone accepts anything on v3dv. */
static int confirm(const struct gb_vulkan *vulkan, const struct gb_tiling_query *query,
		   struct gb_tiling *tiling)
{
	const VkPhysicalDeviceImageDrmFormatModifierInfoEXT modifier = {
		.sType = VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_IMAGE_DRM_FORMAT_MODIFIER_INFO_EXT,
		.drmFormatModifier = query->modifier,
	};
	const VkPhysicalDeviceExternalImageFormatInfo external = {
		.sType = VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_EXTERNAL_IMAGE_FORMAT_INFO,
		.pNext = &modifier,
		.handleType = GB_DMA_BUF_HANDLE,
	};
	const VkPhysicalDeviceImageFormatInfo2 info = {
		.sType = VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_IMAGE_FORMAT_INFO_2,
		.pNext = &external,
		.format = tiling->format,
		.type = VK_IMAGE_TYPE_2D,
		.tiling = VK_IMAGE_TILING_DRM_FORMAT_MODIFIER_EXT,
		.usage = tiling->usage,
		.flags = query->disjoint ? VK_IMAGE_CREATE_DISJOINT_BIT : 0,
	};
	VkExternalImageFormatProperties sharing = {
		.sType = VK_STRUCTURE_TYPE_EXTERNAL_IMAGE_FORMAT_PROPERTIES,
	};
	VkImageFormatProperties2 properties = {
		.sType = VK_STRUCTURE_TYPE_IMAGE_FORMAT_PROPERTIES_2,
		.pNext = &sharing,
	};
	const VkResult status =
		vulkan->vk.GetPhysicalDeviceImageFormatProperties2(vulkan->gpu.physical, &info,
								   &properties);
	const VkExternalMemoryFeatureFlags features =
		sharing.externalMemoryProperties.externalMemoryFeatures;

	if (status != VK_SUCCESS && status != VK_ERROR_FORMAT_NOT_SUPPORTED)
		return gb_vulkan_check(status, "vkGetPhysicalDeviceImageFormatProperties2");
	if (status != VK_SUCCESS || !(features & VK_EXTERNAL_MEMORY_FEATURE_IMPORTABLE_BIT))
		return gb_error(EOPNOTSUPP, "%s cannot import such an image", vulkan->gpu.name);

	tiling->only_dedicated = features & VK_EXTERNAL_MEMORY_FEATURE_DEDICATED_ONLY_BIT;
	tiling->max_extent = properties.imageFormatProperties.maxExtent;
	return 0;
}

static int examine(const struct gb_vulkan *vulkan, const struct gb_tiling_query *query,
		   VkFormat format, const VkDrmFormatModifierPropertiesEXT *entry,
		   struct gb_tiling *out)
{
	const VkFormatFeatureFlags features = entry->drmFormatModifierTilingFeatures;
	const bool writes = query->access == GB_WRITE;

	/* To write a part of a block or a granule is to read the rest first. */
	*out = (struct gb_tiling){
		.format = format,
		.usage = VK_IMAGE_USAGE_TRANSFER_SRC_BIT |
			 (writes ? VK_IMAGE_USAGE_TRANSFER_DST_BIT : 0),
		.plane_count = entry->drmFormatModifierPlaneCount,
	};
	if (!(features & VK_FORMAT_FEATURE_TRANSFER_SRC_BIT) ||
	    (writes && !(features & VK_FORMAT_FEATURE_TRANSFER_DST_BIT)))
		return gb_error(EOPNOTSUPP, "%s cannot copy %s such an image", vulkan->gpu.name,
				writes ? "to" : "from");
	if (query->disjoint && !(features & VK_FORMAT_FEATURE_DISJOINT_BIT))
		return gb_error(EOPNOTSUPP, "%s needs all its planes in one dma-buf",
				vulkan->gpu.name);
	if (out->plane_count > GEMBUF_MAX_PLANES)
		return gb_error(EOPNOTSUPP, "it has over %d planes", GEMBUF_MAX_PLANES);
	/* It lists them, and then fails to create the image. */
	if (vulkan->gpu.driver == VK_DRIVER_ID_MESA_LLVMPIPE &&
	    query->modifier == DRM_FORMAT_MOD_LINEAR && out->plane_count > 1)
		return gb_error(EOPNOTSUPP, "lavapipe imports only images of one plane");
	return confirm(vulkan, query, out);
}

int gb_vulkan_find_tiling(const struct gb_vulkan *vulkan, const struct gb_tiling_query *query,
			  struct gb_tiling *out)
{
	struct modifiers all;
	const int result = read_modifiers(vulkan, query->format, &all);

	if (result < 0)
		return result;

	for (uint32_t i = 0; i < all.count; i++) {
		if (all.list[i].drmFormatModifier == query->modifier)
			return examine(vulkan, query, all.format, &all.list[i], out);
	}
	return gb_error(EOPNOTSUPP, "%s does not list it for this format", vulkan->gpu.name);
}

int gb_vulkan_list_modifiers(const struct gb_vulkan *vulkan, uint32_t format, enum gb_access access,
			     uint64_t *modifiers, size_t capacity)
{
	struct gb_tiling_query query = { .format = format, .access = access };
	struct modifiers all;
	size_t count = 0;

	if (gb_vulkan_check_dma_bufs(vulkan, true) < 0 || read_modifiers(vulkan, format, &all) < 0)
		return 0;

	for (uint32_t i = 0; i < all.count; i++) {
		struct gb_tiling tiling;
		int result;

		query.modifier = all.list[i].drmFormatModifier;
		if (query.modifier == DRM_FORMAT_MOD_LINEAR)
			continue;

		result = examine(vulkan, &query, all.format, &all.list[i], &tiling);
		if (result < 0 && result != -EOPNOTSUPP)
			return result;
		if (result == 0 && count++ < capacity)
			modifiers[count - 1] = query.modifier;
	}
	return (int)count;
}
