/* SPDX-License-Identifier: MIT */
#include "engine/vulkan/venus.h"

#include <stdlib.h>
#include <string.h>
#include <virtgpu_drm.h>
#include <xf86drm.h>

#include "alloc/drm-node.h"
#include "util/error.h"
#include "util/util.h"

/* A bit for each of virgl's two capability sets. The others carry Vulkan or a GPU's own driver. */
#define OPENGL_CAPSETS (1U << 1 | 1U << 2)
/* libdrm 2.4.114 lacks this parameter, and has an older name for the resource's last field. */
#define PARAM_SUPPORTED_CAPSETS 7

struct resource_info {
	uint32_t bo_handle;
	uint32_t res_handle;
	uint32_t size;
	uint32_t blob_mem;
};

_Static_assert(sizeof(struct resource_info) == sizeof(struct drm_virtgpu_resource_info),
	       "the kernel's layout");

bool gb_virtio_may_have_vulkan(int node_fd)
{
	unsigned int capsets = 0;
	struct drm_virtgpu_getparam query = {
		.param = PARAM_SUPPORTED_CAPSETS,
		.value = (uintptr_t)&capsets,
	};

	return gb_ioctl(node_fd, DRM_IOCTL_VIRTGPU_GETPARAM, &query) == 0 &&
	       (capsets & ~OPENGL_CAPSETS) != 0;
}

/* Vulkan has no query for it, so we read the driver's own option. */
bool gb_venus_exports_at_once(void)
{
	const char *option = secure_getenv("venus_implicit_fencing");

	return option && strcmp(option, "true") == 0;
}

int gb_venus_open(struct gb_venus *venus, dev_t node)
{
	struct gb_node found;
	const int fd = gb_node_open_driver(GB_VIRTIO_DRIVER, node, NULL, &found);

	if (fd < 0)
		return fd;

	venus->node_fd = fd;
	pthread_mutex_init(&venus->lock, NULL);
	return 0;
}

void gb_venus_close(struct gb_venus *venus)
{
	if (venus->node_fd < 0)
		return;

	gb_close(&venus->node_fd);
	pthread_mutex_destroy(&venus->lock);
}

int gb_venus_check_dma_buf(struct gb_venus *venus, int fd)
{
	struct drm_prime_handle prime = { .fd = fd };
	struct resource_info info = { 0 };
	int result;

	if (venus->node_fd < 0)
		return gb_error(EOPNOTSUPP, "Venus has no virtio-gpu node to take dma-bufs from");

	pthread_mutex_lock(&venus->lock);
	result = gb_ioctl(venus->node_fd, DRM_IOCTL_PRIME_FD_TO_HANDLE, &prime);
	if (result == 0) {
		info.bo_handle = prime.handle;
		result = gb_ioctl(venus->node_fd, DRM_IOCTL_VIRTGPU_RESOURCE_INFO, &info);
		drmCloseBufferHandle(venus->node_fd, prime.handle);
	}
	pthread_mutex_unlock(&venus->lock);

	if (result < 0 || info.blob_mem == 0)
		return gb_error(EOPNOTSUPP, "Venus imports only virtio-gpu's blob resources");
	return 0;
}
