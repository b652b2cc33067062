/* SPDX-License-Identifier: MIT */
#include "engine/vulkan/presence.h"

#include <string.h>
#include <unistd.h>

#include "alloc/drm-node.h"
#include "engine/vulkan/venus.h"
#include "util/error.h"
#include "util/util.h"

/* A driver that we do not know may have one, so this lists those that have none. */
static const char *const drivers_without_vulkan[] = {
	"etnaviv", "exynos", "lima", "omapdrm", "radeon", "vc4", "vgem", "vkms", "vmwgfx",
};

/* The vendors' drivers that need no render node. */
static const char *const other_gpu_files[] = {
	"/dev/nvidiactl", "/dev/nvhost-gpu", "/dev/nvgpu", "/dev/mali0",
	"/dev/kgsl-3d0",  "/dev/galcore",    "/dev/dxg",
};

static bool may_have_vulkan(int fd, const char *driver)
{
	for (size_t i = 0; i < GB_ARRAY_SIZE(drivers_without_vulkan); i++) {
		if (strcmp(driver, drivers_without_vulkan[i]) == 0)
			return false;
	}
	return strcmp(driver, GB_VIRTIO_DRIVER) != 0 || gb_virtio_may_have_vulkan(fd);
}

static int examine_node(const struct gb_node *node)
{
	char driver[GB_DRIVER_NAME_SIZE];
	int fd = gb_node_open(node, driver);
	bool found;

	if (fd < 0)
		return fd;

	found = may_have_vulkan(fd, driver);
	gb_close(&fd);
	return found ? 0 : gb_error(EOPNOTSUPP, "%s (%s) offers no Vulkan", node->path, driver);
}

int gb_vulkan_look_for_gpu(dev_t device)
{
	struct gb_node nodes[GB_MAX_NODES];
	const size_t count = gb_node_list(GB_NODE_RENDER, device, nodes);

	for (size_t i = 0; device == 0 && i < GB_ARRAY_SIZE(other_gpu_files); i++) {
		if (access(other_gpu_files[i], F_OK) == 0)
			return 0;
	}

	gb_set_error("no render node in /dev/dri");
	for (size_t i = 0; i < count; i++) {
		const int result = examine_node(&nodes[i]);

		if (result == 0 || result == -ENOMEM || result == -EMFILE)
			return result;
	}
	return gb_error(EOPNOTSUPP, "no GPU: %s; a software driver is used only if vulkan is named",
			gembuf_last_error());
}
