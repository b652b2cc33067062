/* SPDX-License-Identifier: MIT */
#include "alloc/drm-node.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/sysmacros.h>
#include <xf86drm.h>

#include "util/error.h"
#include "util/util.h"

#define NODE_DIRECTORY "/dev/dri"
#define SYSFS_DEVICE "/sys/dev/char/%u:%u/device"
#define DRM_CHARACTER_MAJOR 226
#define RENDER_PREFIX "renderD"

static bool find_sysfs_device(dev_t id, char resolved[PATH_MAX])
{
	char link[64];

	gb_format_text(link, sizeof(link), SYSFS_DEVICE, major(id), minor(id));
	return realpath(link, resolved) != NULL;
}

bool gb_node_same_device(dev_t a, dev_t b)
{
	char device_a[PATH_MAX];
	char device_b[PATH_MAX];

	if (a == b)
		return true;
	return find_sysfs_device(a, device_a) && find_sysfs_device(b, device_b) &&
	       strcmp(device_a, device_b) == 0;
}

bool gb_node_has_iommu(dev_t id)
{
	char link[64];
	struct stat status;

	gb_format_text(link, sizeof(link), SYSFS_DEVICE "/iommu_group", major(id), minor(id));
	return stat(link, &status) == 0;
}

static bool is_drm_node(const struct stat *status)
{
	return S_ISCHR(status->st_mode) && major(status->st_rdev) == DRM_CHARACTER_MAJOR;
}

int gb_node_id_from_path(const char *path, dev_t *out)
{
	struct stat status;

	if (stat(path, &status) < 0) {
		gb_system_error(errno, "node '%s'", path);
		return -EINVAL;
	}
	if (!is_drm_node(&status))
		return gb_error(EINVAL, "'%s' is not a DRM node", path);

	*out = status.st_rdev;
	return 0;
}

static bool describe_node(const char *name, dev_t device, struct gb_node *node)
{
	struct stat status;

	*node = (struct gb_node){ 0 };
	gb_format_text(node->path, sizeof(node->path), NODE_DIRECTORY "/%s", name);
	if (stat(node->path, &status) < 0 || !is_drm_node(&status))
		return false;

	node->id = status.st_rdev;
	return device == 0 || gb_node_same_device(device, node->id);
}

static int compare_nodes(const void *a, const void *b)
{
	return strverscmp(((const struct gb_node *)a)->path, ((const struct gb_node *)b)->path);
}

size_t gb_node_list(enum gb_node_type type, dev_t device, struct gb_node nodes[GB_MAX_NODES])
{
	const char *prefix = type == GB_NODE_RENDER ? RENDER_PREFIX : "card";
	DIR *directory = opendir(NODE_DIRECTORY);
	const struct dirent *entry;
	size_t count = 0;

	if (!directory)
		return 0;

	while (count < GB_MAX_NODES && (entry = readdir(directory))) {
		if (strncmp(entry->d_name, prefix, strlen(prefix)) == 0 &&
		    describe_node(entry->d_name, device, &nodes[count]))
			count++;
	}
	closedir(directory);
	qsort(nodes, count, sizeof(*nodes), compare_nodes);
	return count;
}

size_t gb_node_list_with(enum gb_node_type type, dev_t device, const struct gb_node *lent,
			 struct gb_node nodes[GB_MAX_NODES])
{
	size_t count = gb_node_list(type, device, nodes);

	/* A primary node does all that a render node does. */
	if (lent && count < GB_MAX_NODES &&
	    (type == GB_NODE_RENDER || !strstr(lent->path, RENDER_PREFIX)))
		nodes[count++] = *lent;
	return count;
}

static bool find_listed(enum gb_node_type type, dev_t id, struct gb_node *out)
{
	struct gb_node nodes[GB_MAX_NODES];
	const size_t count = gb_node_list(type, id, nodes);

	for (size_t i = 0; i < count; i++) {
		if (nodes[i].id == id) {
			*out = nodes[i];
			return true;
		}
	}
	return false;
}

