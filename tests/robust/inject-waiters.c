/* SPDX-License-Identifier: MIT */
/* Stand-ins for epoll and io_uring. */
#include "inject.h"

#include <sys/epoll.h>

#include "harness.h"

static _Atomic uint64_t ring_overflows;

uint64_t inject_ring_overflows(void)
{
	return ring_overflows;
}

STAND_IN(epoll_create1);
STAND_IN(epoll_ctl);
STAND_IN(epoll_wait);

int injected_epoll_create1(int flags)
{
	if (inject_errno(CALL_DESCRIPTOR, "epoll_create1", EMFILE))
		return -1;
	return inject_check_descriptor("epoll_create1", epoll_create1(flags));
}

int injected_epoll_ctl(int fd, int operation, int target, struct epoll_event *event)
{
	if (operation == EPOLL_CTL_ADD && inject_errno(CALL_SYSTEM, "epoll_ctl", ENOSPC))
		return -1;
	return epoll_ctl(fd, operation, target, event);
}

int injected_epoll_wait(int fd, struct epoll_event *events, int count, int timeout)
{
	if (inject_errno(CALL_BLOCKING, "the waiter's wait", EINTR))
		return -1;
	return epoll_wait(fd, events, count, timeout);
}

#ifdef HAVE_IO_URING
#include <liburing.h>

STAND_IN(io_uring_queue_init);
STAND_IN(io_uring_submit);
STAND_IN(io_uring_submit_and_wait);
STAND_IN(io_uring_peek_batch_cqe);

int injected_io_uring_queue_init(unsigned int entries, struct io_uring *ring, unsigned int flags)
{
	const unsigned int fewer = pretence.ring_entries;
	const int code = inject_decide(CALL_DESCRIPTOR, "io_uring_queue_init", EMFILE);

	return code ? -code : io_uring_queue_init(fewer ? fewer : entries, ring, flags);
}

static int decide_to_enter(const char *name)
{
	const int code = inject_decide(CALL_BLOCKING, name, EINTR);

	return code ? code : inject_decide(CALL_SYSTEM, name, EAGAIN);
}

int injected_io_uring_submit(struct io_uring *ring)
{
	const int code = decide_to_enter("io_uring_submit");

	return code ? -code : io_uring_submit(ring);
}

int injected_io_uring_submit_and_wait(struct io_uring *ring, unsigned int count)
{
	const int code = decide_to_enter("the waiter's wait");

	return code ? -code : io_uring_submit_and_wait(ring, count);
}

unsigned int injected_io_uring_peek_batch_cqe(struct io_uring *ring, struct io_uring_cqe **entries,
					      unsigned int capacity)
{
	ring_overflows += io_uring_cq_has_overflow(ring);

	const unsigned int count = io_uring_peek_batch_cqe(ring, entries, capacity);

	for (unsigned int i = 0; i < count; i++) {
		const int code = inject_decide(CALL_SYSTEM, "an io_uring poll", ENOMEM);

		if (code)
			entries[i]->res = -code;
	}
	return count;
}
#endif
