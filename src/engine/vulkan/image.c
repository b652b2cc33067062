/* SPDX-License-Identifier: MIT */
#include "engine/vulkan/image.h"

#include <inttypes.h>
#include <stdlib.h>

#include "engine/vulkan/modifiers.h"
#include "util/error.h"

static VkImageAspectFlagBits memory_aspect(uint32_t plane)
{
	return (VkImageAspectFlagBits)(VK_IMAGE_ASPECT_MEMORY_PLANE_0_BIT_EXT << plane);
}

static bool is_disjoint(const struct gb_image_layout *image)
{
	for (uint32_t i = 1; i < image->plane_count; i++) {
		if (image->planes[i].home != 0)
			return true;
	}
	return false;
}

static int check_memories(const struct gb_vulkan *vulkan, const struct gb_image_layout *image,
			  bool *out_writable)
{
	*out_writable = true;
	for (uint32_t i = 0; i < image->format_plane_count; i++) {
		const int result = gb_vulkan_check_dma_buf(vulkan, image->planes[i].memory);

		if (result < 0)
			return result;
		*out_writable &= image->planes[i].memory->writable;
	}
	return 0;
}

static int check_shape(const struct gb_vulkan *vulkan, const struct gb_image_layout *image,
		       const struct gb_tiling *tiling)
{
	if (image->width > tiling->max_extent.width || image->height > tiling->max_extent.height)
		return gb_error(EOPNOTSUPP, "%s allows at most %" PRIu32 "x%" PRIu32 " pixels",
				vulkan->gpu.name, tiling->max_extent.width,
				tiling->max_extent.height);

	for (uint32_t i = 0; i < image->format_plane_count; i++) {
		if (gb_vulkan_bounce_rows(vulkan, gb_image_pitch(image, i)) == 0)
			return gb_error(EOPNOTSUPP,
					"%" PRIu32
					" pixels are too wide for a queue that copies %" PRIu32
					" rows at a time",
					image->width, vulkan->granularity.height);
	}
	return 0;
}

static int choose_tiling(const struct gb_vulkan *vulkan, struct gb_image *image,
			 enum gb_access access, struct gb_tiling *out)
{
	const struct gb_image_layout *layout = &image->layout;
	struct gb_tiling_query query = {
		.format = layout->format,
		.modifier = layout->modifier,
		.disjoint = is_disjoint(layout),
	};
	int result = check_memories(vulkan, layout, &image->writable);

	if (result < 0)
		return result;
	if (access == GB_WRITE && !image->writable)
		return gb_error(EINVAL, "one of its dma-bufs is read-only");

	query.access = image->writable ? GB_WRITE : GB_READ;
	result = gb_vulkan_find_tiling(vulkan, &query, out);
	if (result == -EOPNOTSUPP && query.access != access) {
		image->writable = false;
		query.access = GB_READ;
		result = gb_vulkan_find_tiling(vulkan, &query, out);
	}
	if (result == 0 && layout->plane_count != out->plane_count)
		return gb_error(EINVAL, "it has %" PRIu32 " planes, not %" PRIu32, out->plane_count,
				layout->plane_count);
	return result < 0 ? result : check_shape(vulkan, layout, out);
}

/* `modifier` is the struct that names it. */
static int create_handle(const struct gb_vulkan *vulkan, const struct gb_image_layout *image,
			 const struct gb_tiling *tiling, const void *modifier, VkImage *out)
{
	const VkExternalMemoryImageCreateInfo external = {
		.sType = VK_STRUCTURE_TYPE_EXTERNAL_MEMORY_IMAGE_CREATE_INFO,
		.pNext = modifier,
		.handleTypes = GB_DMA_BUF_HANDLE,
	};
	const VkImageCreateInfo info = {
		.sType = VK_STRUCTURE_TYPE_IMAGE_CREATE_INFO,
		.pNext = &external,
		.flags = is_disjoint(image) ? VK_IMAGE_CREATE_DISJOINT_BIT : 0,
		.imageType = VK_IMAGE_TYPE_2D,
		.format = tiling->format,
		.extent = { image->width, image->height, 1 },
		.mipLevels = 1,
		.arrayLayers = 1,
		.samples = VK_SAMPLE_COUNT_1_BIT,
		.tiling = VK_IMAGE_TILING_DRM_FORMAT_MODIFIER_EXT,
		.usage = tiling->usage,
	};
	VkImage handle;
	const VkResult status = vulkan->vk.CreateImage(vulkan->device, &info, NULL, &handle);

	if (status == VK_ERROR_INVALID_DRM_FORMAT_MODIFIER_PLANE_LAYOUT_EXT)
		return gb_error(EINVAL, "%s refuses its offsets or pitches", vulkan->gpu.name);
	if (status == VK_SUCCESS)
		*out = handle;
	return gb_vulkan_check(status, "vkCreateImage");
}

