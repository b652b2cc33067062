/* SPDX-License-Identifier: MIT */
/*
 * AMD GPUs, through libdrm's amdgpu ioctls and not the libdrm_amdgpu wrapper around
 * them. Its amdgpu_device_initialize() gives everyone in the process, radv included,
 * one table of GEM handles; libdrm 2.4.114 has no way to opt out; and it prints its
 * errors to stderr.
 */
#include <amdgpu_drm.h>
#include <errno.h>

#include "alloc/gem.h"
#include "util/error.h"
#include "util/util.h"

static int query(const struct gb_gem_allocator *gem, uint32_t what, void *answer, uint32_t size)
{
	struct drm_amdgpu_info info = {
		.return_pointer = (uintptr_t)answer,
		.return_size = size,
		.query = what,
	};
	int result = gb_ioctl(gem->fd, DRM_IOCTL_AMDGPU_INFO, &info);

	if (result < 0)
		return gb_system_error(-result, "cannot query amdgpu on %s", gem->base.node.path);
	return 0;
}

static int probe(struct gb_gem_allocator *gem)
{
	struct drm_amdgpu_info_device device = { 0 };
	struct drm_amdgpu_memory_info memory = { 0 };
	int result;

	result = query(gem, AMDGPU_INFO_DEV_INFO, &device, sizeof(device));
	if (result < 0)
		return result;
	result = query(gem, AMDGPU_INFO_MEMORY, &memory, sizeof(memory));
	if (result < 0)
		return result;

	gem->base.discrete = !(device.ids_flags & AMDGPU_IDS_FLAGS_FUSION);
	/* Any buffer may end up in GTT, which is system memory that the GPU can reach. */
	gem->base.max_size = memory.gtt.max_allocation;
	return 0;
}

static struct drm_amdgpu_gem_create_in describe(bool discrete,
						const struct gb_alloc_request *request)
{
	struct drm_amdgpu_gem_create_in object = {
		.bo_size = request->size,
		.alignment = gb_page_size(),
		.domains = AMDGPU_GEM_DOMAIN_GTT,
	};
	bool device_local = discrete && request->placement == GB_PLACEMENT_DEVICE;

	/* The display cannot read cached pages. */
	if (request->placement != GB_PLACEMENT_READBACK || request->scanout)
		object.domain_flags |= AMDGPU_GEM_CREATE_CPU_GTT_USWC;
	if (!device_local && !request->scanout)
		return object;

	/* Only some APUs scan out of GTT; the kernel picks. It also spills full VRAM to GTT. */
	object.domains = AMDGPU_GEM_DOMAIN_VRAM | (discrete ? 0 : AMDGPU_GEM_DOMAIN_GTT);
	/* Older kernels hand out VRAM with its last owner's bytes unless asked. */
	object.domain_flags |= AMDGPU_GEM_CREATE_VRAM_CLEARED;
	if (gb_request_may_be_hidden(request))
		object.domain_flags |= AMDGPU_GEM_CREATE_NO_CPU_ACCESS;
	else
		object.domain_flags |= AMDGPU_GEM_CREATE_CPU_ACCESS_REQUIRED;
	return object;
}

static int amdgpu_allocate(struct gb_allocator *allocator, const struct gb_alloc_request *request,
			   struct gb_allocation *out)
{
	const struct gb_gem_allocator *gem = GB_CONTAINER_OF(allocator, struct gb_gem_allocator,
							     base);
	union drm_amdgpu_gem_create create = { .in = describe(allocator->discrete, request) };
	const uint64_t flags = create.in.domain_flags;
	int result;

	if (request->contiguous)
		return gb_gem_refuse_contiguous(allocator);
	result = gb_ioctl(gem->fd, DRM_IOCTL_AMDGPU_GEM_CREATE, &create);
	if (result < 0)
		return gb_gem_create_error(allocator, request->size, result);

	*out = (struct gb_allocation){
		.size = request->size,
		.mappable = !(flags & AMDGPU_GEM_CREATE_NO_CPU_ACCESS),
		.write_combined = (flags & AMDGPU_GEM_CREATE_CPU_GTT_USWC) != 0,
		/* The GPU snoops cached pages; DMA_BUF_IOCTL_SYNC would only evict VRAM. */
		.coherent = true,
		.zeroed = true,
	};
	return gb_node_export_handle(gem->fd, create.out.handle, &out->fd);
}

static int amdgpu_open(const struct gb_alloc_config *config, struct gb_allocator **out)
{
	return gb_gem_open("amdgpu", config, sizeof(struct gb_gem_allocator), probe, out);
}

const struct gb_allocator_ops gb_allocator_amdgpu = {
	.name = "amdgpu",
	.open = amdgpu_open,
	.close = gb_gem_close,
	.allocate = amdgpu_allocate,
};
