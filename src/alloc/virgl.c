/* SPDX-License-Identifier: MIT */
#include "alloc/virgl.h"

#include <errno.h>
#include <inttypes.h>
#include <virtgpu_drm.h>
#include <xf86drm.h>

#include "util/error.h"
#include "util/util.h"

/* From the virgl protocol. */
#define TARGET_TEXTURE_2D 2
#define FORMAT_B8G8R8A8_UNORM 1
#define BIND_RENDER_TARGET (1U << 1)
#define BIND_SAMPLER_VIEW (1U << 3)

#define PIXEL_SIZE 4

static bool has_3d(int node_fd)
{
	int value = 0;
	struct drm_virtgpu_getparam query = {
		.param = VIRTGPU_PARAM_3D_FEATURES,
		.value = (uintptr_t)&value,
	};

	return gb_ioctl(node_fd, DRM_IOCTL_VIRTGPU_GETPARAM, &query) == 0 && value;
}

static int open_privately(const struct gb_node *node, int node_fd)
{
	struct gb_node render;

	/* On the program's open file, an import would give us the program's own handle. */
	return node->is_lent ? gb_node_open_driver("virtio_gpu", node->id, NULL, &render) :
			       gb_dup(node_fd);
}

int gb_virgl_open(const struct gb_node *node, int node_fd, int *out_fd)
{
	const int fd = has_3d(node_fd) ? open_privately(node, node_fd) : -EOPNOTSUPP;

	*out_fd = fd < 0 ? -1 : fd;
	return fd == -ENOMEM || fd == -EMFILE ? fd : 0;
}

int gb_virgl_create(const struct gb_texture *texture, uint64_t size, int *out_dmabuf)
{
	struct drm_virtgpu_resource_create create = {
		.target = TARGET_TEXTURE_2D,
		.format = FORMAT_B8G8R8A8_UNORM,
		.bind = BIND_RENDER_TARGET | BIND_SAMPLER_VIEW,
		.width = texture->pitch / PIXEL_SIZE,
		.height = texture->rows,
		.depth = 1,
		.array_size = 1,
		.size = (uint32_t)size,
		.stride = texture->pitch,
	};
	const int result = gb_ioctl(texture->node_fd, DRM_IOCTL_VIRTGPU_RESOURCE_CREATE, &create);

	if (result < 0)
		return gb_system_error(-result, "virtio-gpu refuses a texture of %" PRIu64 " bytes",
				       size);
	return gb_node_export_handle(texture->node_fd, create.bo_handle, out_dmabuf);
}

int gb_virgl_send(const struct gb_texture *texture, int dmabuf, uint64_t start, uint64_t end)
{
	const uint64_t first_row = start / texture->pitch;
	const uint64_t end_row = gb_min(gb_round_up(end, texture->pitch) / texture->pitch,
					texture->rows);
	struct drm_prime_handle import = { .fd = dmabuf };
	struct drm_virtgpu_3d_transfer_to_host transfer = {
		.box.y = (uint32_t)first_row,
		.box.w = texture->pitch / PIXEL_SIZE,
		.box.h = (uint32_t)(end_row - first_row),
		.box.d = 1,
		.offset = (uint32_t)(first_row * texture->pitch),
	};
	int result;

	if (first_row >= end_row)
		return 0;

	result = gb_ioctl(texture->node_fd, DRM_IOCTL_PRIME_FD_TO_HANDLE, &import);
	if (result < 0)
		return result;
	transfer.bo_handle = import.handle;
	result = gb_ioctl(texture->node_fd, DRM_IOCTL_VIRTGPU_TRANSFER_TO_HOST, &transfer);
	drmCloseBufferHandle(texture->node_fd, import.handle);
	return result;
}
