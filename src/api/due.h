/* SPDX-License-Identifier: MIT */
/* The callbacks that are due, and the descriptor that says so. */
#ifndef GB_DUE_H
#define GB_DUE_H

#include "util/list.h"

struct gembuf_device;

struct gb_notice {
	struct gb_list link;
	/* Unlocks for the callback. False if there was none after all. */
	bool (*deliver)(struct gembuf_device *device, struct gb_notice *notice);
	uint64_t sequence; /* its place among the device's calls */
	uint64_t ticket; /* its place among the due */
};

/* A callback that has not returned. */
struct gb_delivery {
	struct gb_list link;
	pthread_t thread;
	uint64_t sequence;
};

struct gb_due {
	struct gb_list notices;
	struct gb_list closing; /* those that must not overtake an earlier call's callback */
	struct gb_list deliveries;
	uint64_t last_ticket;
	uint64_t round_sequence; /* of the last call before the latest dispatch */
	uint64_t awaited; /* the last serial that a callback waits for */
	unsigned int sleepers;
	int fd;
	bool fd_in_use; /* until someone asks for it, it costs no system call */
	bool fd_signalled;
	bool loss_is_news;
	bool in_any_order; /* teardown cannot wait for a callback, which may be waiting for it */
};

int gb_due_init(struct gb_due *due);

void gb_due_add(struct gb_due *due, struct gb_notice *notice);
void gb_due_add_closing(struct gb_due *due, struct gb_notice *notice);
/* Lets the notice of a call that came before the running dispatch report in it. */
void gb_due_add_late(struct gb_due *due, struct gb_notice *notice);
/* Wakes the event loop, so that dispatch can report the loss. */
void gb_due_announce_loss(struct gb_due *due);

/* The oldest that this thread may deliver, if its ticket is no later. */
struct gb_notice *gb_due_next(const struct gb_due *due, uint64_t last_ticket);
/* Makes the descriptor readable if some thread's dispatch has something to do. */
void gb_due_signal_fd(struct gb_due *due);
/* Leaves the descriptor readable only then. */
void gb_due_update_fd(struct gb_due *due);

#endif
