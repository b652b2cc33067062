/* SPDX-License-Identifier: MIT */
/* A foreign fence in a backing's order: a claim that goes when the fence signals. */
#ifndef GB_GATE_H
#define GB_GATE_H

#include "api/buffer.h"

struct gb_gate;

/* A descriptor, or a point. */
struct gb_gate_kind {
	/* Opens the gate if its fence has signalled, and says whether it did. */
	bool (*refresh)(struct gembuf_device *device, struct gb_gate *gate);
	bool (*has_kernel_fence)(const struct gb_gate *gate);
	/* Adds the fence as in gb_sync_file_merge(). -EAGAIN if it is pending and no kernel fence. */
	int (*merge_into)(const struct gb_gate *gate, int *merged);
	/* Lets go of the source. */
	void (*forget)(struct gembuf_device *device, struct gb_gate *gate);
};

struct gb_gate {
	struct gb_job job;
	struct gb_claim claim;
	const struct gb_gate_kind *kind;
	struct gembuf_buffer *buffer; /* NULL once that is destroyed */
	struct gb_list buffer_link;
	struct gb_list backing_link;
	bool counted; /* among the backing's requests */

	/* The kind's own. */
	void *source;
	struct gb_tree source_node;
};

/* The gate is not installed; until then only gb_gate_free() takes it. */
int gb_gate_create(struct gembuf_buffer *buffer, const struct gb_gate_kind *kind, bool counted,
		   struct gb_gate **out);
void gb_gate_free(struct gembuf_device *device, struct gb_gate *gate);
/* `access` is the other party's. */
void gb_gate_install(struct gb_gate *gate, enum gb_access access);
/* For a fence that has signalled, or that no longer matters. */
void gb_gate_open(struct gembuf_device *device, struct gb_gate *gate);

/* Notices the oldest fences that have signalled before the waiter does, and reacts. */
void gb_gates_refresh(struct gembuf_device *device, struct gb_backing *backing);
/* Whether a gate up to that sequence number conflicts with the access. */
bool gb_gates_precede(const struct gb_backing *backing, enum gb_access access, uint64_t sequence);
/* NULL if the claim is not a gate's. */
const struct gb_gate *gb_gate_from_claim(const struct gb_claim *claim);

#endif
