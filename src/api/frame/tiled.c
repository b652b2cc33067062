/* SPDX-License-Identifier: MIT */
#include "api/frame/tiled.h"

#include <drm_fourcc.h>
#include <inttypes.h>

#include "api/call.h"
#include "api/frame/layout.h"

static int blame_modifier(int error, uint32_t format, uint64_t modifier)
{
	gb_set_error("%s with modifier 0x%016" PRIx64 ": %s", GB_FOURCC_TEXT(format), modifier,
		     gembuf_last_error());
	return error;
}

/* Fills in all but the planes. */
static int describe(const struct gembuf_device *device, const struct gb_format *format,
		    const struct gembuf_frame *frame, struct gb_image_layout *out)
{
	const struct gb_engine_ops *engine = device->parts.engine->ops;
	const struct gb_shape *shape = format->shape;
	const struct gb_block *coarsest = &shape->blocks[shape->plane_count - 1];

	if (!engine->create_image)
		return gb_error(EOPNOTSUPP, "the %s engine copies only linear frames",
				engine->name);
	if (frame->width > INT32_MAX || frame->height > INT32_MAX)
		return gb_error(EOPNOTSUPP, "no image is as large as %" PRIu32 "x%" PRIu32,
				frame->width, frame->height);

	*out = (struct gb_image_layout){
		.format = format->fourcc,
		.width = (uint32_t)gb_round_up(frame->width, coarsest->width),
		.height = (uint32_t)gb_round_up(frame->height, coarsest->height),
		.modifier = frame->modifier,
		.plane_count = frame->plane_count,
		.format_plane_count = shape->plane_count,
	};
	for (size_t i = 0; i < shape->plane_count; i++) {
		const struct gb_block *block = &shape->blocks[i];

		out->blocks[i] = (struct gb_image_block){ block->bytes, block->width,
							  block->height };
	}
	return 0;
}

/* Only the driver knows how much more the tiles take, so the engine checks that. */
static int check_bounds(const struct gb_image_layout *layout, const struct gembuf_plane *plane,
			size_t index)
{
	const uint64_t size = plane->buffer->size;
	uint64_t row_bytes = 1;
	uint64_t rows = 1;

	if (index < layout->format_plane_count) {
		row_bytes = (uint64_t)gb_image_columns(layout, index) * layout->blocks[index].bytes;
		rows = gb_image_rows(layout, index);
		if (plane->pitch < (int64_t)row_bytes)
			return gb_error(EINVAL,
					"pitch %" PRId64
					" of plane %zu is under its row of %" PRIu64 " bytes",
					plane->pitch, index, row_bytes);
	}
	if (plane->pitch < 0 || plane->pitch > INT32_MAX ||
	    !gb_range_fits(plane->offset, (rows - 1) * (uint64_t)plane->pitch + row_bytes, size))
		return gb_error(EINVAL,
				"plane %zu, from offset %" PRIu64 " with pitch %" PRId64
				", leaves its buffer of %" PRIu64 " bytes",
				index, plane->offset, plane->pitch, size);
	return 0;
}

/* An auxiliary plane takes its place in the order through the plane whose dma-buf it shares. */
static int place_plane(struct gb_image_layout *layout, const struct gembuf_frame *frame,
		       struct gb_view *const *views, uint32_t index)
{
	const struct gb_view *view = views[index];
	struct gb_image_plane *plane = &layout->planes[index];
	struct gb_image_plane *home;

	while (views[plane->home]->backing != view->backing)
		plane->home++;
	if (plane->home >= layout->format_plane_count)
		return gb_error(EOPNOTSUPP, "auxiliary plane %" PRIu32 " has a dma-buf of its own",
				index);

	plane->offset = view->span.offset + frame->planes[index].offset;
	plane->pitch = (uint64_t)frame->planes[index].pitch;
	if (index < layout->format_plane_count)
		plane->memory = view->span.memory;
	home = &layout->planes[plane->home];
	home->end = gb_max(home->end, view->span.offset + view->size);
	return check_bounds(layout, &frame->planes[index], index);
}

static int check_listed(const struct gembuf_device *device, const struct gb_image_layout *layout,
			enum gb_access side)
{
	struct gb_engine *engine = device->parts.engine;

	return engine->ops->check_modifier(engine, layout->format, layout->modifier, side);
}

static int place_planes(const struct gembuf_device *device, const struct gembuf_frame *frame,
			enum gb_access side, struct gb_image_layout *layout, struct gb_view **views)
{
	const uint32_t usage = side == GB_READ ? GEMBUF_USAGE_COPY_SRC : GEMBUF_USAGE_COPY_DST;

	if (frame->plane_count < layout->format_plane_count ||
	    frame->plane_count > GEMBUF_MAX_PLANES)
		return gb_error(EINVAL, "%" PRIu32 " planes are not from %" PRIu32 " to %d",
				frame->plane_count, layout->format_plane_count, GEMBUF_MAX_PLANES);

