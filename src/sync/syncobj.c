/* SPDX-License-Identifier: MIT */
#include "sync/syncobj.h"

#include <errno.h>
#include <inttypes.h>
#include <xf86drm.h>

#include "sync/sync-file.h"
#include "util/util.h"

/* The kernel's SYNCOBJ_EVENTFD, which libdrm 2.4.114 does not know. */
struct eventfd_request {
	uint32_t handle;
	uint32_t flags;
	uint64_t point;
	int32_t fd;
	uint32_t padding;
};

#define IOCTL_SYNCOBJ_EVENTFD DRM_IOWR(0xCF, struct eventfd_request)

static int check_node(int fd, const char *path)
{
	struct eventfd_request probe = { .fd = -1 };
	uint64_t has_timelines = 0;

	if (drmGetCap(fd, DRM_CAP_SYNCOBJ_TIMELINE, &has_timelines) < 0 || !has_timelines)
		return gb_error(EOPNOTSUPP, "the driver of %s has no timeline syncobjs", path);
	/* A kernel that knows the request gets as far as looking for handle 0. */
	if (gb_ioctl(fd, IOCTL_SYNCOBJ_EVENTFD, &probe) != -ENOENT)
		return gb_error(EOPNOTSUPP, "%s cannot report timeline points (Linux 6.6 can)",
				path);
	return 0;
}

static int open_first_fit(struct gb_syncobj_node *out, dev_t device, const struct gb_node *lent)
{
	struct gb_node nodes[GB_MAX_NODES];
	const size_t count = gb_node_list_with(GB_NODE_RENDER, device, lent, nodes);
	int result = gb_error(EOPNOTSUPP, "there is no render node in /dev/dri");

	for (size_t i = 0; i < count && result != -ENOMEM && result != -EMFILE; i++) {
		char driver[GB_DRIVER_NAME_SIZE];
		int fd = gb_node_open(&nodes[i], driver);

		result = fd < 0 ? fd : check_node(fd, nodes[i].path);
		if (result == 0) {
			out->fd = fd;
			out->node = nodes[i];
			return 0;
		}
		gb_close(&fd);
	}
	return result;
}

int gb_syncobj_node_open(struct gb_syncobj_node *node, dev_t preferred, const struct gb_node *lent)
{
	int result;

	node->fd = -1;
	result = open_first_fit(node, preferred, lent);
	if (result < 0 && preferred)
		result = open_first_fit(node, 0, NULL);
	if (result == 0 || result == -ENOMEM || result == -EMFILE)
		return result;

	gb_format_text(node->why_not, sizeof(node->why_not), "%s", gembuf_last_error());
	return 0;
}

static int explain_no_node(const struct gb_syncobj_node *node)
{
	return gb_error(EOPNOTSUPP, "no node has timeline syncobjs: %s", node->why_not);
}

static int create_on(int node_fd, struct gb_syncobj *out)
{
	*out = (struct gb_syncobj){ .node_fd = node_fd };
	if (drmSyncobjCreate(node_fd, 0, &out->handle) < 0)
		return gb_system_error(errno, "cannot create a syncobj");
	return 0;
}

int gb_syncobj_create(const struct gb_syncobj_node *node, struct gb_syncobj *out)
{
	return node->fd < 0 ? explain_no_node(node) : create_on(node->fd, out);
}

int gb_syncobj_import(const struct gb_syncobj_node *node, int fd, struct gb_syncobj *out)
{
	if (node->fd < 0)
		return explain_no_node(node);

	*out = (struct gb_syncobj){ .node_fd = node->fd };
	if (drmSyncobjFDToHandle(node->fd, fd, &out->handle) == 0)
		return 0;
	if (errno == EINVAL)
		return gb_error(EINVAL, "descriptor %d is not a syncobj", fd);
	return gb_system_error(errno, "cannot import the syncobj in descriptor %d", fd);
}

void gb_syncobj_destroy(struct gb_syncobj *syncobj)
{
	if (syncobj->handle)
		drmSyncobjDestroy(syncobj->node_fd, syncobj->handle);
	syncobj->handle = 0;
}

int gb_syncobj_export(const struct gb_syncobj *syncobj, int *out_fd)
{
	if (drmSyncobjHandleToFD(syncobj->node_fd, syncobj->handle, out_fd) < 0)
		return gb_system_error(errno, "cannot export a syncobj");
	return 0;
}