static VkSubresourceLayout find_plane(const struct gb_vulkan *vulkan, VkImage image, uint32_t index)
{
	const VkImageSubresource plane = { .aspectMask = memory_aspect(index) };
	VkSubresourceLayout layout = { 0 };

	vulkan->vk.GetImageSubresourceLayout(vulkan->device, image, &plane, &layout);
	return layout;
}

int gb_vulkan_lay_out_image(const struct gb_vulkan *vulkan, struct gb_image_layout *layout,
			    uint64_t *out_size)
{
	const struct gb_tiling_query query = { layout->format, layout->modifier, GB_WRITE, false };
	const VkImageDrmFormatModifierListCreateInfoEXT modifier = {
		.sType = VK_STRUCTURE_TYPE_IMAGE_DRM_FORMAT_MODIFIER_LIST_CREATE_INFO_EXT,
		.drmFormatModifierCount = 1,
		.pDrmFormatModifiers = &layout->modifier,
	};
	VkImageMemoryRequirementsInfo2 info = {
		.sType = VK_STRUCTURE_TYPE_IMAGE_MEMORY_REQUIREMENTS_INFO_2,
	};
	VkMemoryRequirements2 needs = { .sType = VK_STRUCTURE_TYPE_MEMORY_REQUIREMENTS_2 };
	struct gb_tiling tiling;
	int result = gb_vulkan_find_tiling(vulkan, &query, &tiling);

	if (result == 0)
		result = check_shape(vulkan, layout, &tiling);
	if (result == 0)
		result = create_handle(vulkan, layout, &tiling, &modifier, &info.image);
	if (result < 0)
		return result;

	layout->plane_count = tiling.plane_count;
	for (uint32_t i = 0; i < tiling.plane_count; i++) {
		const VkSubresourceLayout plane = find_plane(vulkan, info.image, i);

		layout->planes[i].offset = plane.offset;
		layout->planes[i].pitch = plane.rowPitch;
	}
	vulkan->vk.GetImageMemoryRequirements2(vulkan->device, &info, &needs);
	vulkan->vk.DestroyImage(vulkan->device, info.image, NULL);
	*out_size = needs.memoryRequirements.size;
	return 0;
}

static int create_as_given(const struct gb_vulkan *vulkan, struct gb_vulkan_image *self,
			   const struct gb_tiling *tiling)
{
	const struct gb_image_layout *image = self->layout;
	VkSubresourceLayout layouts[GEMBUF_MAX_PLANES] = { 0 };
	const VkImageDrmFormatModifierExplicitCreateInfoEXT modifier = {
		.sType = VK_STRUCTURE_TYPE_IMAGE_DRM_FORMAT_MODIFIER_EXPLICIT_CREATE_INFO_EXT,
		.drmFormatModifier = image->modifier,
		.drmFormatModifierPlaneCount = image->plane_count,
		.pPlaneLayouts = layouts,
	};

	for (uint32_t i = 0; i < image->plane_count; i++) {
		layouts[i].offset = image->planes[i].offset;
		layouts[i].rowPitch = image->planes[i].pitch;
	}
	return create_handle(vulkan, image, tiling, &modifier, &self->image);
}

/* NVK ignores the offsets that it is given, and panvk a layout that it cannot make. */
static int check_layouts(const struct gb_vulkan *vulkan, const struct gb_vulkan_image *self)
{
	const struct gb_image_layout *image = self->layout;

	for (uint32_t i = 0; i < image->plane_count; i++) {
		const struct gb_image_plane *wanted = &image->planes[i];
		VkSubresourceLayout actual = find_plane(vulkan, self->image, i);

		/* lavapipe adds the offset only when it binds. */
		if (vulkan->gpu.driver == VK_DRIVER_ID_MESA_LLVMPIPE)
			actual.offset = wanted->offset;
		if (actual.offset != wanted->offset ||
		    (i < image->format_plane_count && actual.rowPitch != wanted->pitch))
			return gb_error(EOPNOTSUPP,
					"%s puts plane %" PRIu32 " at offset %" PRIu64
					" with pitch %" PRIu64 ", not at %" PRIu64 " with %" PRIu64,
					vulkan->gpu.name, i, (uint64_t)actual.offset,
					(uint64_t)actual.rowPitch, wanted->offset, wanted->pitch);
	}
	return 0;
}

