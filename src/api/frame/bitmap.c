/* SPDX-License-Identifier: MIT */
/*
 * Paints the areas into a bitmap, and keeps of each what was not painted yet. A bit stands for
 * the largest cell, of powers of two, on which all edges lie. The bitmap is stored in strips that
 * are one word wide, so the rows of a narrow area are neighbours in memory.
 */
#include "api/frame/bitmap.h"

#include <stdlib.h>

#include "util/error.h"

#define WORD_BITS 64
/* In the time that the sweep takes for an area, this many words can be painted. */
#define PAINTED_PER_AREA 128
#define CLEARED_PER_PAINTED 8
/* Enough for every pixel of an 8K frame. */
#define MAX_WORDS (UINT64_C(1) << 20)

struct bitmap {
	uint64_t *words;
	uint64_t strips;
	size_t rows;
	int x_shift;
	int y_shift;
};

/* Sizes the bitmap, and says whether it is worth making. */
static bool measure(struct bitmap *bitmap, const struct gb_areas *areas)
{
	uint32_t x_bits = 0;
	uint32_t y_bits = 0;
	uint32_t right = 0;
	uint32_t bottom = 0;
	uint64_t heights = 0;
	uint64_t cells = 0;
	uint64_t words;
	uint64_t painted;

	for (size_t i = 0; i < areas->count; i++) {
		const struct gb_area *area = &areas->items[i];
		const uint64_t height = area->bottom - area->top;

		x_bits |= area->left | area->right;
		y_bits |= area->top | area->bottom;
		right = area->right > right ? area->right : right;
		bottom = area->bottom > bottom ? area->bottom : bottom;
		heights += height;
		if (__builtin_add_overflow(cells, height * (area->right - area->left), &cells))
			return false;
	}
	bitmap->x_shift = __builtin_ctz(x_bits);
	bitmap->y_shift = __builtin_ctz(y_bits);
	bitmap->strips = gb_round_up(right >> bitmap->x_shift, WORD_BITS) / WORD_BITS;
	bitmap->rows = bottom >> bitmap->y_shift;

	words = bitmap->strips * bitmap->rows;
	painted = (heights + (cells >> bitmap->x_shift) / WORD_BITS) >> bitmap->y_shift;
	return words <= MAX_WORDS &&
	       words / CLEARED_PER_PAINTED + painted <= (uint64_t)areas->count * PAINTED_PER_AREA;
}

/* The bits of the cells' columns in a strip that they touch. */
static inline uint64_t strip_mask(const struct gb_area *cells, uint32_t strip)
{
	const uint32_t last = cells->right - 1;
	uint64_t mask = UINT64_MAX;

	if (cells->left / WORD_BITS == strip)
		mask <<= cells->left % WORD_BITS;
	if (last / WORD_BITS == strip)
		mask &= UINT64_MAX >> (WORD_BITS - 1 - last % WORD_BITS);
	return mask;
}

/* Adds a piece for each run of set bits. */
static int add_runs(const struct bitmap *bitmap, uint32_t strip, uint64_t bits, uint32_t top,
		    uint32_t bottom, struct gb_areas *out)
{
	int error = 0;

	while (!error && bits) {
		/* The carry clears the lowest run, and sets the bit after it. */
		const uint64_t carried = bits + (bits & -bits);
		const uint32_t start = (uint32_t)__builtin_ctzll(bits);
		const uint32_t end = carried ? (uint32_t)__builtin_ctzll(carried) : WORD_BITS;
		const struct gb_area piece = {
			.left = (strip * WORD_BITS + start) << bitmap->x_shift,
			.top = top << bitmap->y_shift,
			.right = (strip * WORD_BITS + end) << bitmap->x_shift,
			.bottom = bottom << bitmap->y_shift,
		};

		error = gb_areas_add(out, piece);
		bits &= carried;
	}
	return error;
}

/* Paints the cells in one strip, and adds those that were blank. */
static int paint_rest(const struct bitmap *bitmap, const struct gb_area *cells, uint32_t strip,
		      struct gb_areas *out)
{
	const uint64_t mask = strip_mask(cells, strip);
	uint64_t *words = bitmap->words + strip * bitmap->rows;
	uint32_t row = cells->top;
	int error = 0;

	while (!error && row < cells->bottom) {
		const uint64_t blank = mask & ~words[row];
		const uint32_t top = row;

		while (row < cells->bottom && (mask & ~words[row]) == blank)
			words[row++] |= mask;
		error = add_runs(bitmap, strip, blank, top, row, out);
	}
	return error;
}

static inline bool is_blank(const struct bitmap *bitmap, const struct gb_area *cells,
			    uint32_t strip)
{
	const uint64_t *words = bitmap->words + strip * bitmap->rows;
	uint64_t painted = 0;

	for (size_t row = cells->top; row < cells->bottom; row++)
		painted |= words[row];
	return !(painted & strip_mask(cells, strip));
}

static inline void paint_strip(const struct bitmap *bitmap, const struct gb_area *cells,
			       uint32_t strip)
{
	const uint64_t mask = strip_mask(cells, strip);
	uint64_t *words = bitmap->words + strip * bitmap->rows;

	for (size_t row = cells->top; row < cells->bottom; row++)
		words[row] |= mask;
}

static inline int paint(const struct bitmap *bitmap, const struct gb_area *area,
			struct gb_areas *out)
{
	const struct gb_area cells = {
		.left = area->left >> bitmap->x_shift,
		.top = area->top >> bitmap->y_shift,
		.right = area->right >> bitmap->x_shift,
		.bottom = area->bottom >> bitmap->y_shift,
	};
	const uint32_t first = cells.left / WORD_BITS;
	const uint32_t last = (cells.right - 1) / WORD_BITS;
	bool blank = true;
	int error = 0;

	for (uint32_t strip = first; blank && strip <= last; strip++)
		blank = is_blank(bitmap, &cells, strip);
	if (blank) {
		for (uint32_t strip = first; strip <= last; strip++)
			paint_strip(bitmap, &cells, strip);
		return gb_areas_add(out, *area);
	}

	for (uint32_t strip = first; !error && strip <= last; strip++)
		error = paint_rest(bitmap, &cells, strip, out);
	return error;
}

int gb_bitmap_merge(const struct gb_areas *areas, size_t limit, struct gb_areas *out)
{
	struct bitmap bitmap;
	int error;

	/* The sweep does these without the heap. */
	if (areas->count <= GB_FEW_AREAS / 2 || !measure(&bitmap, areas))
		return -E2BIG;

	bitmap.words = calloc((size_t)bitmap.strips * bitmap.rows, sizeof(*bitmap.words));
	if (!bitmap.words)
		return gb_error(ENOMEM, "out of memory to merge %zu rectangles", areas->count);

	error = gb_areas_reserve(out, areas->count);
	for (size_t i = 0; !error && i < areas->count; i++) {
		error = paint(&bitmap, &areas->items[i], out);
		if (!error && out->count > limit)
			error = -E2BIG;
	}
	free(bitmap.words);
	return error;
}
