/* SPDX-License-Identifier: MIT */
#include "sync/poll-set.h"

#include <errno.h>
#include <poll.h>
#include <stddef.h>
#include <sys/epoll.h>

#include "util/error.h"

int gb_poll_set_create(void)
{
	const int set = epoll_create1(EPOLL_CLOEXEC);

	return set < 0 ? gb_system_error(errno, "cannot create an epoll instance") : set;
}

int gb_poll_set_add(int set, int fd, short events, uint64_t token)
{
	struct epoll_event event = {
		.events = events == POLLOUT ? EPOLLOUT : EPOLLIN,
		.data.u64 = token,
	};

	if (epoll_ctl(set, EPOLL_CTL_ADD, fd, &event) < 0)
		return gb_system_error(errno, "epoll cannot watch descriptor %d", fd);
	return 0;
}

void gb_poll_set_remove(int set, int fd)
{
	epoll_ctl(set, EPOLL_CTL_DEL, fd, NULL);
}

int gb_poll_set_wait(int set, int timeout, struct gb_waiter_event events[GB_WAITER_EVENTS])
{
	struct epoll_event ready[GB_WAITER_EVENTS];
	const int count = epoll_wait(set, ready, GB_WAITER_EVENTS, timeout);

	if (count < 0)
		return errno == EINTR ? 0 : gb_system_error(errno, "epoll_wait");

	for (int i = 0; i < count; i++)
		events[i] = (struct gb_waiter_event){ .token = ready[i].data.u64 };
	return count;
}