/* For that plane of a disjoint image, and for the whole of any other. */
static int import_memory(struct gb_vulkan *vulkan, struct gb_vulkan_image *self,
			 const struct gb_tiling *tiling, uint32_t plane)
{
	const bool disjoint = is_disjoint(self->layout);
	const struct gb_image_plane *home = &self->layout->planes[self->layout->planes[plane].home];
	const VkImagePlaneMemoryRequirementsInfo of_plane = {
		.sType = VK_STRUCTURE_TYPE_IMAGE_PLANE_MEMORY_REQUIREMENTS_INFO,
		.planeAspect = memory_aspect(plane),
	};
	const VkImageMemoryRequirementsInfo2 info = {
		.sType = VK_STRUCTURE_TYPE_IMAGE_MEMORY_REQUIREMENTS_INFO_2,
		.pNext = disjoint ? &of_plane : NULL,
		.image = self->image,
	};
	VkMemoryDedicatedRequirements wish = {
		.sType = VK_STRUCTURE_TYPE_MEMORY_DEDICATED_REQUIREMENTS,
	};
	VkMemoryRequirements2 needs = {
		.sType = VK_STRUCTURE_TYPE_MEMORY_REQUIREMENTS_2,
		.pNext = &wish,
	};
	const VkMemoryDedicatedAllocateInfo dedicated = {
		.sType = VK_STRUCTURE_TYPE_MEMORY_DEDICATED_ALLOCATE_INFO,
		.image = self->image,
	};
	struct gb_vulkan_request request = { .placement = GB_PLACEMENT_DEVICE };
	struct gb_vulkan_allocation allocation;
	int result;

	vulkan->vk.GetImageMemoryRequirements2(vulkan->device, &info, &needs);
	request.size = needs.memoryRequirements.size;
	request.types = needs.memoryRequirements.memoryTypeBits;
	/* Only where it must be: on ANV it turns on implicit sync. */
	if (!disjoint && (tiling->only_dedicated || wish.requiresDedicatedAllocation))
		request.chain = &dedicated;
	/* radv, NVK and panvk would not notice. */
	if (request.size > home->end)
		return gb_error(EINVAL,
				"it needs %" PRIu64 " bytes, and its buffer ends at %" PRIu64,
				request.size, home->end);

	result = gb_vulkan_import_dma_buf(vulkan, home->memory->fd, request, &allocation);
	if (result == 0)
		self->memories[plane] = allocation.memory;
	return result;
}

static int bind_memories(struct gb_vulkan *vulkan, struct gb_vulkan_image *self,
			 const struct gb_tiling *tiling)
{
	const bool disjoint = is_disjoint(self->layout);
	const uint32_t count = disjoint ? self->layout->plane_count : 1;
	VkBindImagePlaneMemoryInfo planes[GEMBUF_MAX_PLANES];
	VkBindImageMemoryInfo bindings[GEMBUF_MAX_PLANES];

	for (uint32_t i = 0; i < count; i++) {
		const int result = import_memory(vulkan, self, tiling, i);

		if (result < 0)
			return result;

		planes[i] = (VkBindImagePlaneMemoryInfo){
			.sType = VK_STRUCTURE_TYPE_BIND_IMAGE_PLANE_MEMORY_INFO,
			.planeAspect = memory_aspect(i),
		};
		bindings[i] = (VkBindImageMemoryInfo){
			.sType = VK_STRUCTURE_TYPE_BIND_IMAGE_MEMORY_INFO,
			.pNext = disjoint ? &planes[i] : NULL,
			.image = self->image,
			.memory = self->memories[i],
		};
	}
	return gb_vulkan_check(vulkan->vk.BindImageMemory2(vulkan->device, count, bindings),
			       "vkBindImageMemory2");
}

int gb_vulkan_create_image(struct gb_vulkan *vulkan, struct gb_image *image, enum gb_access access,
			   VkBuffer bounce)
{
	struct gb_vulkan_image *self;
	struct gb_tiling tiling;
	int result = choose_tiling(vulkan, image, access, &tiling);

	if (result < 0)
		return result;

	self = calloc(1, sizeof(*self));
	if (!self)
		return gb_error(ENOMEM, "out of memory for an image");
	self->layout = &image->layout;
	self->bounce = bounce;
	image->engine_handle = self;

	result = create_as_given(vulkan, self, &tiling);
	if (result == 0)
		result = check_layouts(vulkan, self);
	if (result == 0)
		result = bind_memories(vulkan, self, &tiling);
	if (result < 0) {
		gb_vulkan_destroy_image(vulkan, image);
		return result;
	}

	for (uint32_t i = 0; i < image->layout.format_plane_count; i++) {
		self->stand_ins[i] = (struct gb_vulkan_memory){
			.origin = GB_FROM_IMAGE,
			.image = self,
			.plane = i,
		};
		image->stand_ins[i].engine_handle = &self->stand_ins[i];
	}
	return 0;
}

void gb_vulkan_destroy_image(struct gb_vulkan *vulkan, struct gb_image *image)
{
	struct gb_vulkan_image *self = image->engine_handle;

	vulkan->vk.DestroyImage(vulkan->device, self->image, NULL);
	for (size_t i = 0; i < GEMBUF_MAX_PLANES; i++)
		gb_vulkan_free(vulkan, self->memories[i]);
	free(self);
	image->engine_handle = NULL;
}
