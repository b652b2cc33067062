/* SPDX-License-Identifier: MIT */
/*
 * Boxes are clipped and merged as pixels. A plane whose blocks hold several pixels rounds those
 * out to its own grid, where they may overlap anew, and merges again.
 */
#include "api/frame/move.h"

#include <stdlib.h>

#include "api/frame/merge.h"
#include "util/error.h"

/* Packed 4:2:2 has four samples to a block, and is written by the sample. */
#define SAMPLES_PER_PAIR 4

/* The areas of one plane, in cells: its blocks, or the samples of packed 4:2:2. */
struct grid {
	const struct gb_areas *cells;
	uint64_t cell_bytes;
	/* The cell of the destination on which the source's first one lands. */
	int64_t x;
	int64_t y;
};

static inline int64_t clamp(int64_t value, int64_t low, int64_t high)
{
	return value < low ? low : value > high ? high : value;
}

int gb_move_add_boxes(struct gb_move *move, const struct gembuf_box *boxes, size_t count)
{
	const int64_t x = move->x;
	const int64_t y = move->y;
	const int64_t left = clamp(x, 0, move->destination->width);
	const int64_t top = clamp(y, 0, move->destination->height);
	const int64_t right = clamp(x + move->source->width, 0, move->destination->width);
	const int64_t bottom = clamp(y + move->source->height, 0, move->destination->height);
	struct gb_areas *pixels = &move->pixels;
	struct gb_area *next;
	int error;

	if (left == right || top == bottom)
		return 0;
	if (!boxes)
		return gb_areas_add(pixels, (struct gb_area){ (uint32_t)left, (uint32_t)top,
							      (uint32_t)right, (uint32_t)bottom });

	error = gb_areas_reserve(pixels, count);
	if (error)
		return error;

	next = pixels->items + pixels->count;
	for (size_t i = 0; i < count; i++) {
		const struct gembuf_box box = boxes[i];
		const struct gb_area area = {
			.left = (uint32_t)clamp(x + box.x, left, right),
			.top = (uint32_t)clamp(y + box.y, top, bottom),
			.right = (uint32_t)clamp(x + box.x + box.width, left, right),
			.bottom = (uint32_t)clamp(y + box.y + box.height, top, bottom),
		};

		if (area.left < area.right && area.top < area.bottom)
			*next++ = area;
	}
	pixels->count = (size_t)(next - pixels->items);
	return 0;
}

static int add_columns(struct gb_areas *cells, struct gb_area area, uint32_t left, uint32_t right)
{
	area.left = left;
	area.right = right;
	return gb_areas_add(cells, area);
}

/*
 * Where an area's edge splits a pair of pixels, leaves the outer pixel's luma out. If that
 * strands a chroma sample beyond it, the sample becomes a column of its own.
 */
static int add_packed_samples(struct gb_areas *cells, enum gb_packing packing, struct gb_area area)
{
	const bool splits_left = area.left % 2 != 0;
	const bool splits_right = area.right % 2 != 0;
	const uint32_t left = area.left / 2 * SAMPLES_PER_PAIR;
	const uint32_t right = (area.right / 2 + splits_right) * SAMPLES_PER_PAIR;
	int error = 0;

	if (packing == GB_LUMA_FIRST) {
		error = add_columns(cells, area, left + splits_left, right - 2 * splits_right);
		if (!error && splits_right)
			error = add_columns(cells, area, right - 1, right);
		return error;
	}
	if (splits_left)
		error = add_columns(cells, area, left, left + 1);
	return error ? error :
		       add_columns(cells, area, left + 2 * splits_left, right - splits_right);
}

static int add_blocks(struct gb_areas *cells, const struct gb_block *block, struct gb_area area)
{
	const struct gb_area blocks = {
		.left = area.left / block->width,
		.top = area.top / block->height,
		.right = (area.right - 1) / block->width + 1,
		.bottom = (area.bottom - 1) / block->height + 1,
	};

	return gb_areas_add(cells, blocks);
}

/*
 * At an odd position, the first column and row of chroma start before the source does, and repeat
 * its edge. That is another distance than the rest moves by, so they are cut off.
 */
static int cut_off_edges(struct gb_areas *cells, const struct grid *grid)
{
	int error = 0;

	/* What is cut off is added at the end, and gets its own turn. */
	for (size_t i = 0; !error && i < cells->count; i++) {
		struct gb_area *area = &cells->items[i];
		struct gb_area edge = *area;

		if (area->left < grid->x && area->right > grid->x) {
			edge.right = area->left = (uint32_t)grid->x;
			error = gb_areas_add(cells, edge);
			area = &cells->items[i];
			edge = *area;
		}
		if (!error && area->top < grid->y && area->bottom > grid->y) {
			edge.bottom = area->top = (uint32_t)grid->y;
			error = gb_areas_add(cells, edge);
		}
	}
	return error;
}

