/* SPDX-License-Identifier: MIT */
/* xe's ioctls, with the rules of the kernel's xe_bo.c and xe_query.c. */
#include <errno.h>
#include <unistd.h>
#include <xf86drm.h>

#include <drm/xe_drm.h>

#include "mock.h"

#define SYSTEM (1U << DRM_XE_MEM_REGION_CLASS_SYSMEM)
#define VRAM (1U << DRM_XE_MEM_REGION_CLASS_VRAM)
#define KNOWN_FLAGS                                                              \
	(DRM_XE_GEM_CREATE_FLAG_DEFER_BACKING | DRM_XE_GEM_CREATE_FLAG_SCANOUT | \
	 DRM_XE_GEM_CREATE_FLAG_NEEDS_VISIBLE_VRAM)

static int query(const struct mock_gpu *gpu, struct drm_xe_device_query *args)
{
	struct drm_xe_query_mem_regions *list = (void *)(uintptr_t)args->data;
	const uint16_t count = gpu->vram ? 2 : 1;
	const uint32_t size = (uint32_t)(sizeof(*list) + count * sizeof(list->mem_regions[0]));

	if (args->extensions || args->query != DRM_XE_DEVICE_QUERY_MEM_REGIONS)
		return -EINVAL;
	if (args->size == 0) {
		args->size = size;
		return 0;
	}
	if (args->size != size)
		return -EINVAL;

	list->num_mem_regions = count;
	for (uint16_t i = 0; i < count; i++) {
		const bool vram = i == DRM_XE_MEM_REGION_CLASS_VRAM;

		list->mem_regions[i] = (struct drm_xe_mem_region){
			.mem_class = i,
			.instance = i,
			.min_page_size = vram ? MOCK_VRAM_PAGE : (uint32_t)getpagesize(),
			.total_size = vram ? gpu->vram : MOCK_SYSTEM_MEMORY,
			.cpu_visible_size = vram ? gpu->visible_vram : 0,
		};
	}
	return 0;
}

static bool is_valid(const struct mock_gpu *gpu, const struct drm_xe_gem_create *args)
{
	const uint32_t regions = gpu->vram ? SYSTEM | VRAM : SYSTEM;
	const bool vram = args->placement & VRAM;
	const uint64_t page = vram ? MOCK_VRAM_PAGE : (uint64_t)getpagesize();

	if (args->extensions || args->pad[0] || args->pad[1] || args->pad[2] || args->reserved[0] ||
	    args->reserved[1] || args->handle || (args->flags & ~(uint32_t)KNOWN_FLAGS))
		return false;
	if (!args->placement || (args->placement & ~regions))
		return false;
	if (!args->size || args->size % page)
		return false;
	if ((args->flags & DRM_XE_GEM_CREATE_FLAG_NEEDS_VISIBLE_VRAM) && !vram)
		return false;
	if (args->cpu_caching == DRM_XE_GEM_CPU_CACHING_WB)
		return !vram && !(args->flags & DRM_XE_GEM_CREATE_FLAG_SCANOUT);
	return args->cpu_caching == DRM_XE_GEM_CPU_CACHING_WC;
}

static int create(const struct mock_gpu *gpu, struct drm_xe_gem_create *args)
{
	const bool vram = args->placement & VRAM;
	const bool cached = gpu->vram ? !vram : args->cpu_caching == DRM_XE_GEM_CPU_CACHING_WB;
	const bool hidden = vram && gpu->visible_vram < gpu->vram &&
			    !(args->flags & DRM_XE_GEM_CREATE_FLAG_NEEDS_VISIBLE_VRAM);
	const struct mock_object object = {
		.size = args->size,
		.in_vram = vram,
		.takes_bar = vram && !hidden,
		.may_use_system_memory = args->placement & SYSTEM,
		.write_combined = !cached,
		.snooped = cached,
		.can_scan_out = (args->flags & DRM_XE_GEM_CREATE_FLAG_SCANOUT) &&
				(vram || !gpu->vram),
		.private_to_vm = args->vm_id != 0,
		.cpu_access = hidden ? MOCK_CPU_FAULTS : MOCK_CPU_MAPS,
	};

	return is_valid(gpu, args) ? mock_object_add(&object, &args->handle) : -EINVAL;
}

int mock_xe_ioctl(const struct mock_gpu *gpu, unsigned long request, void *argument)
{
	switch (request) {
	case DRM_IOCTL_XE_DEVICE_QUERY:
		return query(gpu, argument);
	case DRM_IOCTL_XE_GEM_CREATE:
		return create(gpu, argument);
	default:
		return -EINVAL;
	}
}
