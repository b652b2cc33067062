/* SPDX-License-Identifier: MIT */
#include "frames/pixels.h"

#include <drm_fourcc.h>
#include <stdlib.h>
#include <string.h>

#include "harness.h"

size_t count_formats(void)
{
	size_t count = 0;

	while (gembuf_get_format(count))
		count++;
	return count;
}

static struct gembuf_layout tight_layout(uint32_t format, uint32_t width, uint32_t height)
{
	struct gembuf_layout layout;

	expect_ok(
		gembuf_layout_compute(format, DRM_FORMAT_MOD_LINEAR, width, height, 1, 1, &layout));
	return layout;
}

struct shape shape_of(uint32_t format)
{
	const struct gembuf_layout one = tight_layout(format, 1, 1);
	struct shape shape = { .plane_count = one.plane_count, .pitches = one.rows[0] };

	for (size_t i = 0; i < one.plane_count; i++) {
		struct block *block = &shape.blocks[i];

		*block = (struct block){ one.row_bytes[i] * shape.pitches, 1, 1 };
		while (tight_layout(format, block->width + 1, 1).row_bytes[i] == one.row_bytes[i])
			block->width++;
		while (tight_layout(format, 1, block->height + 1).rows[i] == one.rows[i])
			block->height++;
	}

	shape.first_luma = format == DRM_FORMAT_UYVY || format == DRM_FORMAT_VYUY;
	shape.packed = shape.first_luma || format == DRM_FORMAT_YUYV || format == DRM_FORMAT_YVYU ||
		       format == DRM_FORMAT_Y210 || format == DRM_FORMAT_Y212 ||
		       format == DRM_FORMAT_Y216;
	return shape;
}

uint64_t blocks_across(const struct block *block, uint32_t width)
{
	return ((uint64_t)width + block->width - 1) / block->width;
}

uint64_t blocks_down(const struct block *block, uint32_t height)
{
	return ((uint64_t)height + block->height - 1) / block->height;
}

static uint8_t *block_at(const struct shape *shape, const struct gembuf_frame *frame, size_t index,
			 int64_t column, int64_t row)
{
	const struct gembuf_plane *plane = &frame->planes[index];
	const struct block *block = &shape->blocks[index];

	return (uint8_t *)plane->data + plane->offset +
	       row / block->height * shape->pitches * plane->pitch +
	       column / block->width * block->bytes;
}

static void copy_sample(uint8_t *to, const uint8_t *from, size_t size, size_t sample)
{
	memcpy(to + sample * size, from + sample * size, size);
}

void model_pixel(const struct shape *shape, const struct gembuf_frame *source,
		 const struct gembuf_frame *destination, int64_t x, int64_t y, int64_t column,
		 int64_t row)
{
	for (size_t i = 0; i < shape->plane_count; i++) {
		const struct block *block = &shape->blocks[i];
		const int64_t first_column = column - column % block->width;
		const int64_t first_row = row - row % block->height;
		const uint8_t *from = block_at(shape, source, i,
					       first_column < x ? 0 : first_column - x,
					       first_row < y ? 0 : first_row - y);
		uint8_t *to = block_at(shape, destination, i, column, row);

		if (!shape->packed) {
			memcpy(to, from, block->bytes);
			continue;
		}
		copy_sample(to, from, block->bytes / 4,
			    shape->first_luma + 2 * (size_t)(column % 2));
		copy_sample(to, from, block->bytes / 4, 1 - shape->first_luma);
		copy_sample(to, from, block->bytes / 4, 3 - shape->first_luma);
	}
}

static void mark_box(bool *damaged, const struct gembuf_frame *source, const struct gembuf_box *box)
{
	const int64_t right = (int64_t)box->x + box->width;
	const int64_t bottom = (int64_t)box->y + box->height;

	for (int64_t row = box->y < 0 ? 0 : box->y; row < bottom && row < source->height; row++) {
		for (int64_t column = box->x < 0 ? 0 : box->x;
		     column < right && column < source->width; column++)
			damaged[row * source->width + column] = true;
	}
}

void model_blit(const struct gembuf_frame *source, const struct gembuf_frame *destination,
		int32_t x, int32_t y, const struct gembuf_box *damage, size_t count)
{
	const struct shape shape = shape_of(source->format);
	bool *damaged = calloc((size_t)source->width * source->height, sizeof(*damaged));

	expect(damaged);
	for (size_t i = 0; i < count; i++)
		mark_box(damaged, source, &damage[i]);

	for (int64_t row = y; row < (int64_t)y + source->height; row++) {
		for (int64_t column = x; column < (int64_t)x + source->width; column++) {
			if (row < 0 || row >= destination->height || column < 0 ||
			    column >= destination->width)
				continue;
			if (!damage || damaged[(row - y) * source->width + column - x])
				model_pixel(&shape, source, destination, x, y, column, row);
		}
	}
	free(damaged);
}
