/* SPDX-License-Identifier: MIT */
/*
 * The unit of ordering. It outlives its buffers while claims need it, and all imports of
 * one kernel object have the same one. It holds no memory: views do.
 */
#ifndef GB_BACKING_H
#define GB_BACKING_H

#include "api/state.h"

/* The claim that stands for all open CPU accesses of one kind. */
struct gb_hold {
	struct gb_job job;
	struct gb_claim claim;
	size_t users;
};

/* What only the backing of a shared, imported or wrapped buffer has. */
struct gb_share {
	struct gb_tree node; /* in the device's table, while `listed` */
	struct gb_backing *backing;
	struct gb_object *object; /* NULL if it is wrapped */
	bool listed;
	bool visible; /* others can see what we write */
	struct gb_list snapshots[GB_ACCESS_COUNT];
	struct gb_hold holds[GB_ACCESS_COUNT];
};

/* A waiting request that reports failures. Its key is its sequence number. */
struct gb_listener {
	struct gb_tree node;
	const char *failure;
};

struct gb_backing {
	struct gb_order order;
	struct gb_history history;
	struct gb_share *share; /* NULL: it is a chunk of a slab */
	unsigned int references;
	unsigned int buffers; /* those that are not destroyed */
	unsigned int moving_work;
	size_t stalls[GB_ACCESS_COUNT]; /* claims whose end is up to another party */
	size_t requests;
	size_t promises; /* points that wait for it */
	size_t descriptors; /* of its fences */
	struct gb_list gates[GB_ACCESS_COUNT]; /* oldest first */
	struct gb_tree *listeners;
	const char *failure; /* for the next request */
	bool is_pruning;
	struct gb_job pruning;
};

/* Both give one reference, or NULL with a message. The second takes one to the object. */
struct gb_backing *gb_backing_create(struct gembuf_device *device);
struct gb_backing *gb_backing_create_shared(struct gembuf_device *device, struct gb_object *object);
void gb_backing_unref(struct gembuf_device *device, struct gb_backing *backing);

/* Lets imports of the file find the backing. */
void gb_backing_list(struct gembuf_device *device, struct gb_backing *backing,
		     const struct gb_file *file);
struct gb_backing *gb_backing_find(struct gembuf_device *device, const struct gb_file *file);

/* If it has no buffer left, drops the work and gates that nobody can observe any more. */
void gb_backing_prune(struct gembuf_device *device, struct gb_backing *backing);

/* Has the first request after that sequence number report -EIO, for the reason. */
void gb_backing_fail(struct gb_backing *backing, uint64_t sequence, const char *reason);

/* Whether a new claim would wait for another party. */
static inline bool gb_backing_is_stalled(const struct gb_backing *backing, enum gb_access access)
{
	return backing->stalls[GB_WRITE] > 0 ||
	       (access == GB_WRITE && backing->stalls[GB_READ] > 0);
}

static inline struct gb_backing *gb_claim_backing(const struct gb_claim *claim)
{
	return GB_CONTAINER_OF(claim->order, struct gb_backing, order);
}

#endif
