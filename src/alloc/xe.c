/* SPDX-License-Identifier: MIT */
/* Intel GPUs under the xe driver, integrated and discrete. */
#include <errno.h>
#include <stdlib.h>
#include <xf86drm.h>

/* libdrm has no copy of this header; the kernel's finds drm.h already included. */
#include <drm/xe_drm.h>

#include "alloc/gem.h"
#include "util/error.h"
#include "util/util.h"

struct xe_region {
	uint32_t placement; /* its bit in a placement mask, or 0 if there is no such region */
	uint32_t page_size;
};

struct xe_allocator {
	struct gb_gem_allocator gem;
	struct xe_region system;
	struct xe_region vram;
};

static void note_region(struct xe_allocator *xe, const struct drm_xe_mem_region *info)
{
	struct xe_region region = {
		.placement = UINT32_C(1) << info->instance,
		.page_size = info->min_page_size,
	};

	if (info->mem_class == DRM_XE_MEM_REGION_CLASS_SYSMEM) {
		xe->system = region;
		/* Any buffer may end up there. */
		xe->gem.base.max_size = info->total_size;
	} else if (info->mem_class == DRM_XE_MEM_REGION_CLASS_VRAM && !xe->vram.placement) {
		xe->vram = region;
		xe->gem.base.discrete = true;
		xe->gem.base.has_unreachable_memory = info->cpu_visible_size < info->total_size;
	}
}

static int probe(struct gb_gem_allocator *gem)
{
	struct xe_allocator *xe = GB_CONTAINER_OF(gem, struct xe_allocator, gem);
	struct drm_xe_device_query query = { .query = DRM_XE_DEVICE_QUERY_MEM_REGIONS };
	struct drm_xe_query_mem_regions *answer;
	int result = gb_ioctl(gem->fd, DRM_IOCTL_XE_DEVICE_QUERY, &query);

	if (result < 0)
		return gb_system_error(-result, "cannot query xe on %s", gem->base.node.path);

	answer = calloc(1, query.size);
	if (!answer)
		return gb_error(ENOMEM, "out of memory for the list of xe's memory regions");
	query.data = (uintptr_t)answer;
	result = gb_ioctl(gem->fd, DRM_IOCTL_XE_DEVICE_QUERY, &query);
	for (uint32_t i = 0; result == 0 && i < answer->num_mem_regions; i++)
		note_region(xe, &answer->mem_regions[i]);
	free(answer);
	if (result < 0)
		return gb_system_error(-result, "cannot query xe on %s", gem->base.node.path);
	return 0;
}

static struct drm_xe_gem_create describe(const struct xe_allocator *xe,
					 const struct gb_alloc_request *request)
{
	bool device_only = request->placement == GB_PLACEMENT_DEVICE;
	bool discrete = xe->vram.placement != 0;
	/* Its vm_id stays 0: an object that belongs to a VM cannot be exported. */
	struct drm_xe_gem_create object = {
		.size = request->size,
		.placement = xe->system.placement,
		.cpu_caching = DRM_XE_GEM_CPU_CACHING_WC,
	};

	if (request->scanout)
		object.flags |= DRM_XE_GEM_CREATE_FLAG_SCANOUT;

	if (discrete && (device_only || request->scanout)) {
		/* System memory stays allowed: other devices attach only to what can move there. */
		object.placement |= xe->vram.placement;
		/* The kernel refuses a size that it would have to round. */
		object.size = gb_round_up(object.size, xe->vram.page_size);
		/* Without this, touching VRAM beyond a small BAR gives SIGBUS. */
		if (!gb_request_may_be_hidden(request))
			object.flags |= DRM_XE_GEM_CREATE_FLAG_NEEDS_VISIBLE_VRAM;
	} else if (discrete || (request->placement == GB_PLACEMENT_READBACK && !request->scanout)) {
		/* A discrete GPU's system memory is cached whatever we ask for. */
		object.cpu_caching = DRM_XE_GEM_CPU_CACHING_WB;
	}
	return object;
}

static int xe_allocate(struct gb_allocator *allocator, const struct gb_alloc_request *request,
		       struct gb_allocation *out)
{
	const struct xe_allocator *xe = GB_CONTAINER_OF(allocator, struct xe_allocator, gem.base);
	struct drm_xe_gem_create create = describe(xe, request);
	int result;

	if (request->contiguous)
		return gb_gem_refuse_contiguous(allocator);
	result = gb_ioctl(xe->gem.fd, DRM_IOCTL_XE_GEM_CREATE, &create);
	if (result < 0)
		return gb_gem_create_error(allocator, request->size, result);

	*out = (struct gb_allocation){
		.size = create.size,
		.mappable = !xe->vram.placement || !gb_request_may_be_hidden(request),
		.write_combined = create.cpu_caching == DRM_XE_GEM_CPU_CACHING_WC,
		/* The kernel lets a GPU bind cached pages only in a mode that snoops. */
		.coherent = true,
		.zeroed = true,
	};
	return gb_node_export_handle(xe->gem.fd, create.handle, &out->fd);
}

static int xe_open(const struct gb_alloc_config *config, struct gb_allocator **out)
{
	return gb_gem_open("xe", config, sizeof(struct xe_allocator), probe, out);
}

const struct gb_allocator_ops gb_allocator_xe = {
	.name = "xe",
	.open = xe_open,
	.close = gb_gem_close,
	.allocate = xe_allocate,
};
