/* SPDX-License-Identifier: MIT */
/*
 * Paints the areas into a bitmap, and keeps of each what no other has painted. A bit stands for
 * the largest cell, of powers of two, on which all edges lie. The bitmap is stored in strips that
 * are one word wide, so the rows of a narrow area are neighbours in memory.
 *
 * The areas take their turns from the top down. Then neighbours in the list share pages of the
 * frame, which makes the copy of small boxes up to twice as fast.
 */
#include "api/frame/bitmap.h"

#include <stdlib.h>

#include "util/error.h"

#define WORD_BITS 64
/* In the time that the sweep takes for an area, this many words can be cleared or painted. */
#define WORDS_PER_AREA 256
/* Enough for every pixel of an 8K frame. */
#define MAX_WORDS (UINT64_C(1) << 20)
/* Areas that start within this many rows count as level. */
#define BAND_ROWS 8
#define AREA_WORDS (sizeof(struct gb_area) / sizeof(uint64_t))

struct bitmap {
	uint64_t *words;
	uint64_t strips;
	size_t rows;
	int x_shift;
	int y_shift;
	size_t limit; /* of the pieces */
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
	/* Strips would cut the rows of wide areas into many short copies. */
	if ((cells >> bitmap->x_shift) / WORD_BITS > heights)
		return false;
	return words <= MAX_WORDS &&
	       words + (heights >> bitmap->y_shift) <= (uint64_t)areas->count * WORDS_PER_AREA;
}

/* An area in cells. Its last column is included. */
struct cells {
	uint32_t first;
	uint32_t last;
	uint32_t top;
	uint32_t bottom;
};

static inline uint64_t mask_in_strip(struct cells cells, uint32_t strip)
{
	uint64_t mask = UINT64_MAX;

	if (strip == cells.first / WORD_BITS)
		mask &= UINT64_MAX << cells.first % WORD_BITS;
	if (strip == cells.last / WORD_BITS)
		mask &= UINT64_MAX >> (WORD_BITS - 1 - cells.last % WORD_BITS);
	return mask;
}

static inline bool is_blank(const struct bitmap *bitmap, struct cells cells)
{
	for (uint32_t strip = cells.first / WORD_BITS; strip <= cells.last / WORD_BITS; strip++) {
		const uint64_t *words = bitmap->words + strip * bitmap->rows;
		uint64_t painted = 0;

#pragma GCC unroll 4
		for (size_t row = cells.top; row < cells.bottom; row++)
			painted |= words[row];
		if (painted & mask_in_strip(cells, strip))
			return false;
	}
	return true;
}

static inline void paint(const struct bitmap *bitmap, struct cells cells)
{
	for (uint32_t strip = cells.first / WORD_BITS; strip <= cells.last / WORD_BITS; strip++) {
		uint64_t *words = bitmap->words + strip * bitmap->rows;
		const uint64_t mask = mask_in_strip(cells, strip);

#pragma GCC unroll 4
		for (size_t row = cells.top; row < cells.bottom; row++)
			words[row] |= mask;
	}
}

/* Takes the lowest run of set bits out. The addition's carry clears it. */
static inline uint64_t take_run(uint64_t *bits)
{
	const uint64_t run = *bits & ~(*bits + (*bits & -*bits));

	*bits ^= run;
	return run;
}

static int add_runs(const struct bitmap *bitmap, uint32_t strip, uint64_t bits, uint32_t top,
		    uint32_t bottom, struct gb_areas *out)
{
	const uint32_t origin = strip * WORD_BITS;
	int error = 0;

	while (!error && bits) {
		const uint64_t run = take_run(&bits);
		const uint32_t first = origin + (uint32_t)__builtin_ctzll(run);
		const uint32_t end = origin + WORD_BITS - (uint32_t)__builtin_clzll(run);
		const struct gb_area piece = {
			.left = first << bitmap->x_shift,
			.top = top << bitmap->y_shift,
			.right = end << bitmap->x_shift,
			.bottom = bottom << bitmap->y_shift,
		};

		error = gb_areas_add(out, piece);
	}
	return error;
}

/* Rows that have the same blank cells share their pieces. */
static int add_blank_parts(const struct bitmap *bitmap, struct cells cells, uint32_t strip,
			   struct gb_areas *out)
{
	const uint64_t *words = bitmap->words + strip * bitmap->rows;
	const uint64_t mask = mask_in_strip(cells, strip);
	uint32_t top = cells.top;
	int error = 0;

	while (!error && top < cells.bottom) {
		const uint64_t blank = mask & ~words[top];
		uint32_t bottom = top + 1;

		while (bottom < cells.bottom && (mask & ~words[bottom]) == blank)
			bottom++;
		error = add_runs(bitmap, strip, blank, top, bottom, out);
		if (!error && out->count > bitmap->limit)
			error = -E2BIG;
		top = bottom;
	}
	return error;
}

static inline int add_area(const struct bitmap *bitmap, const struct gb_area *area,
			   struct gb_areas *out)
{
	const struct cells cells = {
		.first = area->left >> bitmap->x_shift,
		.last = (area->right >> bitmap->x_shift) - 1,
		.top = area->top >> bitmap->y_shift,
		.bottom = area->bottom >> bitmap->y_shift,
	};
	int error = 0;

	if (is_blank(bitmap, cells)) {
		error = gb_areas_add(out, *area);
	} else {
		for (uint32_t strip = cells.first / WORD_BITS;
		     !error && strip <= cells.last / WORD_BITS; strip++)
			error = add_blank_parts(bitmap, cells, strip, out);
	}
	paint(bitmap, cells);
	return error;
}

static size_t band_of(const struct bitmap *bitmap, const struct gb_area *area)
{
	return (area->top >> bitmap->y_shift) / BAND_ROWS;
}

/* A counting sort. `starts` is zeros, one for each band and one more. */
static void sort_by_band(const struct bitmap *bitmap, const struct gb_areas *areas,
			 uint64_t *starts, size_t bands, struct gb_area *sorted)
{
	for (size_t i = 0; i < areas->count; i++)
		starts[band_of(bitmap, &areas->items[i]) + 1]++;
	for (size_t band = 1; band < bands; band++)
		starts[band] += starts[band - 1];
	for (size_t i = 0; i < areas->count; i++)
		sorted[starts[band_of(bitmap, &areas->items[i])]++] = areas->items[i];
}

int gb_bitmap_merge(const struct gb_areas *areas, size_t limit, struct gb_areas *out)
{
	struct bitmap bitmap = { .limit = limit };
	struct gb_area *sorted;
	size_t words;
	size_t bands;
	int error;

	/* The sweep does these without the heap. */
	if (areas->count <= GB_FEW_AREAS / 2 || !measure(&bitmap, areas))
		return -E2BIG;

	/* First, so that the bitmap leaves no hole in the heap. */
	error = gb_areas_reserve(out, areas->count + areas->count / 4);
	if (error)
		return error;

	words = (size_t)bitmap.strips * bitmap.rows;
	bands = bitmap.rows / BAND_ROWS + 1;
	bitmap.words = calloc(words + bands + 1 + AREA_WORDS * areas->count, sizeof(*bitmap.words));
	if (!bitmap.words)
		return gb_error(ENOMEM, "out of memory to merge %zu rectangles", areas->count);

	sorted = (struct gb_area *)(bitmap.words + words + bands + 1);
	sort_by_band(&bitmap, areas, bitmap.words + words, bands, sorted);
	for (size_t i = 0; !error && i < areas->count; i++)
		error = add_area(&bitmap, &sorted[i], out);
	free(bitmap.words);
	return error;
}
