/* SPDX-License-Identifier: MIT */
/* Blit: its rules, then its geometry without the lock, then one operation. */
#include "api/frame/perform.h"
#include "api/frame/tiled.h"

static int check_damage(const struct gembuf_box *damage, size_t count)
{
	if (!damage && count > 0)
		return gb_error(EINVAL, "the %zu boxes are NULL", count);
	if (count > GEMBUF_MAX_DAMAGE_BOXES)
		return gb_error(
			EINVAL,
			"%zu boxes are over the %d that a blit takes; pass their bounding box",
			count, GEMBUF_MAX_DAMAGE_BOXES);
	return 0;
}

static int perform_through_images(struct gembuf_device *device, struct gb_move *move,
				  struct gb_frame *source, struct gb_frame *destination)
{
	struct gb_frame *const frames[GB_ACCESS_COUNT] = { source, destination };
	struct gb_tiled tiled[GB_ACCESS_COUNT] = { 0 };
	int error = 0;

	for (enum gb_access side = 0; !error && side < GB_ACCESS_COUNT; side++) {
		if (gb_tiled_is_wanted(device, frames[side]))
			error = gb_tiled_open(device, frames[side], side, &tiled[side]);
		move->stand_ins[side] = tiled[side].image ? tiled[side].spans : NULL;
	}
	if (!error)
		error = gb_move_perform(device, move, GB_OVERLAP_READ_FIRST);

	for (enum gb_access side = 0; side < GB_ACCESS_COUNT; side++) {
		move->stand_ins[side] = NULL;
		gb_tiled_close(device, &tiled[side]);
	}
	return error;
}

GB_EXPORT int gembuf_queue_blit(struct gembuf_queue *queue, const struct gembuf_frame *source,
				const struct gembuf_frame *destination, int32_t x, int32_t y,
				const struct gembuf_box *damage, size_t count)
{
	struct gb_frame from;
	struct gb_frame to;
	struct gb_move move;
	int error;

	if (!queue)
		return gb_null_error("queue");

	error = gb_frame_check(source, GB_READ, &from);
	if (!error)
		error = gb_frame_check(destination, GB_WRITE, &to);
	if (!error)
		error = gb_frames_check_pair(&from, &to, x, y);
	if (!error)
		error = check_damage(damage, count);
	if (error)
		return gb_refuse_unless_lost(queue->device, error);

	gb_move_init(&move, from.format->shape, &from.given, &to.given, x, y);
	error = gb_move_add_boxes(&move, damage, count);
	if (!error &&
	    (gb_tiled_is_wanted(queue->device, &from) || gb_tiled_is_wanted(queue->device, &to)))
		error = perform_through_images(queue->device, &move, &from, &to);
	else if (!error)
		error = gb_move_perform(queue->device, &move, GB_OVERLAP_READ_FIRST);
	gb_areas_release(&move.pixels);
	return error;
}

GB_EXPORT int gembuf_device_get_modifiers(struct gembuf_device *device, uint32_t format,
					  uint32_t access, uint64_t *modifiers, size_t capacity)
{
	const struct gb_format *known;
	struct gb_engine *engine;
	int tiled = 0;
	int error = device ? gb_device_probe(device) : gb_null_error("device");

	if (!error)
		error = gb_check_access(access);
	if (!error && !modifiers && capacity > 0)
		error = gb_null_error("modifiers");
	if (error)
		return error;

	if (gb_format_find(format, &known) < 0)
		return 0;

	engine = device->parts.engine;
	if (engine->ops->list_modifiers)
		tiled = engine->ops->list_modifiers(engine, format, gb_to_access(access),
						    capacity > 0 ? modifiers + 1 : NULL,
						    capacity > 0 ? capacity - 1 : 0);
	if (tiled < 0)
		return tiled;
	if (capacity > 0)
		modifiers[0] = DRM_FORMAT_MOD_LINEAR;
	return 1 + tiled;
}
