/* SPDX-License-Identifier: MIT */
/* A foreign fence in a backing's order: a claim that goes when the fence signals. */
#ifndef GB_GATE_H
#define GB_GATE_H

#include "core/backing.h"

struct gb_gate {
	struct gb_claim claim;
	struct gb_backing *backing;
	struct gb_list link; /* among the device's gates */

	/* Either a descriptor, */
	struct gb_watch watch;
	/* or a point. */
	struct gembuf_timeline *timeline;
	struct gb_list timeline_link;
	uint64_t point;
};

/* `access` is the other party's. Neither adds a gate for what has already signalled. */
int gb_gate_add_fence(struct gembuf_device *device, struct gb_backing *backing,
		      enum gb_access access, int fd);
int gb_gate_add_point(struct gembuf_device *device, struct gb_backing *backing,
		      enum gb_access access, struct gembuf_timeline *timeline, uint64_t point);

void gb_gate_remove(struct gembuf_device *device, struct gb_gate *gate);
void gb_gates_drop_all(struct gembuf_device *device);

/* Notices, before the waiter does, that the fences at the head of the order have signalled. */
void gb_gates_refresh(struct gembuf_device *device, struct gb_backing *backing);

bool gb_gate_has_kernel_fence(const struct gb_gate *gate);
/* Adds the gate's fence as in gb_sync_file_merge(). -EAGAIN if it has no kernel fence. */
int gb_gate_merge_into(const struct gb_gate *gate, int *merged);

static inline struct gb_gate *gb_gate_from_claim(struct gb_claim *claim)
{
	return GB_CONTAINER_OF(claim, struct gb_gate, claim);
}

#endif
