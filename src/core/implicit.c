/* SPDX-License-Identifier: MIT */
#include "core/implicit.h"

#include <poll.h>

#include "core/backing.h"
#include "sync/sync-file.h"

static void stop(struct gembuf_device *device, struct gb_implicit_wait *wait)
{
	if (!wait->watch.running)
		return;

	gb_watch_stop(device->parts.waiter, &wait->watch);
	if (wait->owns_fd)
		gb_close(&wait->watch.fd);
	device->foreign_waits--;
}

static void fire(struct gembuf_device *device, struct gb_watch *watch)
{
	struct gb_implicit_wait *wait = GB_CONTAINER_OF(watch, struct gb_implicit_wait, watch);
	struct gb_backing *backing = wait->share->backing;

	/* io_uring reports a dma-buf as soon as the first of its fences signals. */
	if (!gb_poll_now(watch->fd, watch->events))
		return;

	if (watch->events == POLLIN && gb_fence_get_state(watch->fd) == GB_FENCE_FAILED)
		backing->fence_failed = true;
	stop(device, wait);

	/* A hook may hold the last reference. */
	backing->references++;
	gb_hooks_resume_all(device, &wait->hooks);
	gb_backing_unref(device, backing);
}

void gb_implicit_init(struct gb_share *share)
{
	for (size_t access = 0; access < GB_ACCESS_COUNT; access++) {
		share->implicit[access] = (struct gb_implicit_wait){ .share = share };
		gb_list_init(&share->implicit[access].hooks);
	}
}

static int start(struct gembuf_device *device, struct gb_implicit_wait *wait, int dmabuf,
		 enum gb_access access)
{
	struct gb_watch *watch = &wait->watch;
	int result;

	*watch = (struct gb_watch){
		.fire = fire,
		.fd = gb_dmabuf_export_fences(dmabuf, access),
		.events = POLLIN,
	};

	/* Poll the dma-buf itself. epoll takes a descriptor only once, so prefer a copy. */
	if (watch->fd < 0) {
		watch->events = access == GB_WRITE ? POLLOUT : POLLIN;
		watch->fd = gb_dup(dmabuf);
	}
	wait->owns_fd = watch->fd >= 0;
	if (!wait->owns_fd)
		watch->fd = dmabuf;

	result = gb_watch_start(device->parts.waiter, watch);
	if (result == 0)
		device->foreign_waits++;
	else if (wait->owns_fd)
		gb_close(&watch->fd);
	return result;
}

bool gb_implicit_holds_up(const struct gembuf_device *device, const struct gb_span *span,
			  enum gb_access access)
{
	return span->implicit && gb_memory_is_fenced(span->memory, access) &&
	       !gb_completion_explains_fences(&device->completion, span->memory->fd, access);
}

bool gb_implicit_wait(struct gembuf_device *device, const struct gb_span *span,
		      enum gb_access access, struct gb_hook *hook)
{
	struct gb_implicit_wait *waits;
	struct gb_implicit_wait *wait;

	if (!span->implicit || !gb_memory_is_fenced(span->memory, access))
		return false;

	waits = span->backing->share->implicit;
	wait = &waits[access];
	hook->covered = !wait->watch.running && start(device, wait, span->memory->fd, access) == 0;
	/* Short of descriptors, the other kind of wait will do: the hook asks again after it. */
	if (!wait->watch.running)
		wait = &waits[access == GB_READ ? GB_WRITE : GB_READ];
	/* The work has been accepted, and must neither run now nor wait for ever. */
	if (!wait->watch.running)
		gb_device_lose(device);

	gb_list_append(&wait->hooks, &hook->link);
	return true;
}

void gb_implicit_refresh(struct gembuf_device *device, struct gb_share *share)
{
	for (size_t access = 0; access < GB_ACCESS_COUNT; access++) {
		struct gb_watch *watch = &share->implicit[access].watch;

		if (watch->running)
			fire(device, watch);
	}
}

void gb_implicit_finish(struct gembuf_device *device, struct gb_share *share)
{
	for (size_t access = 0; access < GB_ACCESS_COUNT; access++)
		stop(device, &share->implicit[access]);
}
