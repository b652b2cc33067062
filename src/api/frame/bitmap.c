/* SPDX-License-Identifier: MIT */
/*
 * Paints the areas into a bitmap, and reads their union back. A bit stands for
 * the largest cell, of powers of two, on which all edges lie. The bitmap is stored in strips that
 * are one word wide, so the rows of a narrow area are neighbours in memory.
 */
#include "api/frame/bitmap.h"

#include <stdlib.h>

#include "util/error.h"

#define WORD_BITS 64
/* In the time that the sweep takes for an area, this many words can be painted or read. */
#define WORDS_PER_AREA 256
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

static inline void paint(const struct bitmap *bitmap, const struct gb_area *area)
{
	const uint32_t first = area->left >> bitmap->x_shift;
	const uint32_t last = (area->right >> bitmap->x_shift) - 1;
	const size_t top = area->top >> bitmap->y_shift;
	const size_t bottom = area->bottom >> bitmap->y_shift;
	uint64_t mask = UINT64_MAX << first % WORD_BITS;

	for (uint32_t strip = first / WORD_BITS; strip <= last / WORD_BITS; strip++) {
		uint64_t *words = bitmap->words + strip * bitmap->rows;

		if (strip == last / WORD_BITS)
			mask &= UINT64_MAX >> (WORD_BITS - 1 - last % WORD_BITS);
		for (size_t row = top; row < bottom; row++)
			words[row] |= mask;
		mask = UINT64_MAX;
	}
}

/* Takes the lowest run of set bits out. The addition's carry clears it. */
static inline uint64_t take_run(uint64_t *bits)
{
	const uint64_t run = *bits & ~(*bits + (*bits & -*bits));

	*bits ^= run;
	return run;
}

/* A run of set bits is one piece for as many rows as it stays the same. */
static int read_strip(const struct bitmap *bitmap, uint32_t strip, struct gb_areas *out)
{
	const uint64_t *words = bitmap->words + strip * bitmap->rows;
	const uint32_t origin = strip * WORD_BITS;
	uint32_t tops[WORD_BITS] = { 0 }; /* by a run's first bit */
	uint64_t above = 0;

	for (size_t row = 0; row <= bitmap->rows; row++) {
		const uint64_t word = row < bitmap->rows ? words[row] : 0;
		const uint32_t y = (uint32_t)row << bitmap->y_shift;
		const uint64_t added = word & ~above;
		/* What ends a run above: a gap in it, or a bit beside it. */
		const uint64_t ending = (above & ~word) | added << 1 | added >> 1;
		uint64_t starts = word & ~(word << 1);

		if (word == above)
			continue;
		if (gb_areas_reserve(out, WORD_BITS / 2) < 0)
			return -ENOMEM;

		while (above) {
			const uint64_t run = take_run(&above);
			const uint32_t first = (uint32_t)__builtin_ctzll(run);
			const uint32_t end = WORD_BITS - (uint32_t)__builtin_clzll(run);

			if (run & ending)
				out->items[out->count++] =
					(struct gb_area){ (origin + first) << bitmap->x_shift,
							  tops[first],
							  (origin + end) << bitmap->x_shift, y };
			else
				starts &= ~run;
		}
		for (; starts; starts &= starts - 1)
			tops[__builtin_ctzll(starts)] = y;
		above = word;
	}
	return 0;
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

	for (size_t i = 0; i < areas->count; i++)
		paint(&bitmap, &areas->items[i]);

	error = gb_areas_reserve(out, areas->count + WORD_BITS / 2);
	for (uint32_t strip = 0; !error && strip < bitmap.strips; strip++) {
		error = read_strip(&bitmap, strip, out);
		if (!error && out->count > limit)
			error = -E2BIG;
	}
	free(bitmap.words);
	return error;
}