/* Rounds up, so that a block takes the source's sample at its first pixel. */
static int64_t position_in_blocks(int32_t pixels, uint8_t block_pixels)
{
	return pixels / block_pixels + (pixels % block_pixels > 0);
}

/* `cells` is the place for the grid's areas, if they are not the pixels themselves. */
static int make_grid(const struct gb_move *move, const struct gb_block *block, struct grid *grid,
		     struct gb_areas *cells, bool *disjoint)
{
	const enum gb_packing packing = move->shape->packing;
	int error;

	*grid = (struct grid){ &move->pixels, block->bytes, move->x, move->y };
	if (block->width == 1 && block->height == 1)
		return 0;

	grid->cells = cells;
	grid->x = position_in_blocks(move->x, block->width);
	grid->y = position_in_blocks(move->y, block->height);
	if (packing != GB_NOT_PACKED) {
		grid->cell_bytes /= SAMPLES_PER_PAIR;
		grid->x *= SAMPLES_PER_PAIR;
	}

	error = gb_areas_reserve(cells, move->pixels.count);
	for (size_t i = 0; !error && i < move->pixels.count; i++) {
		if (packing == GB_NOT_PACKED)
			error = add_blocks(cells, block, move->pixels.items[i]);
		else
			error = add_packed_samples(cells, packing, move->pixels.items[i]);
	}
	if (!error)
		error = gb_areas_merge(cells, disjoint);
	return error ? error : cut_off_edges(cells, grid);
}

/* Returns how many bytes the regions hold. Negative pitches wrap around to the right offsets. */
static uint64_t fill_regions(const struct gb_move *move, size_t plane, const struct grid *grid,
			     struct gembuf_region *restrict regions)
{
	const struct gembuf_plane *from = &move->source->planes[plane];
	const struct gembuf_plane *to = &move->destination->planes[plane];
	const uint64_t from_pitch = (uint64_t)from->pitch * gb_pitches_per_block(move->shape);
	const uint64_t to_pitch = (uint64_t)to->pitch * gb_pitches_per_block(move->shape);
	uint64_t size = 0;

	for (size_t i = 0; i < grid->cells->count; i++) {
		const struct gb_area area = grid->cells->items[i];
		const uint64_t from_left = (uint64_t)clamp(area.left - grid->x, 0, INT64_MAX);
		const uint64_t from_top = (uint64_t)clamp(area.top - grid->y, 0, INT64_MAX);

		regions[i] = (struct gembuf_region){
			.source_offset = from->offset + from_top * from_pitch +
					 from_left * grid->cell_bytes,
			.source_pitch = from_pitch,
			.destination_offset = to->offset + area.top * to_pitch +
					      area.left * grid->cell_bytes,
			.destination_pitch = to_pitch,
			.row_bytes = (area.right - area.left) * grid->cell_bytes,
			.rows = area.bottom - area.top,
		};
		size += regions[i].row_bytes * regions[i].rows;
	}
	return size;
}

/* All planes after the first have the same blocks. */
static int fill_planes(const struct gb_move *move, const struct grid *first,
		       const struct grid *later, struct gb_plane_regions *regions)
{
	size_t count = 0;

	for (size_t plane = 0; plane < move->shape->plane_count; plane++) {
		regions->counts[plane] = (plane == 0 ? first : later)->cells->count;
		count += regions->counts[plane];
	}
	regions->items = regions->few;
	if (count > GB_ARRAY_SIZE(regions->few))
		regions->items = malloc(count * sizeof(*regions->items));
	if (!regions->items)
		return gb_error(ENOMEM, "out of memory for %zu rectangles", count);

	count = 0;
	for (size_t plane = 0; plane < move->shape->plane_count; plane++) {
		regions->sizes[plane] = fill_regions(move, plane, plane == 0 ? first : later,
						     regions->items + count);
		count += regions->counts[plane];
	}
	return 0;
}

int gb_move_make_regions(struct gb_move *move, struct gb_plane_regions *regions)
{
	const struct gb_shape *shape = move->shape;
	const bool is_planar = shape->plane_count > 1;
	struct gb_areas cells[2];
	struct grid grids[2];
	int error;

	gb_areas_init(&cells[0]);
	gb_areas_init(&cells[1]);
	regions->disjoint = true;
	error = gb_areas_merge(&move->pixels, &regions->disjoint);
	if (!error)
		error = make_grid(move, &shape->blocks[0], &grids[0], &cells[0],
				  &regions->disjoint);
	if (!error && is_planar)
		error = make_grid(move, &shape->blocks[1], &grids[1], &cells[1],
				  &regions->disjoint);
	if (!error)
		error = fill_planes(move, &grids[0], &grids[is_planar], regions);
	gb_areas_release(&cells[0]);
	gb_areas_release(&cells[1]);
	return error;
}

void gb_plane_regions_release(struct gb_plane_regions *regions)
{
	if (regions->items != regions->few)
		free(regions->items);
}
