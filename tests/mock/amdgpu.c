/* SPDX-License-Identifier: MIT */
/* amdgpu's ioctls, with the rules of the kernel's amdgpu_gem.c and amdgpu_object.c. */
#include <amdgpu_drm.h>
#include <errno.h>
#include <string.h>
#include <unistd.h>

#include "mock.h"

#define KNOWN_FLAGS                                                                \
	(AMDGPU_GEM_CREATE_CPU_ACCESS_REQUIRED | AMDGPU_GEM_CREATE_NO_CPU_ACCESS | \
	 AMDGPU_GEM_CREATE_CPU_GTT_USWC | AMDGPU_GEM_CREATE_VRAM_CLEARED |         \
	 AMDGPU_GEM_CREATE_VM_ALWAYS_VALID | AMDGPU_GEM_CREATE_EXPLICIT_SYNC)
#define KNOWN_DOMAINS (AMDGPU_GEM_DOMAIN_CPU | AMDGPU_GEM_DOMAIN_GTT | AMDGPU_GEM_DOMAIN_VRAM)

static int answer(const struct drm_amdgpu_info *info, const void *data, size_t size)
{
	if (!info->return_size || !info->return_pointer)
		return -EINVAL;
	memcpy((void *)(uintptr_t)info->return_pointer, data,
	       size < info->return_size ? size : info->return_size);
	return 0;
}

static int get_info(const struct mock_gpu *gpu, const struct drm_amdgpu_info *info)
{
	const struct drm_amdgpu_info_device device = {
		.ids_flags = gpu->vram ? 0 : AMDGPU_IDS_FLAGS_FUSION,
	};
	const struct drm_amdgpu_memory_info memory = {
		.vram = { gpu->vram, gpu->vram, 0, gpu->vram * 3 / 4 },
		.gtt = { MOCK_SYSTEM_MEMORY, MOCK_SYSTEM_MEMORY, 0, MOCK_SYSTEM_MEMORY * 3 / 4 },
	};

	if (info->query == AMDGPU_INFO_DEV_INFO)
		return answer(info, &device, sizeof(device));
	if (info->query == AMDGPU_INFO_MEMORY)
		return answer(info, &memory, sizeof(memory));
	return -EINVAL;
}

static int create(const struct mock_gpu *gpu, union drm_amdgpu_gem_create *args)
{
	const uint64_t page = (uint64_t)getpagesize();
	const uint64_t flags = args->in.domain_flags;
	const bool vram = args->in.domains & AMDGPU_GEM_DOMAIN_VRAM;
	const struct mock_object object = {
		.size = (args->in.bo_size + page - 1) / page * page,
		.in_vram = vram,
		.takes_bar = vram && !(flags & AMDGPU_GEM_CREATE_NO_CPU_ACCESS),
		.may_use_system_memory = true,
		.write_combined = vram || (flags & AMDGPU_GEM_CREATE_CPU_GTT_USWC),
		.snooped = !(flags & AMDGPU_GEM_CREATE_CPU_GTT_USWC),
		/* Some APUs could use uncached GTT instead. */
		.can_scan_out = vram,
		/* Newer kernels clear it unasked. */
		.dirty = vram && !(flags & AMDGPU_GEM_CREATE_VRAM_CLEARED),
		.private_to_vm = flags & AMDGPU_GEM_CREATE_VM_ALWAYS_VALID,
		.cpu_access = flags & AMDGPU_GEM_CREATE_NO_CPU_ACCESS ? MOCK_CPU_REFUSED :
									MOCK_CPU_MAPS,
	};

	if ((flags & ~(uint64_t)KNOWN_FLAGS) || (args->in.domains & ~(uint64_t)KNOWN_DOMAINS) ||
	    object.size == 0)
		return -EINVAL;
	if (object.size >= MOCK_SYSTEM_MEMORY && !(vram && object.size < gpu->vram))
		return -ENOMEM;
	memset(args, 0, sizeof(*args));
	return mock_object_add(&object, &args->out.handle);
}

int mock_amdgpu_ioctl(const struct mock_gpu *gpu, unsigned long request, void *argument)
{
	switch (request) {
	case DRM_IOCTL_AMDGPU_INFO:
		return get_info(gpu, argument);
	case DRM_IOCTL_AMDGPU_GEM_CREATE:
		return create(gpu, argument);
	default:
		return -EINVAL;
	}
}
