/* SPDX-License-Identifier: MIT */
/* The waiter for systems that forbid io_uring. */
#include <errno.h>
#include <poll.h>
#include <stdlib.h>

#include "sync/waiter.h"
#include "util/error.h"
#include "util/util.h"

struct epoll_waiter {
	int fd;
};

static void epoll_waiter_close(struct gb_waiter *waiter)
{
	struct epoll_waiter *self = waiter->state;

	gb_close(&self->fd);
}

static int epoll_waiter_open(struct gb_waiter *waiter)
{
	struct epoll_waiter *self = malloc(sizeof(*self));
	int result;

	if (!self)
		return gb_error(ENOMEM, "out of memory for a waiter");

	waiter->state = self;
	self->fd = gb_poll_set_create();
	if (self->fd < 0)
		return self->fd;

	result = gb_poll_set_add(self->fd, waiter->wake_fd, POLLIN, GB_WAKE_TOKEN);
	if (result < 0)
		epoll_waiter_close(waiter);
	return result;
}

static int epoll_waiter_add(struct gb_waiter *waiter, uint32_t index)
{
	const struct epoll_waiter *self = waiter->state;
	const struct gb_watch_slot *slot = &waiter->slots[index];

	return gb_poll_set_add(self->fd, slot->watch->fd, slot->watch->events, slot->token);
}

static void epoll_waiter_remove(struct gb_waiter *waiter, uint32_t index)
{
	const struct epoll_waiter *self = waiter->state;

	gb_poll_set_remove(self->fd, waiter->slots[index].watch->fd);
}

static int epoll_waiter_wait(struct gb_waiter *waiter,
			     struct gb_waiter_event events[GB_WAITER_EVENTS])
{
	const struct epoll_waiter *self = waiter->state;

	return gb_poll_set_wait(self->fd, -1, events);
}

const struct gb_waiter_ops gb_waiter_epoll = {
	.name = "epoll",
	.capacity = UINT32_MAX,
	.open = epoll_waiter_open,
	.close = epoll_waiter_close,
	.add = epoll_waiter_add,
	.remove = epoll_waiter_remove,
	.wait = epoll_waiter_wait,
};
