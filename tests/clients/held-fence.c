/* SPDX-License-Identifier: MIT */
#include "clients/held-fence.h"

#include <err.h>
#include <fcntl.h>
#include <glob.h>
#include <poll.h>
#include <stdint.h>
#include <stdio.h>
#include <string.h>
#include <xf86drm.h>

/* From the kernel's vgem_drm.h, which libdrm does not install. */
struct fence_attach {
	uint32_t handle;
	uint32_t flags;
	uint32_t out_fence;
	uint32_t pad;
};
#define FENCE_WRITE 0x1
#define IOCTL_FENCE_ATTACH DRM_IOWR(DRM_COMMAND_BASE + 0x1, struct fence_attach)

static int open_vgem(void)
{
	char path[64];
	glob_t nodes;

	if (glob("/sys/devices/*/vgem/drm/renderD*", 0, NULL, &nodes) != 0)
		errx(1, "there is no vgem");
	snprintf(path, sizeof(path), "/dev/dri%s", strrchr(nodes.gl_pathv[0], '/'));
	globfree(&nodes);
	return open(path, O_RDWR | O_CLOEXEC);
}

int hold_fence(int dmabuf_fd)
{
	struct fence_attach attach = { .flags = FENCE_WRITE };
	const int vgem = open_vgem();

	if (drmPrimeFDToHandle(vgem, dmabuf_fd, &attach.handle) != 0 ||
	    drmIoctl(vgem, IOCTL_FENCE_ATTACH, &attach) != 0)
		err(1, "vgem attaches no fence");
	return vgem;
}

bool has_pending_writer(int dmabuf_fd)
{
	struct pollfd readable = { .fd = dmabuf_fd, .events = POLLIN };

	return poll(&readable, 1, 0) == 0;
}
