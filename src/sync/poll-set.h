/* SPDX-License-Identifier: MIT */
/* An epoll instance, in which adding or removing a descriptor takes constant time. */
#ifndef GB_POLL_SET_H
#define GB_POLL_SET_H

#include <stdint.h>

#define GB_WAITER_EVENTS 64

struct gb_waiter_event {
	uint64_t token;
	int error; /* 0, or a positive errno */
};

/* Returns its descriptor, which is readable while any member has its events. */
int gb_poll_set_create(void);
int gb_poll_set_add(int set, int fd, short events, uint64_t token);
void gb_poll_set_remove(int set, int fd);
/* Returns the number of events, which may be 0. The timeout is 0 or -1. */
int gb_poll_set_wait(int set, int timeout, struct gb_waiter_event events[GB_WAITER_EVENTS]);

#endif
