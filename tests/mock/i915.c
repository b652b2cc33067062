/* SPDX-License-Identifier: MIT */
/* i915's ioctls, with the rules of i915_gem_create.c, i915_gem_domain.c and i915_query.c. */
#include <errno.h>
#include <i915_drm.h>
#include <unistd.h>

#include "mock.h"

#define SYSTEM (1U << I915_MEMORY_CLASS_SYSTEM)
#define LOCAL (1U << I915_MEMORY_CLASS_DEVICE)

static bool knows_regions(const struct mock_gpu *gpu)
{
	return !gpu->old_kernel || gpu->vram;
}

/* Returns what goes into the item's length. */
static int list_regions(const struct mock_gpu *gpu, const struct drm_i915_query_item *item)
{
	struct drm_i915_query_memory_regions *list = (void *)(uintptr_t)item->data_ptr;
	const uint16_t count = gpu->vram ? 2 : 1;
	const int length = (int)(sizeof(*list) + count * sizeof(list->regions[0]));

	if (item->query_id != DRM_I915_QUERY_MEMORY_REGIONS || !knows_regions(gpu) || item->flags)
		return -EINVAL;
	if (item->length == 0)
		return length;
	if (item->length < length || list->num_regions)
		return -EINVAL;

	list->num_regions = count;
	for (uint16_t i = 0; i < count; i++) {
		const bool local = i == I915_MEMORY_CLASS_DEVICE;

		list->regions[i] = (struct drm_i915_memory_region_info){
			.region.memory_class = i,
			.probed_size = local ? gpu->vram : MOCK_SYSTEM_MEMORY,
		};
		if (!gpu->old_kernel)
			list->regions[i].probed_cpu_visible_size = local ? gpu->visible_vram :
									   MOCK_SYSTEM_MEMORY;
	}
	return length;
}

static int query(const struct mock_gpu *gpu, const struct drm_i915_query *args)
{
	struct drm_i915_query_item *items = (void *)(uintptr_t)args->items_ptr;

	if (args->flags)
		return -EINVAL;
	for (uint32_t i = 0; i < args->num_items; i++)
		items[i].length = list_regions(gpu, &items[i]);
	return 0;
}

static int create(const struct mock_gpu *gpu, unsigned int regions, bool needs_cpu, __u64 *size,
		  uint32_t *out_handle)
{
	const bool local = regions & LOCAL;
	const uint64_t page = local ? MOCK_VRAM_PAGE : (uint64_t)getpagesize();
	const bool hidden = local && !needs_cpu && gpu->visible_vram < gpu->vram;
	const struct mock_object object = {
		.size = (*size + page - 1) / page * page,
		.in_vram = local,
		.takes_bar = local && !hidden,
		.may_use_system_memory = regions & SYSTEM,
		.write_combined = local,
		.snooped = gpu->cache == MOCK_CACHE_SHARED ||
			   gpu->cache == MOCK_CACHE_ALWAYS_SNOOPS,
		.can_scan_out = local || !gpu->vram,
		/* A fault moves it to where the CPU sees it. The BAR alone may have no room. */
		.cpu_access = hidden && !(regions & SYSTEM) ? MOCK_CPU_FAULTS : MOCK_CPU_MAPS,
	};

	if (object.size == 0)
		return -EINVAL;
	*size = object.size;
	return mock_object_add(&object, out_handle);
}

/* Returns a mask of SYSTEM and LOCAL, or 0 for a bad list. */
static unsigned int parse_regions(const struct mock_gpu *gpu,
				  const struct drm_i915_gem_create_ext_memory_regions *list)
{
	const struct drm_i915_gem_memory_class_instance *regions = (void *)(uintptr_t)list->regions;
	const unsigned int classes = gpu->vram ? 2 : 1;
	unsigned int mask = 0;

	if (list->base.name != I915_GEM_CREATE_EXT_MEMORY_REGIONS || list->base.next_extension ||
	    list->base.flags || list->pad)
		return 0;
	for (uint32_t i = 0; i < list->num_regions; i++) {
		if (regions[i].memory_class >= classes || regions[i].memory_instance != 0 ||
		    (mask & (1U << regions[i].memory_class)))
			return 0;
		mask |= 1U << regions[i].memory_class;
	}
	return mask;
}

static int create_extended(const struct mock_gpu *gpu, struct drm_i915_gem_create_ext *args)
{
	const uint32_t known = gpu->old_kernel ? 0 : I915_GEM_CREATE_EXT_FLAG_NEEDS_CPU_ACCESS;
	unsigned int regions = SYSTEM;

	if (!knows_regions(gpu) || (args->flags & ~known))
		return -EINVAL;
	if (args->extensions)
		regions = parse_regions(gpu, (void *)(uintptr_t)args->extensions);
	if (regions == 0 || (args->flags && regions != (SYSTEM | LOCAL)))
		return -EINVAL;
	return create(gpu, regions, args->flags != 0, &args->size, &args->handle);
}

static int get_caching(const struct mock_gpu *gpu, struct drm_i915_gem_caching *args)
{
	const struct mock_object *object = mock_object_find(args->handle);

	if (gpu->vram)
		return -ENODEV;
	if (!object)
		return -ENOENT;
	args->caching = object->snooped ? I915_CACHING_CACHED : I915_CACHING_NONE;
	return 0;
}

static int set_caching(const struct mock_gpu *gpu, const struct drm_i915_gem_caching *args)
{
	struct mock_object *object = mock_object_find(args->handle);
	const bool cached = args->caching == I915_CACHING_CACHED;

	if (gpu->vram || (cached && gpu->cache == MOCK_CACHE_NEVER_SNOOPS))
		return -ENODEV;
	if (gpu->cache == MOCK_CACHE_ALWAYS_SNOOPS)
		return -EOPNOTSUPP;
	if (args->caching > I915_CACHING_DISPLAY)
		return -EINVAL;
	if (!object)
		return -ENOENT;
	object->snooped = cached;
	return 0;
}

int mock_i915_ioctl(const struct mock_gpu *gpu, unsigned long request, void *argument)
{
	struct drm_i915_gem_create *plain = argument;

	switch (request) {
	case DRM_IOCTL_I915_QUERY:
		return query(gpu, argument);
	case DRM_IOCTL_I915_GEM_CREATE:
		return create(gpu, SYSTEM, false, &plain->size, &plain->handle);
	case DRM_IOCTL_I915_GEM_CREATE_EXT:
		return create_extended(gpu, argument);
	case DRM_IOCTL_I915_GEM_GET_CACHING:
		return get_caching(gpu, argument);
	case DRM_IOCTL_I915_GEM_SET_CACHING:
		return set_caching(gpu, argument);
	default:
		return -EINVAL;
	}
}
