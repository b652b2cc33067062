/* SPDX-License-Identifier: MIT */
#include "api/frame/perform.h"

static const struct gb_span *stand_in(const struct gb_move *move, enum gb_access side, size_t plane)
{
	return move->stand_ins[side] ? move->stand_ins[side][plane] : NULL;
}

/* Planes that go between the same two places share a part. Returns how many there are. */
static size_t make_parts(const struct gb_move *move, const struct gb_plane_regions *regions,
			 struct gb_call_part *parts)
{
	const struct gembuf_region *next = regions->items;
	struct gb_call_part *part = NULL;
	size_t count = 0;

	for (size_t i = 0; i < move->shape->plane_count; i++) {
		const struct gembuf_plane *from = &move->source->planes[i];
		const struct gb_call_part places = {
			.destination = move->destination->planes[i].buffer,
			.source = from->buffer,
			.data = from->buffer ? NULL : from->data,
			.regions = next,
			.stand_ins = { stand_in(move, GB_READ, i), stand_in(move, GB_WRITE, i) },
		};

		if (!part || part->destination != places.destination ||
		    part->source != places.source || part->data != places.data ||
		    move->stand_ins[GB_READ] || move->stand_ins[GB_WRITE]) {
			part = &parts[count++];
			*part = places;
		}
		part->region_count += regions->counts[i];
		part->size += regions->sizes[i];
		next += regions->counts[i];
	}
	return count;
}

static int check_part(const struct gembuf_device *device, const struct gb_call_part *part,
		      enum gb_overlap overlap)
{
	int error = 0;

	if (part->source && overlap == GB_OVERLAP_REFUSED)
		return gb_call_check_pair(device, part->source, part->destination);
	if (part->source)
		error = gb_call_check_buffer(device, part->source, GEMBUF_USAGE_COPY_SRC);
	return error ? error :
		       gb_call_check_buffer(device, part->destination, GEMBUF_USAGE_COPY_DST);
}

int gb_move_perform(struct gembuf_device *device, struct gb_move *move, enum gb_overlap overlap)
{
	struct gb_call_part parts[GEMBUF_MAX_PLANES];
	struct gb_call call = { .parts = parts, .read_first = overlap == GB_OVERLAP_READ_FIRST };
	struct gb_plane_regions regions;
	int error = gb_move_make_regions(move, &regions);

	if (error)
		return error;
	call.part_count = make_parts(move, &regions, parts);
	call.disjoint = regions.disjoint;

	error = gb_device_enter(device);
	for (size_t i = 0; !error && i < call.part_count; i++)
		error = check_part(device, &parts[i], overlap);
	if (!error)
		error = gb_call_perform(device, &call);
	gb_device_unlock(device);

	gb_plane_regions_release(&regions);
	return error;
}
