/* SPDX-License-Identifier: MIT */
/* Rectangles of pixels, turned into one batch of regions of bytes. */
#include <errno.h>
#include <inttypes.h>
#include <stdlib.h>

#include "api/frame/layout.h"
#include "core/device.h"
#include "util/error.h"
#include "util/util.h"

/* Up to this many rectangles need no heap. */
#define FEW_RECTS 16
/* One for each plane; the only plane of packed 4:2:2 can take two. */
#define REGIONS_PER_RECT GEMBUF_MAX_PLANES

struct batch {
	struct gembuf_layout source;
	struct gembuf_layout destination;
	struct gembuf_region *regions;
	size_t count;
	struct gembuf_region few[FEW_RECTS * REGIONS_PER_RECT];
};

/* Bytes left to right of rows top to bottom in one plane; the ends are exclusive. */
struct area {
	size_t plane;
	uint64_t left;
	uint64_t right;
	uint64_t top;
	uint64_t bottom;
};

static uint64_t area_offset(const struct area *area, const struct gembuf_layout *layout)
{
	return layout->offsets[area->plane] + area->top * layout->pitches[area->plane] + area->left;
}

static void add_area(struct batch *batch, const struct area *area)
{
	batch->regions[batch->count++] = (struct gembuf_region){
		.source_offset = area_offset(area, &batch->source),
		.source_pitch = batch->source.pitches[area->plane],
		.destination_offset = area_offset(area, &batch->destination),
		.destination_pitch = batch->destination.pitches[area->plane],
		.row_bytes = area->right - area->left,
		.rows = area->bottom - area->top,
	};
}

static void add_column(struct batch *batch, struct area area, uint64_t byte)
{
	area.left = byte;
	area.right = byte + 1;
	add_area(batch, &area);
}

/*
 * Where a rectangle's edge splits a pair of pixels, leaves the outer pixel's luma out of the
 * area. If that strands a chroma byte beyond it, the byte becomes a column of its own.
 */
static void spare_outer_luma(struct batch *batch, enum gb_packing packing,
			     const struct gembuf_rect *rect, struct area *area)
{
	const bool splits_left = rect->x % 2 != 0;
	const bool splits_right = (rect->x + rect->width) % 2 != 0;

	if (splits_left && packing == GB_LUMA_FIRST)
		area->left += 1;
	if (splits_left && packing == GB_CHROMA_FIRST) {
		add_column(batch, *area, area->left);
		area->left += 2;
	}
	if (splits_right && packing == GB_CHROMA_FIRST)
		area->right -= 1;
	if (splits_right && packing == GB_LUMA_FIRST) {
		add_column(batch, *area, area->right - 1);
		area->right -= 2;
	}
}

static void add_rect(struct batch *batch, const struct gb_format *format,
		     const struct gembuf_rect *rect)
{
	if (rect->width == 0 || rect->height == 0)
		return;

	for (size_t plane = 0; plane < format->plane_count; plane++) {
		const struct gb_block *block = &format->blocks[plane];
		struct area area = {
			.plane = plane,
			.left = (uint64_t)(rect->x / block->width) * block->bytes,
			.right = gb_blocks_covering(rect->x + rect->width, block->width) *
				 block->bytes,
			.top = rect->y / block->height,
			.bottom = gb_blocks_covering(rect->y + rect->height, block->height),
		};

		spare_outer_luma(batch, format->packing, rect, &area);
		add_area(batch, &area);
	}
}

/* `available` is how many bytes the source frame may take. */
static int check_frames(struct gembuf_queue *queue, struct batch *batch,
			const struct gembuf_layout *source, uint64_t available,
			const struct gembuf_layout *destination)
{
	int error = gb_layout_check(source, &batch->source);

	if (!error)
		error = gb_layout_check(destination, &batch->destination);
	if (!error)
		error = queue ? gb_device_probe(queue->device) : gb_null_error("queue");
	if (error)
		return error;

	if (batch->source.size > available)
		return gb_error(ERANGE,
				"a frame of %" PRIu64 " bytes leaves the data of %" PRIu64 " bytes",
				batch->source.size, available);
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

/* On success the caller owes a free_regions(). */
static int make_regions(struct batch *batch, const struct gembuf_rect *rects, size_t count)
{
	const struct gb_format *format = gb_format_find(batch->source.format);
	const struct gembuf_rect whole = { 0, 0, batch->source.width, batch->source.height };

	if (!rects && count > 0)
		return gb_error(EINVAL, "the %zu rectangles are NULL", count);
	if (!rects) {
		rects = &whole;
		count = 1;
	}
	for (size_t i = 0; i < count; i++) {
		const int error = gb_rect_check(&rects[i], &batch->source);

		if (error)
			return error;
	}

	batch->count = 0;
	batch->regions = batch->few;
	if (count > FEW_RECTS)
		batch->regions = calloc(count, REGIONS_PER_RECT * sizeof(*batch->regions));
	if (!batch->regions)
		return gb_error(ENOMEM, "out of memory for %zu rectangles", count);

	for (size_t i = 0; i < count; i++)
		add_rect(batch, format, &rects[i]);
	return 0;
}

static void free_regions(struct batch *batch)
{
	if (batch->regions != batch->few)
		free(batch->regions);
}

GB_EXPORT int gembuf_queue_write_frame(struct gembuf_queue *queue, struct gembuf_buffer *buffer,
				       const struct gembuf_layout *layout, const void *data,
				       size_t size, const struct gembuf_layout *data_layout,
				       const struct gembuf_rect *rects, size_t count)
{
	struct batch batch;
	int error = check_frames(queue, &batch, data_layout, size, layout);

	if (!error)
		error = check_buffer(buffer, &batch.destination, "buffer");
	if (!error)
		error = make_regions(&batch, rects, count);
	if (error)
		return error;

	error = gembuf_queue_write_regions(queue, buffer, data, size, batch.regions, batch.count);
	free_regions(&batch);
	return error;
}

GB_EXPORT int gembuf_queue_copy_frame(struct gembuf_queue *queue, struct gembuf_buffer *source,
				      const struct gembuf_layout *source_layout,
				      struct gembuf_buffer *destination,
				      const struct gembuf_layout *destination_layout,
				      const struct gembuf_rect *rects, size_t count)
{
	struct batch batch;
	int error = check_frames(queue, &batch, source_layout, UINT64_MAX, destination_layout);

	if (!error)
		error = check_buffer(source, &batch.source, "source");
	if (!error)
		error = check_buffer(destination, &batch.destination, "destination");
	if (!error)
		error = make_regions(&batch, rects, count);
	if (error)
		return error;

	error = gembuf_queue_copy_regions(queue, source, destination, batch.regions, batch.count);
	free_regions(&batch);
	return error;
}