	for (uint32_t i = 0; i < frame->plane_count; i++) {
		const struct gembuf_buffer *buffer = frame->planes[i].buffer;
		int error = buffer ? gb_call_check_buffer(device, buffer, usage) : 0;

		if (error)
			return error;
		if (!buffer || !buffer->view->backing->share ||
		    !buffer->view->span.memory->is_dmabuf)
			return gb_error(EOPNOTSUPP, "plane %" PRIu32 " is not in a dma-buf", i);

		views[i] = buffer->view;
		error = place_plane(layout, frame, views, i);
		if (error)
			return error;
	}
	return 0;
}

static void substitute(struct gembuf_frame *frame, const struct gb_image_layout *layout,
		       struct gb_tiled *tiled)
{
	frame->modifier = DRM_FORMAT_MOD_LINEAR;
	frame->plane_count = layout->format_plane_count;
	for (size_t i = 0; i < frame->plane_count; i++) {
		frame->planes[i].offset = 0;
		frame->planes[i].pitch = (int64_t)gb_image_pitch(layout, i);
		tiled->spans[i] = gb_image_span(tiled->image, i);
	}
}

static int open_image(struct gembuf_device *device, struct gb_frame *frame, enum gb_access side,
		      struct gb_tiled *out)
{
	struct gb_view *views[GEMBUF_MAX_PLANES];
	struct gb_image_layout layout;
	int error = describe(device, frame->format, &frame->given, &layout);

	if (error)
		return error;

	/* What is wrong with the planes matters only for a modifier that is listed. */
	error = place_planes(device, &frame->given, side, &layout, views);
	if (error)
		return check_listed(device, &layout, side) < 0 ? -EOPNOTSUPP : error;

	error = gb_image_borrow(device, &layout, views, side, &out->image);
	if (!error)
		substitute(&frame->given, &layout, out);
	gb_clean_up(device);
	return error;
}

int gb_tiled_open(struct gembuf_device *device, struct gb_frame *frame, enum gb_access side,
		  struct gb_tiled *out)
{
	const uint64_t modifier = frame->given.modifier;
	int error = gb_device_enter(device);

	if (error)
		return gb_device_leave(device, error);

	error = gb_device_leave(device, open_image(device, frame, side, out));
	if (!error || modifier == DRM_FORMAT_MOD_LINEAR)
		return 0;
	return blame_modifier(error, frame->given.format, modifier);
}

void gb_tiled_close(struct gembuf_device *device, const struct gb_tiled *tiled)
{
	if (!tiled->image)
		return;

	gb_device_lock(device);
	gb_image_give_back(device, tiled->image);
	gb_clean_up(device);
	gb_device_unlock(device);
}

static int compute_linear(struct gembuf_frame *frame, uint64_t *out_size)
{
	struct gembuf_layout layout;
	const int error = gembuf_layout_compute(frame->format, frame->modifier, frame->width,
						frame->height, 0, 0, &layout);

	if (error)
		return error;
	gb_frame_from_layout(&layout, NULL, NULL, frame);
	*out_size = layout.size;
	return 0;
}

static int compute_tiled(const struct gembuf_device *device, const struct gb_format *format,
			 struct gembuf_frame *frame, uint64_t *out_size)
{
	struct gb_engine *engine = device->parts.engine;
	struct gb_image_layout layout;
	int error = describe(device, format, frame, &layout);

	if (!error)
		error = engine->ops->lay_out_image(engine, &layout, out_size);
	if (error)
		return blame_modifier(error, frame->format, frame->modifier);

	frame->plane_count = layout.plane_count;
	for (size_t i = 0; i < layout.plane_count; i++) {
		frame->planes[i].offset = layout.planes[i].offset;
		frame->planes[i].pitch = (int64_t)layout.planes[i].pitch;
	}
	return 0;
}

GB_EXPORT int gembuf_device_compute_frame(struct gembuf_device *device, uint32_t format,
					  uint64_t modifier, uint32_t width, uint32_t height,
					  struct gembuf_frame *out, uint64_t *out_size)
{
	struct gembuf_frame frame = {
		.format = format,
		.width = width,
		.height = height,
		.modifier = modifier,
	};
	const struct gb_format *known;
	struct gembuf_layout measures;
	uint64_t size;
	int error = device ? gb_device_probe(device) : gb_null_error("device");

	if (!error && (!out || !out_size))
		error = gb_null_error("out and out_size");
	if (!error)
		error = gb_format_find(format, &known);
	if (!error)
		error = gb_layout_measure(known, width, height, &measures);
	if (!error)
		error = gb_modifier_is_tiled(modifier) ?
				compute_tiled(device, known, &frame, &size) :
				compute_linear(&frame, &size);
	if (error)
		return error;

	*out = frame;
	*out_size = size;
	return 0;
}
