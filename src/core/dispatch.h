/* SPDX-License-Identifier: MIT */
/* The requests that are due, the descriptor that says so, and the running of callbacks. */
#ifndef GB_DISPATCH_H
#define GB_DISPATCH_H

#include "core/request.h"

struct gb_dispatcher {
	struct gb_list due;
	struct gb_list running; /* callbacks that have not returned */
	uint64_t last_ticket;
	uint64_t awaited; /* the last serial that a callback waits for */
	unsigned int sleepers;
	int fd;
	bool fd_in_use; /* until someone asks for it, it costs no system call */
	bool fd_signalled;
	bool loss_is_news;
};

int gb_dispatcher_init(struct gb_dispatcher *dispatcher);
void gb_dispatcher_add(struct gembuf_device *device, struct gb_request *request);
/* A callback waits for the serial. */
void gb_dispatcher_await(struct gembuf_device *device, uint64_t serial);
/* Wakes the event loop, so that dispatch can report the loss. */
void gb_dispatcher_announce_loss(struct gembuf_device *device);
/* Runs the callbacks of a lost device. Unlocks for each. */
void gb_dispatcher_run_last(struct gembuf_device *device);

#endif
