/* SPDX-License-Identifier: MIT */
#include "api/implicit.h"

#include <poll.h>

#include "sync/sync-file.h"

struct gb_snapshot {
	struct gb_fence fence;
	struct gb_watch watch; /* runs while it is pending */
	struct gb_list link; /* in its share, so long */
	struct gb_backing *backing;
	uint64_t sequence;
	unsigned int references;
	bool is_live; /* it polls the dma-buf itself, so later fences count too */
	bool borrows_fd; /* the object's own, of this mode */
	bool fd_is_writable;
	bool is_shared; /* later calls may renew it */
};

static void drop_fd(struct gb_snapshot *snapshot)
{
	if (snapshot->borrows_fd)
		gb_object_end_fd_use(snapshot->backing->share->object, snapshot->fd_is_writable);
	else
		gb_close(&snapshot->watch.fd);
	snapshot->watch.fd = -1;
}

static void stop(struct gembuf_device *device, struct gb_snapshot *snapshot)
{
	if (snapshot->watch.fd < 0)
		return;

	gb_watch_stop(device->parts.waiter, &snapshot->watch);
	drop_fd(snapshot);
	gb_list_remove(&snapshot->link);
	device->foreign_waits--;
}

static bool refresh(struct gembuf_device *device, struct gb_snapshot *snapshot)
{
	const struct gb_watch *watch = &snapshot->watch;

	/* io_uring reports a dma-buf as soon as the first of its fences signals. */
	if (!gb_poll_now(watch->fd, watch->events))
		return false;

	if (!snapshot->is_live && gb_fence_get_state(watch->fd) == GB_FENCE_FAILED)
		gb_backing_fail(snapshot->backing, snapshot->sequence,
				"an implicit fence of the buffer signalled an error");
	stop(device, snapshot);
	gb_fence_signal(&device->sched, &snapshot->fence);
	return true;
}

static void fire(struct gembuf_device *device, struct gb_watch *watch)
{
	refresh(device, GB_CONTAINER_OF(watch, struct gb_snapshot, watch));
	gb_react(device);
}

/* Takes the model's descriptor. */
static int create(struct gembuf_device *device, struct gb_snapshot *model, struct gb_list *list,
		  struct gb_snapshot **out)
{
	struct gb_snapshot *snapshot = malloc(sizeof(*snapshot));
	int result;

	if (!snapshot) {
		drop_fd(model);
		return gb_error(ENOMEM, "out of memory for a wait");
	}

	*snapshot = *model;
	result = gb_watch_start(device->parts.waiter, &snapshot->watch);
	if (result < 0) {
		drop_fd(model);
		free(snapshot);
		return result;
	}

	gb_fence_init(&snapshot->fence);
	gb_list_append(list, &snapshot->link);
	device->foreign_waits++;
	*out = snapshot;
	return 0;
}

/* Takes the descriptor, whose fences are the snapshot's or follow them. */
static int renew(struct gembuf_device *device, struct gb_snapshot *snapshot, int fd)
{
	struct gb_waiter *waiter = device->parts.waiter;
	struct gb_watch *watch = &snapshot->watch;
	int old = watch->fd;
	int result;

	gb_watch_stop(waiter, watch);
	watch->fd = fd;
	result = gb_watch_start(waiter, watch);
	if (result == 0) {
		gb_close(&old);
		return 0;
	}

	gb_close(&fd);
	watch->fd = old;
	/* What has been accepted must neither run now nor wait for ever. */
	if (gb_watch_start(waiter, watch) < 0)
		gb_device_lose(device);
	return result;
}

static int join(struct gb_snapshot *snapshot, struct gb_snapshot **out)
{
	snapshot->references++;
	*out = snapshot;
	return 0;
}

static struct gb_snapshot *find_live(struct gb_list *list)
{
	struct gb_snapshot *latest;

	if (gb_list_is_empty(list))
		return NULL;
	latest = GB_CONTAINER_OF(list->previous, struct gb_snapshot, link);
	return latest->is_live ? latest : NULL;
}