static int query(const struct gb_syncobj *syncobj, uint32_t flags, uint64_t *out_point)
{
	uint32_t handle = syncobj->handle;
	uint64_t point = 0;

	if (drmSyncobjQuery2(syncobj->node_fd, &handle, &point, 1, flags) < 0)
		return gb_system_error(errno, "cannot query a timeline");
	*out_point = point;
	return 0;
}

int gb_syncobj_query(const struct gb_syncobj *syncobj, uint64_t *out_point)
{
	return query(syncobj, 0, out_point);
}

int gb_syncobj_query_submitted(const struct gb_syncobj *syncobj, uint64_t *out_point)
{
	return query(syncobj, DRM_SYNCOBJ_QUERY_FLAGS_LAST_SUBMITTED, out_point);
}

int gb_syncobj_signal(const struct gb_syncobj *syncobj, uint64_t point)
{
	uint64_t last = 0;
	const int result = gb_syncobj_query_submitted(syncobj, &last);

	/* An earlier point signals with the later one. Adding it would start the timeline afresh. */
	if (result < 0 || point <= last)
		return result;

	if (drmSyncobjTimelineSignal(syncobj->node_fd, &syncobj->handle, &point, 1) < 0)
		return gb_system_error(errno, "cannot signal point %" PRIu64, point);
	return 0;
}

int gb_syncobj_notify(const struct gb_syncobj *syncobj, uint64_t point, int event_fd)
{
	struct eventfd_request request = { .handle = syncobj->handle,
					   .point = point,
					   .fd = event_fd };
	const int result = gb_ioctl(syncobj->node_fd, IOCTL_SYNCOBJ_EVENTFD, &request);

	return result < 0 ? gb_system_error(-result, "cannot await point %" PRIu64, point) : 0;
}

/* Before Linux 6.16 a sync_file enters and leaves a timeline only through a binary syncobj. */
int gb_syncobj_attach(const struct gb_syncobj *syncobj, uint64_t point, int sync_file)
{
	const int fd = syncobj->node_fd;
	struct gb_syncobj binary;
	int result = create_on(fd, &binary);

	if (result < 0)
		return result;

	if (drmSyncobjImportSyncFile(fd, binary.handle, sync_file) < 0 ||
	    drmSyncobjTransfer(fd, syncobj->handle, point, binary.handle, 0, 0) < 0)
		result = gb_system_error(errno, "cannot give point %" PRIu64 " a fence", point);
	gb_syncobj_destroy(&binary);
	return result;
}

int gb_syncobj_export_point(const struct gb_syncobj *syncobj, uint64_t point)
{
	const int fd = syncobj->node_fd;
	struct gb_syncobj binary;
	int sync_file = -1;
	int result = create_on(fd, &binary);

	if (result < 0)
		return result;

	if (drmSyncobjTransfer(fd, binary.handle, 0, syncobj->handle, point, 0) == 0 &&
	    drmSyncobjExportSyncFile(fd, binary.handle, &sync_file) == 0)
		result = sync_file;
	else if (errno == EINVAL)
		result = gb_error(EAGAIN, "point %" PRIu64 " has no fence yet", point);
	else
		result = gb_system_error(errno, "cannot export point %" PRIu64, point);
	gb_syncobj_destroy(&binary);
	return result;
}

/* The context of the fence at the head of the timeline; 0 if it has none to tell. */
static uint64_t read_context(const struct gb_syncobj *syncobj)
{
	int head = -1;
	uint64_t context;

	if (drmSyncobjExportSyncFile(syncobj->node_fd, syncobj->handle, &head) < 0)
		return 0;

	context = gb_sync_file_get_chain_context(head);
	gb_close(&head);
	return context;
}

/* The kernel gives the points of a timeline one fence context, which it never uses again. */
uint64_t gb_syncobj_identify(const struct gb_syncobj *syncobj)
{
	const uint64_t context = read_context(syncobj);
	uint64_t last = 0;

	if (context != 0 || gb_syncobj_query_submitted(syncobj, &last) < 0 || last > 0)
		return context;

	/* A timeline without points has no context yet. Point 0 makes one, and keeps the value. */
	if (drmSyncobjTimelineSignal(syncobj->node_fd, &syncobj->handle, &last, 1) < 0)
		return 0;
	return read_context(syncobj);
}
