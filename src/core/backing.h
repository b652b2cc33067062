/* SPDX-License-Identifier: MIT */
/*
 * The storage behind a buffer, and the unit of ordering. It outlives its buffers
 * while work needs it, and all imports of one kernel object have the same one.
 */
#ifndef GB_BACKING_H
#define GB_BACKING_H

#include "core/device.h"
#include "core/implicit.h"
#include "core/order.h"

/* What only a backing with a kernel object of its own has. */
struct gb_share {
	struct gb_list link; /* in the device's table, once others can see the object */
	struct gb_backing *backing;
	uint64_t filesystem;
	uint64_t inode;
	struct gb_list views; /* memories that start at the object's start */
	struct gb_implicit_wait implicit[GB_ACCESS_COUNT];
};

struct gb_backing {
	struct gb_order order;
	uint64_t serials[GB_ACCESS_COUNT]; /* the last submission that reads, or writes, it */
	unsigned int running_jobs;
	unsigned int references;
	unsigned int buffers; /* those that are not destroyed */
	unsigned int promises; /* points that it has yet to signal */
	bool needs_zeroing;
	bool fence_failed;
	uint64_t size;
	uint64_t parked_bytes;
	struct gb_share *share; /* NULL: it is a chunk of a slab */
	struct gb_chunk chunk;
	struct gb_hazards hazards;
	struct gb_hook retirement;
	struct gb_list orphan_link;
};

/* These two start with one reference. Private storage is zeroed when it is first used. */
int gb_backing_create_private(struct gembuf_device *device, uint64_t size,
			      enum gb_placement placement, struct gb_span *out);
/* The caller adds the first view. */
int gb_backing_create_shared(struct gembuf_device *device, uint64_t size, struct gb_backing **out);

/* The last reference frees it, once the engine is done with it. */
void gb_backing_unref(struct gembuf_device *device, struct gb_backing *backing);
/* Drops a buffer's reference. */
void gb_backing_leave(struct gembuf_device *device, struct gb_backing *backing);
/* Removes a claim, and drops the reference that went with it. */
void gb_backing_release_claim(struct gembuf_device *device, struct gb_backing *backing,
			      struct gb_claim *claim);

/* Drops the work and gates that nobody can observe any more, from backings without a buffer. */
void gb_backing_prune_later(struct gembuf_device *device, struct gb_backing *backing);
void gb_backings_prune(struct gembuf_device *device);
/* Keeps the storage that waits for the engine within bounds. May unlock for a while. */
int gb_backings_limit_retired(struct gembuf_device *device);

/* The last submission that conflicts with the access. */
static inline uint64_t gb_backing_serial(const struct gb_backing *backing, enum gb_access access)
{
	if (access == GB_READ)
		return backing->serials[GB_WRITE];
	return gb_max(backing->serials[GB_READ], backing->serials[GB_WRITE]);
}

#endif
