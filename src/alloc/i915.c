/* SPDX-License-Identifier: MIT */
/* Intel GPUs under the i915 driver, integrated and discrete. */
#include <errno.h>
#include <i915_drm.h>
#include <stdlib.h>

#include "alloc/gem.h"
#include "util/error.h"
#include "util/util.h"

struct i915_allocator {
	struct gb_gem_allocator gem;
	bool small_bar; /* the CPU sees only a part of the local memory */
	struct drm_i915_gem_memory_class_instance local;
	struct drm_i915_gem_memory_class_instance system;
};

/* Returns the answer's length, which is all that a length of 0 asks for, or a negative errno. */
static int query_regions(int fd, struct drm_i915_query_memory_regions *answer, int length)
{
	struct drm_i915_query_item item = {
		.query_id = DRM_I915_QUERY_MEMORY_REGIONS,
		.length = length,
		.data_ptr = (uintptr_t)answer,
	};
	struct drm_i915_query query = { .num_items = 1, .items_ptr = (uintptr_t)&item };
	int result = gb_ioctl(fd, DRM_IOCTL_I915_QUERY, &query);

	return result < 0 ? result : item.length;
}

static void note_region(struct i915_allocator *i915, const struct drm_i915_memory_region_info *info)
{
	if (info->region.memory_class == I915_MEMORY_CLASS_SYSTEM) {
		i915->system = info->region;
		/* Any buffer may end up there. */
		i915->gem.base.max_size = info->probed_size;
	} else if (info->region.memory_class == I915_MEMORY_CLASS_DEVICE &&
		   !i915->gem.base.discrete) {
		i915->gem.base.discrete = true;
		i915->local = info->region;
		/* Kernels that report 0 here only drive cards whose memory is all visible. */
		i915->small_bar = info->probed_cpu_visible_size != 0 &&
				  info->probed_cpu_visible_size < info->probed_size;
	}
}

static int probe(struct gb_gem_allocator *gem)
{
	struct i915_allocator *i915 = GB_CONTAINER_OF(gem, struct i915_allocator, gem);
	struct drm_i915_query_memory_regions *answer;
	int length = query_regions(gem->fd, NULL, 0);

	gem->base.max_size = UINT64_MAX;
	/* A kernel without this query has no discrete GPUs either. */
	if (length == -EINVAL || length == -ENODEV)
		return 0;
	if (length < 0)
		return gb_system_error(-length, "cannot query i915 on %s", gem->base.node.path);

	answer = calloc(1, (size_t)length);
	if (!answer)
		return gb_error(ENOMEM, "out of memory for the list of i915's memory regions");
	length = query_regions(gem->fd, answer, length);
	for (uint32_t i = 0; length > 0 && i < answer->num_regions; i++)
		note_region(i915, &answer->regions[i]);
	free(answer);
	if (length < 0)
		return gb_system_error(-length, "cannot query i915 on %s", gem->base.node.path);
	return 0;
}

/* System memory comes second: other devices can only attach to what can move there. */
static int create_local(const struct i915_allocator *i915, struct gb_allocation *allocation,
			uint32_t *out_handle)
{
	const struct drm_i915_gem_memory_class_instance regions[] = { i915->local, i915->system };
	const struct drm_i915_gem_create_ext_memory_regions placements = {
		.base.name = I915_GEM_CREATE_EXT_MEMORY_REGIONS,
		.num_regions = GB_ARRAY_SIZE(regions),
		.regions = (uintptr_t)regions,
	};
	struct drm_i915_gem_create_ext create = {
		.size = allocation->size,
		.extensions = (uintptr_t)&placements,
	};
	int result;

	if (allocation->mappable && i915->small_bar)
		create.flags = I915_GEM_CREATE_EXT_FLAG_NEEDS_CPU_ACCESS;
	result = gb_ioctl(i915->gem.fd, DRM_IOCTL_I915_GEM_CREATE_EXT, &create);
	allocation->size = create.size;
	*out_handle = create.handle;
	return result;
}

static int create_system(const struct i915_allocator *i915, struct gb_allocation *allocation,
			 uint32_t *out_handle)
{
	struct drm_i915_gem_create create = { .size = allocation->size };
	int result = gb_ioctl(i915->gem.fd, DRM_IOCTL_I915_GEM_CREATE, &create);

	allocation->size = create.size;
	*out_handle = create.handle;
	return result;
}

/*
 * An integrated GPU that does not share the CPU's cache can mostly be told to
 * snoop it, which costs less than flushing around every access.
 */
static bool try_snooping(const struct i915_allocator *i915, uint32_t handle)
{
	struct drm_i915_gem_caching caching = { .handle = handle };

	if (gb_ioctl(i915->gem.fd, DRM_IOCTL_I915_GEM_GET_CACHING, &caching) == 0 &&
	    caching.caching == I915_CACHING_CACHED)
		return true;
	caching.caching = I915_CACHING_CACHED;
	return gb_ioctl(i915->gem.fd, DRM_IOCTL_I915_GEM_SET_CACHING, &caching) == 0;
}

static int i915_allocate(struct gb_allocator *allocator, const struct gb_alloc_request *request,
			 struct gb_allocation *out)
{
	const struct i915_allocator *i915 = GB_CONTAINER_OF(allocator, struct i915_allocator,
							    gem.base);
	bool device_local = allocator->discrete && request->placement == GB_PLACEMENT_DEVICE;
	/* A discrete GPU scans out of its own memory only. */
	bool local = device_local || (allocator->discrete && request->scanout);
	uint32_t handle;
	int result;

	if (request->contiguous)
		return gb_gem_refuse_contiguous(allocator);
	*out = (struct gb_allocation){
		.size = request->size,
		.mappable = !local || !gb_request_may_be_hidden(request),
		.write_combined = local,
		.zeroed = true,
	};
	result = local ? create_local(i915, out, &handle) : create_system(i915, out, &handle);
	if (result < 0)
		return gb_gem_create_error(allocator, request->size, result);

	/* Whoever gets a shared object may scan it out, which makes it uncached for good. */
	out->coherent = allocator->discrete || (!request->shared && try_snooping(i915, handle));
	out->flush_by_hand = !out->coherent;
	return gb_node_export_handle(i915->gem.fd, handle, &out->fd);
}

static int i915_open(const struct gb_alloc_config *config, struct gb_allocator **out)
{
	return gb_gem_open("i915", config, sizeof(struct i915_allocator), probe, out);
}

const struct gb_allocator_ops gb_allocator_i915 = {
	.name = "i915",
	.open = i915_open,
	.close = gb_gem_close,
	.allocate = i915_allocate,
};
