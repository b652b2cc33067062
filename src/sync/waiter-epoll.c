/* SPDX-License-Identifier: MIT */
/* The waiter for systems that forbid io_uring. */
#include <errno.h>
#include <poll.h>
#include <stdlib.h>
#include <sys/epoll.h>

#include "sync/waiter.h"
#include "util/error.h"
#include "util/util.h"

struct epoll_waiter {
	int fd;
};

static int add_descriptor(const struct epoll_waiter *self, int fd, short events, uint64_t token)
{
	struct epoll_event event = {
		.events = events == POLLOUT ? EPOLLOUT : EPOLLIN,
		.data.u64 = token,
	};

	if (epoll_ctl(self->fd, EPOLL_CTL_ADD, fd, &event) < 0)
		return gb_system_error(errno, "epoll cannot watch descriptor %d", fd);
	return 0;
}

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
	self->fd = epoll_create1(EPOLL_CLOEXEC);
	if (self->fd < 0)
		return gb_system_error(errno, "cannot create an epoll instance");

	result = add_descriptor(self, waiter->wake_fd, POLLIN, GB_WAKE_TOKEN);
	if (result < 0)
		epoll_waiter_close(waiter);
	return result;
}

static int epoll_waiter_add(struct gb_waiter *waiter, uint32_t index)
{
	const struct gb_watch_slot *slot = &waiter->slots[index];

	return add_descriptor(waiter->state, slot->watch->fd, slot->watch->events, slot->token);
}

static void epoll_waiter_remove(struct gb_waiter *waiter, uint32_t index)
{
	const struct epoll_waiter *self = waiter->state;

	epoll_ctl(self->fd, EPOLL_CTL_DEL, waiter->slots[index].watch->fd, NULL);
}

static int epoll_waiter_wait(struct gb_waiter *waiter,
			     struct gb_waiter_event events[GB_WAITER_EVENTS])
{
	const struct epoll_waiter *self = waiter->state;
	struct epoll_event ready[GB_WAITER_EVENTS];
	const int count = epoll_wait(self->fd, ready, GB_WAITER_EVENTS, -1);

	if (count < 0)
		return errno == EINTR ? 0 : gb_system_error(errno, "epoll_wait");

	for (int i = 0; i < count; i++)
		events[i] = (struct gb_waiter_event){ .token = ready[i].data.u64 };
	return count;
}

const struct gb_waiter_ops gb_waiter_epoll = {
	.name = "epoll",
	.open = epoll_waiter_open,
	.close = epoll_waiter_close,
	.add = epoll_waiter_add,
	.remove = epoll_waiter_remove,
	.wait = epoll_waiter_wait,
};