/* Before Linux 6.0, or without a descriptor to spare, polls the dma-buf itself. */
static int take_live(struct gembuf_device *device, const struct gb_memory *memory,
		     enum gb_access access, struct gb_snapshot *model, struct gb_snapshot **out)
{
	struct gb_list *lists = model->backing->share->snapshots;
	struct gb_snapshot *latest = find_live(&lists[access]);

	if (latest)
		return join(latest, out);

	/* epoll takes a descriptor only once, so without a copy one wait serves both accesses. */
	model->watch.fd = gb_dup(memory->fd);
	if (model->watch.fd < 0) {
		const struct gb_file file = { .writable = memory->writable };

		access = GB_WRITE;
		latest = find_live(&lists[access]);
		if (latest)
			return join(latest, out);

		model->watch.fd = gb_object_use_fd(memory->object, &file);
		model->borrows_fd = true;
		model->fd_is_writable = file.writable;
	}
	model->watch.events = access == GB_WRITE ? POLLOUT : POLLIN;
	return create(device, model, &lists[access], out);
}

static int take(struct gembuf_device *device, const struct gb_view *view, enum gb_access access,
		struct gb_snapshot **out)
{
	struct gb_list *list = &view->backing->share->snapshots[access];
	struct gb_snapshot *latest = GB_LIST_LAST(list, struct gb_snapshot, link);
	const int fd = gb_dmabuf_export_fences(view->span.memory->fd, access);
	struct gb_snapshot model = {
		.watch = { .fire = fire, .fd = fd, .events = POLLIN },
		.backing = view->backing,
		.sequence = device->sched.sequence,
		.references = 1,
		.is_live = fd < 0,
	};

	if (model.is_live)
		return take_live(device, view->span.memory, access, &model, out);

	/*
	 * The kernel does not tell the same fences from later ones of the same queues. So the
	 * first caller keeps its snapshot, and all who follow share one more descriptor. Once
	 * that is the oldest it stays as it is, or a queue that is always ahead would starve them.
	 */
	model.is_shared = !gb_list_is_empty(list) && !latest->is_live &&
			  gb_sync_file_is_covered(fd, latest->watch.fd);
	if (model.is_shared && latest->is_shared && list->next != &latest->link) {
		const int result = renew(device, latest, fd);

		return result < 0 ? result : join(latest, out);
	}
	return create(device, &model, list, out);
}

static bool is_fenced(const struct gb_view *view, enum gb_access access)
{
	return view->span.implicit && gb_memory_is_fenced(view->span.memory, access);
}

int gb_snapshot_take(struct gembuf_device *device, const struct gb_view *view,
		     enum gb_access access, struct gb_snapshot **out)
{
	*out = NULL;
	return is_fenced(view, access) ? take(device, view, access, out) : 0;
}

int gb_snapshot_take_foreign(struct gembuf_device *device, const struct gb_view *view,
			     enum gb_access access, struct gb_snapshot **out)
{
	*out = NULL;
	if (!is_fenced(view, access) ||
	    gb_completion_explains_fences(&device->stream.completion, view->span.memory->fd,
					  access))
		return 0;
	return take(device, view, access, out);
}

bool gb_snapshot_is_pending(const struct gb_snapshot *snapshot)
{
	return snapshot && snapshot->watch.fd >= 0;
}

void gb_snapshot_await(struct gb_snapshot *snapshot, struct gb_job *job, struct gb_claim *claim)
{
	if (gb_snapshot_is_pending(snapshot))
		gb_job_await(job, claim, &snapshot->fence);
}

void gb_snapshot_unref(struct gembuf_device *device, struct gb_snapshot *snapshot)
{
	if (!snapshot || --snapshot->references > 0)
		return;

	stop(device, snapshot);
	free(snapshot);
}

void gb_snapshots_refresh(struct gembuf_device *device, struct gb_share *share)
{
	for (size_t access = 0; access < GB_ACCESS_COUNT; access++) {
		struct gb_snapshot *oldest;

		do {
			oldest = GB_LIST_FIRST(&share->snapshots[access], struct gb_snapshot, link);
		} while (oldest && refresh(device, oldest));
	}
}
