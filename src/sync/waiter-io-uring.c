/* SPDX-License-Identifier: MIT */
/*
 * One-shot polls on a ring that only the waiter's thread drives: completions run
 * as task work on whoever submitted them. Other threads mark a slot as changed
 * and wake it.
 */
#include <errno.h>
#include <liburing.h>
#include <poll.h>
#include <stdlib.h>

#include "sync/waiter.h"
#include "util/error.h"
#include "util/util.h"

#define RING_ENTRIES 128
/*
 * The kernel finds a poll to cancel by walking one of a few lists, and polls are armed
 * under the host's lock. So the ring holds only so many.
 */
#define RING_WATCHES 128

struct ring_waiter {
	struct io_uring ring;
	uint32_t first_changed;
	bool wake_is_armed;
	bool wake_is_sent;
	bool is_behind; /* changes are left over, so the next wait must not sleep */
};

/* Only called where the queue is known to have room. */
static void queue_poll(struct ring_waiter *self, int fd, short events, uint64_t token)
{
	struct io_uring_sqe *entry = io_uring_get_sqe(&self->ring);

	io_uring_prep_poll_add(entry, fd, (unsigned int)events);
	io_uring_sqe_set_data64(entry, token);
}

static void queue_removal(struct ring_waiter *self, uint64_t token)
{
	struct io_uring_sqe *entry = io_uring_get_sqe(&self->ring);

	io_uring_prep_poll_remove(entry, token);
	io_uring_sqe_set_data64(entry, GB_IGNORED_TOKEN);
}

static bool make_room(struct ring_waiter *self)
{
	if (io_uring_sq_space_left(&self->ring) < 2)
		io_uring_submit(&self->ring);
	return io_uring_sq_space_left(&self->ring) >= 2;
}

static void mark_changed(struct gb_waiter *waiter, uint32_t index)
{
	struct ring_waiter *self = waiter->state;
	struct gb_watch_slot *slot = &waiter->slots[index];

	if (slot->changed)
		return;

	slot->changed = true;
	slot->next_changed = self->first_changed;
	self->first_changed = index;
}

static void request_change(struct gb_waiter *waiter, uint32_t index)
{
	struct ring_waiter *self = waiter->state;

	mark_changed(waiter, index);
	if (!self->wake_is_sent) {
		self->wake_is_sent = true;
		gb_eventfd_signal(waiter->wake_fd);
	}
}

static int ring_add(struct gb_waiter *waiter, uint32_t index)
{
	request_change(waiter, index);
	return 0;
}

static void ring_remove(struct gb_waiter *waiter, uint32_t index)
{
	/* A poll holds its file open, so one that is armed must be cancelled. */
	if (waiter->slots[index].armed_token)
		request_change(waiter, index);
}

static void ring_reaped(struct gb_waiter *waiter, uint64_t token)
{
	struct ring_waiter *self = waiter->state;
	const uint32_t index = gb_token_slot(token);

	if (token == GB_WAKE_TOKEN) {
		self->wake_is_armed = false;
		self->wake_is_sent = false;
	} else if (token != GB_IGNORED_TOKEN && waiter->slots[index].armed_token == token) {
		waiter->slots[index].armed_token = 0;
		mark_changed(waiter, index);
	}
}

static void apply_change(struct ring_waiter *self, struct gb_watch_slot *slot)
{
	const uint64_t wanted = slot->watch && !slot->overflows ? slot->token : 0;

	if (slot->armed_token == wanted)
		return;
	if (slot->armed_token)
		queue_removal(self, slot->armed_token);
	if (wanted)
		queue_poll(self, slot->watch->fd, slot->watch->events, wanted);
	slot->armed_token = wanted;
}

static void ring_rearm(struct gb_waiter *waiter)
{
	struct ring_waiter *self = waiter->state;

	if (!self->wake_is_armed && make_room(self)) {
		queue_poll(self, waiter->wake_fd, POLLIN, GB_WAKE_TOKEN);
		self->wake_is_armed = true;
	}

	while (self->first_changed != GB_NO_SLOT && make_room(self)) {
		struct gb_watch_slot *slot = &waiter->slots[self->first_changed];

		self->first_changed = slot->next_changed;
		slot->changed = false;
		apply_change(self, slot);
	}
	self->is_behind = self->first_changed != GB_NO_SLOT || !self->wake_is_armed;

	/* Now, while the lock keeps the descriptors open. What is refused goes with the wait. */
	io_uring_submit(&self->ring);
}

static int ring_wait(struct gb_waiter *waiter, struct gb_waiter_event events[GB_WAITER_EVENTS])
{
	struct ring_waiter *self = waiter->state;
	struct io_uring_cqe *completions[GB_WAITER_EVENTS];
	const int result = io_uring_submit_and_wait(&self->ring, self->is_behind ? 0 : 1);
	unsigned int count;

	/* EBUSY: the completion queue has overflowed, and reaping is the cure. */
	if (result == -EAGAIN || result == -ENOMEM)
		gb_back_off();
	else if (result < 0 && result != -EINTR && result != -EBUSY)
		return gb_system_error(-result, "io_uring_enter");

	count = io_uring_peek_batch_cqe(&self->ring, completions, GB_WAITER_EVENTS);
	for (unsigned int i = 0; i < count; i++) {
		events[i].token = io_uring_cqe_get_data64(completions[i]);
		events[i].error = completions[i]->res < 0 ? -completions[i]->res : 0;
	}
	io_uring_cq_advance(&self->ring, count);
	return (int)count;
}

static void ring_close(struct gb_waiter *waiter)
{
	struct ring_waiter *self = waiter->state;

	io_uring_queue_exit(&self->ring);
}

static int start_ring(struct gb_waiter *waiter)
{
	struct ring_waiter *self = waiter->state;
	int result;

	if (!(self->ring.features & IORING_FEAT_NODROP))
		return gb_error(EOPNOTSUPP, "io_uring can drop completions before Linux 5.5");

	/* A seccomp filter may allow the set-up and refuse this. */
	queue_poll(self, waiter->wake_fd, POLLIN, GB_WAKE_TOKEN);
	do {
		result = io_uring_submit(&self->ring);
	} while (result == -EINTR);
	self->wake_is_armed = true;
	return result < 0 ? gb_system_error(-result, "io_uring_enter") : 0;
}

static int ring_open(struct gb_waiter *waiter)
{
	struct ring_waiter *self = calloc(1, sizeof(*self));
	int result;

	if (!self)
		return gb_error(ENOMEM, "out of memory for a waiter");

	waiter->state = self;
	self->first_changed = GB_NO_SLOT;
	result = io_uring_queue_init(RING_ENTRIES, &self->ring, 0);
	if (result == -EPERM)
		return gb_system_error(
			EPERM, "io_uring is forbidden by seccomp or kernel.io_uring_disabled");
	if (result < 0)
		return gb_system_error(-result, "cannot set up io_uring");

	result = start_ring(waiter);
	if (result < 0)
		ring_close(waiter);
	return result;
}

const struct gb_waiter_ops gb_waiter_io_uring = {
	.name = "io_uring",
	.capacity = RING_WATCHES,
	.open = ring_open,
	.close = ring_close,
	.add = ring_add,
	.remove = ring_remove,
	.reaped = ring_reaped,
	.rearm = ring_rearm,
	.wait = ring_wait,
};
