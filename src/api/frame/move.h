/* SPDX-License-Identifier: MIT */
/* From damage to regions of bytes, between frames that have been checked. Needs no lock. */
#ifndef GB_MOVE_H
#define GB_MOVE_H

#include "api/frame/areas.h"
#include "api/frame/format.h"
#include "util/rows.h"

struct gb_span;

/* Which pixels go where. */
struct gb_move {
	const struct gb_shape *shape;
	const struct gembuf_frame *source;
	const struct gembuf_frame *destination;
	/* Where the source's corner lands. No block of the first plane is split by it. */
	int32_t x;
	int32_t y;
	/* In the destination, and within both frames. They may overlap until they are merged. */
	struct gb_areas pixels;
	/* For a source or a destination that is an image: those of its planes. */
	const struct gb_span *const *stand_ins[GB_ACCESS_COUNT];
};

/* The regions of each plane of a move between linear frames, one plane after another. */
struct gb_plane_regions {
	struct gembuf_region *items;
	size_t counts[GEMBUF_MAX_PLANES];
	uint64_t sizes[GEMBUF_MAX_PLANES];
	bool disjoint;
	struct gembuf_region few[GB_FEW_AREAS];
};

/* Starts with no pixels. The caller owes a gb_areas_release() of them. */
static inline void gb_move_init(struct gb_move *move, const struct gb_shape *shape,
				const struct gembuf_frame *source,
				const struct gembuf_frame *destination, int32_t x, int32_t y)
{
	move->shape = shape;
	move->source = source;
	move->destination = destination;
	move->x = x;
	move->y = y;
	move->stand_ins[GB_READ] = NULL;
	move->stand_ins[GB_WRITE] = NULL;
	gb_areas_init(&move->pixels);
}

/* Adds what both frames have of the boxes, or of the whole source for NULL. -ENOMEM. */
int gb_move_add_boxes(struct gb_move *move, const struct gembuf_box *boxes, size_t count);

/* Merges the move's pixels. After 0 the caller owes a gb_plane_regions_release(). -ENOMEM. */
int gb_move_make_regions(struct gb_move *move, struct gb_plane_regions *regions);

void gb_plane_regions_release(struct gb_plane_regions *regions);

#endif
