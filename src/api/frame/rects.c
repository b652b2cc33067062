/* SPDX-License-Identifier: MIT */
/* write_frame and copy_frame: a blit between equal frames, which refuses where blit clips. */
#include <inttypes.h>

#include "api/frame/layout.h"
#include "api/frame/perform.h"

struct layouts {
	struct gembuf_layout source;
	struct gembuf_layout destination;
};

/* `available` is how many bytes the source frame may take. */
static int check_frames(struct gembuf_queue *queue, struct layouts *checked,
			const struct gembuf_layout *source, uint64_t available,
			const struct gembuf_layout *destination)
{
	int error = gb_layout_check(source, &checked->source);

	if (!error)
		error = gb_layout_check(destination, &checked->destination);
	if (!error)
		error = queue ? gb_device_probe(queue->device) : gb_null_error("queue");
	if (error)
		return error;

	if (checked->source.size > available)
		return gb_error(ERANGE,
				"a frame of %" PRIu64 " bytes leaves the data of %" PRIu64 " bytes",
				checked->source.size, available);
	if (source->format != destination->format || source->width != destination->width ||
	    source->height != destination->height)
		return gb_error(EINVAL,
				"the source is a %" PRIu32 "x%" PRIu32
				" %s frame and the destination a %" PRIu32 "x%" PRIu32 " %s frame",
				source->width, source->height, GB_FOURCC_TEXT(source->format),
				destination->width, destination->height,
				GB_FOURCC_TEXT(destination->format));
	return 0;
}

static int check_buffer(const struct gembuf_buffer *buffer, const struct gembuf_layout *layout,
			const char *role)
{
	if (!buffer)
		return gb_error(EINVAL, "the %s is NULL", role);
	if (layout->size > gembuf_buffer_get_size(buffer))
		return gb_error(EINVAL,
				"a frame of %" PRIu64 " bytes leaves the %s of %" PRIu64 " bytes",
				layout->size, role, gembuf_buffer_get_size(buffer));
	return 0;
}

static int add_rects(struct gb_move *move, const struct gembuf_layout *layout,
		     const struct gembuf_rect *rects, size_t count)
{
	int error;

	if (!rects && count > 0)
		return gb_error(EINVAL, "the %zu rectangles are NULL", count);
	if (!rects)
		return gb_move_add_boxes(move, NULL, 0);

	error = gb_areas_reserve(&move->pixels, count);
	for (size_t i = 0; !error && i < count; i++) {
		const struct gembuf_rect rect = rects[i];

		error = gb_rect_check(&rect, layout);
		if (!error && rect.width > 0 && rect.height > 0)
			error = gb_areas_add(&move->pixels,
					     (struct gb_area){ rect.x, rect.y, rect.x + rect.width,
							       rect.y + rect.height });
	}
	return error;
}

static int move_rects(struct gembuf_queue *queue, const struct layouts *layouts,
		      struct gembuf_buffer *source, const void *data,
		      struct gembuf_buffer *destination, const struct gembuf_rect *rects,
		      size_t count)
{
	const struct gb_format *format;
	struct gembuf_frame from;
	struct gembuf_frame to;
	struct gb_move move;
	int error = gb_format_find(layouts->source.format, &format);

	if (error)
		return error;
	gb_frame_from_layout(&layouts->source, source, (void *)data, &from);
	gb_frame_from_layout(&layouts->destination, destination, NULL, &to);
	gb_move_init(&move, format->shape, &from, &to, 0, 0);
	error = add_rects(&move, &layouts->source, rects, count);
	if (!error)
		error = gb_move_perform(queue->device, &move, GB_OVERLAP_REFUSED);
	gb_areas_release(&move.pixels);
	return error;
}

GB_EXPORT int gembuf_queue_write_frame(struct gembuf_queue *queue, struct gembuf_buffer *buffer,
				       const struct gembuf_layout *layout, const void *data,
				       size_t size, const struct gembuf_layout *data_layout,
				       const struct gembuf_rect *rects, size_t count)
{
	struct layouts checked;
	int error = check_frames(queue, &checked, data_layout, size, layout);

	if (!error)
		error = check_buffer(buffer, &checked.destination, "buffer");
	if (!error && !data)
		error = gb_null_error("data");
	return error ? error : move_rects(queue, &checked, NULL, data, buffer, rects, count);
}

GB_EXPORT int gembuf_queue_copy_frame(struct gembuf_queue *queue, struct gembuf_buffer *source,
				      const struct gembuf_layout *source_layout,
				      struct gembuf_buffer *destination,
				      const struct gembuf_layout *destination_layout,
				      const struct gembuf_rect *rects, size_t count)
{
	struct layouts checked;
	int error = check_frames(queue, &checked, source_layout, UINT64_MAX, destination_layout);

	if (!error)
		error = check_buffer(source, &checked.source, "source");
	if (!error)
		error = check_buffer(destination, &checked.destination, "destination");
	return error ? error : move_rects(queue, &checked, source, NULL, destination, rects, count);
}
