/* SPDX-License-Identifier: MIT */
/* A buffer's bytes. Whoever can still touch them holds a reference: the buffer, and its work. */
#ifndef GB_VIEW_H
#define GB_VIEW_H

#include "api/backing.h"

/* Something that is kept with a view. It is told, and leaves the list, before the view goes. */
struct gb_dependent {
	void (*lose_view)(struct gembuf_device *device, struct gb_dependent *dependent);
	struct gb_list link;
};

struct gb_view {
	struct gb_span span;
	struct gb_backing *backing;
	uint64_t size;
	unsigned int references;
	struct gb_list uses; /* by unfinished work */
	struct gb_fence unused; /* signalled when the last of those ends */
	struct gb_list dependents; /* its images */
	struct gb_chunk chunk; /* of a private buffer */
	struct gb_notice *farewell; /* due once nothing touches the bytes any more */

	/* The wait for the engine after the last reference. */
	struct gb_job retirement;
	struct gb_claim retirement_claim;
};

/* Takes the caller's references to the backing and the memory, on failure too. */
int gb_view_create(struct gembuf_device *device, struct gb_backing *backing,
		   struct gb_memory *memory, uint64_t offset, uint64_t size, struct gb_view **out);
/* A chunk of a slab, which may have stale bytes. May unlock for a while. */
int gb_view_create_private(struct gembuf_device *device, uint64_t size, enum gb_placement placement,
			   struct gb_view **out);
/* The last reference frees it, once the engine is done with it. */
void gb_view_unref(struct gembuf_device *device, struct gb_view *view);

/*
 * Past this many doomed bytes, new buffers wait. One buffer counts for a quarter at most, so that
 * a single large one holds up nobody.
 */
#define GB_DOOMED_LIMIT (64 * GB_MIB)

/* Keeps what waits for work, the engine or the reaper within bounds. May unlock for a while. */
int gb_views_limit_retired(struct gembuf_device *device);

/* Cache maintenance, which unlocks unless there is none. The caller holds a reference. */
struct gb_bracket gb_view_begin_access(struct gembuf_device *device, const struct gb_view *view,
				       enum gb_access access, struct gb_extent range);
void gb_view_end_access(struct gembuf_device *device, const struct gb_view *view,
			struct gb_bracket bracket);

/*
 * For a new view that the CPU sees, and nobody else yet: zeroes it now, unlocking for that,
 * unless it can be done briefly at its first use.
 */
void gb_view_zero_new(struct gembuf_device *device, struct gb_view *view);

static inline struct gb_view *gb_view_ref(struct gb_view *view)
{
	view->references++;
	return view;
}

static inline uint8_t *gb_view_pointer(const struct gb_view *view)
{
	return gb_span_place(&view->span).base;
}

#endif
