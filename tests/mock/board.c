/* SPDX-License-Identifier: MIT */
/*
 * v3d's and panfrost's ioctls, with the rules of v3d_bo.c and panfrost_drv.c. The structs
 * are the kernel's own, so they check the library's copies.
 */
#include <errno.h>
#include <unistd.h>
#include <xf86drm.h>

#include <drm/panfrost_drm.h>
#include <drm/v3d_drm.h>

#include "mock.h"

#define ADDRESS_SPACE (4096 * MOCK_MIB)
#define PANFROST_FIRST_ADDRESS (32 * MOCK_MIB)

static struct mock_object describe(uint32_t size)
{
	const uint64_t page = (uint64_t)getpagesize();

	return (struct mock_object){
		.size = (size + page - 1) / page * page,
		.may_use_system_memory = true,
		.write_combined = true,
	};
}

int mock_v3d_ioctl(const struct mock_gpu *gpu, unsigned long request, void *argument)
{
	struct drm_v3d_create_bo *args = argument;
	struct mock_object object;

	(void)gpu;
	if (request != DRM_IOCTL_V3D_CREATE_BO || args->flags || !args->size)
		return -EINVAL;
	object = describe(args->size);
	return object.size >= ADDRESS_SPACE ? -ENOSPC : mock_object_add(&object, &args->handle);
}

int mock_panfrost_ioctl(const struct mock_gpu *gpu, unsigned long request, void *argument)
{
	struct drm_panfrost_create_bo *args = argument;
	struct mock_object object;
	uint64_t address = PANFROST_FIRST_ADDRESS;

	(void)gpu;
	if (request != DRM_IOCTL_PANFROST_CREATE_BO || !args->size || args->pad ||
	    (args->flags & ~(uint32_t)(PANFROST_BO_NOEXEC | PANFROST_BO_HEAP)) ||
	    args->flags == PANFROST_BO_HEAP)
		return -EINVAL;

	object = describe(args->size);
	if (args->flags & PANFROST_BO_HEAP)
		object.cpu_access = MOCK_CPU_REFUSED;
	/* Code is aligned to its size, and may not end at 4 GiB. */
	if (!(args->flags & PANFROST_BO_NOEXEC))
		address = (address + object.size - 1) / object.size * object.size + 1;
	if (address + object.size > ADDRESS_SPACE)
		return -ENOSPC;
	return mock_object_add(&object, &args->handle);
}
