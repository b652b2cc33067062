/* SPDX-License-Identifier: MIT */
/* A display controller's primary node, with the rules of drm_auth.c and drm_dumb_buffers.c. */
#include <errno.h>
#include <stdatomic.h>
#include <unistd.h>
#include <xf86drm.h>

#include "mock.h"

static atomic_bool has_master;

/* No compositor runs here, so whoever opens the node becomes its master. */
void mock_display_open(void)
{
	has_master = true;
}

bool mock_has_master(void)
{
	return has_master;
}

static int drop_master(void)
{
	if (!has_master)
		return -EINVAL;
	has_master = false;
	return 0;
}

static int create_dumb(struct drm_mode_create_dumb *args)
{
	const uint64_t page = (uint64_t)getpagesize();
	const uint64_t pitch = (uint64_t)args->width * ((args->bpp + 7) / 8);
	const struct mock_object object = {
		.size = (pitch * args->height + page - 1) / page * page,
		.can_scan_out = true,
	};

	if (pitch > UINT32_MAX || object.size == 0 || object.size > UINT32_MAX)
		return -EINVAL;
	args->pitch = (uint32_t)pitch;
	args->size = object.size;
	return mock_object_add(&object, &args->handle);
}

int mock_display_ioctl(const struct mock_gpu *gpu, unsigned long request, void *argument)
{
	struct drm_mode_card_res *resources = argument;

	(void)gpu;
	switch (request) {
	case DRM_IOCTL_AUTH_MAGIC:
		return has_master ? -EINVAL : -EACCES;
	case DRM_IOCTL_DROP_MASTER:
		return drop_master();
	case DRM_IOCTL_MODE_CREATE_DUMB:
		return create_dumb(argument);
	case DRM_IOCTL_MODE_GETRESOURCES:
		resources->count_crtcs = 1;
		return 0;
	default:
		return -EINVAL;
	}
}