int gb_node_borrow(int fd, struct gb_node *out)
{
	struct gb_node node = { 0 };
	struct stat status;

	if (fstat(fd, &status) < 0 || !is_drm_node(&status))
		return gb_error(EINVAL, "descriptor %d is not a DRM node", fd);

	/* A sandbox may have no /dev/dri at all. */
	node.id = status.st_rdev;
	if (!find_listed(GB_NODE_PRIMARY, node.id, &node) &&
	    !find_listed(GB_NODE_RENDER, node.id, &node))
		gb_format_text(node.path, sizeof(node.path), "/dev/char/%u:%u", major(node.id),
			       minor(node.id));

	node.is_lent = true;
	node.lent_fd = gb_dup(fd);
	if (node.lent_fd < 0)
		return node.lent_fd;
	*out = node;
	return 0;
}

void gb_node_give_back(struct gb_node *node)
{
	if (node->is_lent)
		gb_close(&node->lent_fd);
	*node = (struct gb_node){ 0 };
}

int gb_device_file_open(const char *path, int flags)
{
	int fd;

	do {
		fd = open(path, flags | O_CLOEXEC);
	} while (fd < 0 && errno == EINTR);

	if (fd >= 0)
		return fd;
	if (errno != EACCES && errno != EPERM)
		return gb_system_error(errno, "cannot open %s", path);
	if (strncmp(path, NODE_DIRECTORY, strlen(NODE_DIRECTORY)) == 0)
		return gb_error(
			EACCES,
			"no permission to open %s: log in at the seat, or join the group that owns it (video or render)",
			path);
	return gb_error(
		EACCES,
		"no permission to open %s: install libgembuf's udev rules, then log in at the seat or join the group that owns it (video or render)",
		path);
}

int gb_node_open(const struct gb_node *node, char driver[GB_DRIVER_NAME_SIZE])
{
	int fd = node->is_lent ? gb_dup(node->lent_fd) : gb_device_file_open(node->path, O_RDWR);
	char name[GB_DRIVER_NAME_SIZE] = "";
	struct drm_version version = { .name = name, .name_len = sizeof(name) - 1 };

	if (fd < 0)
		return fd;

	/* Opening a masterless primary node made us master, which would lock a compositor out. */
	if (!node->is_lent && strstr(node->path, "/card") && drmIsMaster(fd) &&
	    drmDropMaster(fd) < 0 && errno != EINVAL) {
		gb_close(&fd);
		return gb_system_error(errno, "cannot drop DRM master on %s", node->path);
	}

	/* Not drmGetVersion(), which crashes when malloc fails. */
	if (drmIoctl(fd, DRM_IOCTL_VERSION, &version) < 0) {
		gb_close(&fd);
		return gb_system_error(errno, "%s does not name its driver", node->path);
	}
	gb_format_text(driver, GB_DRIVER_NAME_SIZE, "%s", name);
	return fd;
}

int gb_node_open_driver(const char *driver, dev_t device, const struct gb_node *lent,
			struct gb_node *out)
{
	struct gb_node nodes[GB_MAX_NODES];
	const size_t count = gb_node_list_with(GB_NODE_RENDER, device, lent, nodes);
	int open_error = 0;

	for (size_t i = 0; i < count; i++) {
		char found[GB_DRIVER_NAME_SIZE];
		int fd = gb_node_open(&nodes[i], found);

		if (fd < 0) {
			open_error = fd;
			continue;
		}
		if (strcmp(found, driver) == 0) {
			*out = nodes[i];
			return fd;
		}
		gb_close(&fd);
	}

	/* A node that we could not open may be the one, so its error is the useful one. */
	if (open_error)
		return open_error;
	if (device)
		return gb_error(EOPNOTSUPP, "the named node's driver is not %s", driver);
	return gb_error(EOPNOTSUPP, "no render node in " NODE_DIRECTORY " has the driver %s",
			driver);
}

int gb_node_export_handle(int node_fd, uint32_t handle, int *out_fd)
{
	int result = 0;

	if (drmPrimeHandleToFD(node_fd, handle, DRM_CLOEXEC | DRM_RDWR, out_fd) < 0)
		result = gb_system_error(errno, "cannot export a GEM buffer as a dma-buf");
	drmCloseBufferHandle(node_fd, handle);
	return result;
}
