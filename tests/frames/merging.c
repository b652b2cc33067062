/* SPDX-License-Identifier: MIT */
/* Each way of merging areas, against a count of the areas over every cell. */
#include "harness.h"

#include <stdlib.h>
#include <string.h>

#include "api/frame/bitmap.h"
#include "api/frame/merge.h"
#include "api/frame/sweep.h"

#define SIDE 150
#define STRIPES 500

typedef int (*merge_function)(const struct gb_areas *areas, size_t limit, struct gb_areas *out);

static void release_areas(void *areas)
{
	gb_areas_release(areas);
}

static struct gb_areas *make_areas(void)
{
	struct gb_areas *areas = test_alloc(sizeof(*areas));

	gb_areas_init(areas);
	test_defer(release_areas, areas);
	return areas;
}

static uint32_t below(unsigned int *seed, uint32_t limit)
{
	return (uint32_t)rand_r(seed) % limit;
}

/* Cell 0,0 is at the origin, and a cell is `scale` wide and high. */
struct canvas {
	uint32_t side;
	uint32_t origin;
	uint32_t scale;
};

static void fill_randomly(struct gb_areas *areas, const struct canvas *canvas, unsigned int seed,
			  size_t count)
{
	const uint32_t reach = 1 + below(&seed, canvas->side);
	const uint32_t widest = 1 + below(&seed, reach);
	const uint32_t tallest = 1 + below(&seed, reach);

	areas->count = 0;
	while (areas->count < count) {
		const uint32_t width = 1 + below(&seed, widest);
		const uint32_t height = 1 + below(&seed, tallest);
		const uint32_t left = canvas->origin +
				      canvas->scale * below(&seed, reach - width + 1);
		const uint32_t top = canvas->origin +
				     canvas->scale * below(&seed, reach - height + 1);

		expect_ok(gb_areas_add(areas,
				       (struct gb_area){ left, top, left + canvas->scale * width,
							 top + canvas->scale * height }));
	}
}

/* Counts up to `most` in each cell. */
static uint8_t *draw(const struct gb_areas *areas, const struct canvas *canvas, uint8_t most)
{
	uint8_t *cells = test_alloc((size_t)canvas->side * canvas->side);

	for (const struct gb_area *area = areas->items; area < areas->items + areas->count;
	     area++) {
		const uint32_t right = (area->right - canvas->origin) / canvas->scale;
		const uint32_t bottom = (area->bottom - canvas->origin) / canvas->scale;

		expect(area->left < area->right && right <= canvas->side);
		expect(area->top < area->bottom && bottom <= canvas->side);
		for (size_t y = (area->top - canvas->origin) / canvas->scale; y < bottom; y++) {
			for (size_t x = (area->left - canvas->origin) / canvas->scale; x < right;
			     x++) {
				if (cells[y * canvas->side + x] < most)
					cells[y * canvas->side + x]++;
			}
		}
	}
	return cells;
}

/* Returns how many of the lists the function took on. */
static unsigned int try_lists(merge_function merge, const struct canvas *canvas)
{
	struct gb_areas *areas = make_areas();
	struct gb_areas *merged = make_areas();
	unsigned int taken = 0;

	for (unsigned int seed = 0; seed < test_scaled(100); seed++) {
		test_context("seed %u, scale %u", seed, canvas->scale);
		fill_randomly(areas, canvas, seed, 1 + seed * 37 % 120);
		merged->count = 0;

		const int result = merge(areas, SIZE_MAX, merged);

		if (result == -E2BIG)
			continue;
		expect_ok(result);
		expect_bytes(draw(merged, canvas, 2), draw(areas, canvas, 1), (size_t)SIDE * SIDE);
		taken++;
	}
	return taken;
}

TEST(the_sweep_covers_each_cell_once)
{
	expect_eq(try_lists(gb_sweep_merge, &(struct canvas){ SIDE, 0, 1 }), test_scaled(100));
	expect_eq(try_lists(gb_sweep_merge,
			    &(struct canvas){ SIDE, UINT32_MAX - SIDE * 999983, 999983 }),
		  test_scaled(100));
}

TEST(the_bitmap_covers_each_cell_once)
{
	expect_at_least(try_lists(gb_bitmap_merge, &(struct canvas){ SIDE, 0, 1 }),
			test_scaled(100) / 2);
	expect_at_least(try_lists(gb_bitmap_merge, &(struct canvas){ SIDE, 0, 1 << 24 }),
			test_scaled(100) / 2);
	expect_eq(try_lists(gb_bitmap_merge, &(struct canvas){ SIDE, 1 << 30, 1 }), 0);
}

TEST(short_lists_that_look_ordered_are_still_merged)
{
	static const struct canvas canvas = { 6, 0, 1 };
	struct gb_areas *areas = make_areas();

	for (unsigned int seed = 0; seed < test_scaled(5000); seed++) {
		bool disjoint = true;

		test_context("seed %u", seed);
		fill_randomly(areas, &canvas, seed, 2 + seed % 3);

		const uint8_t *wanted = draw(areas, &canvas, 1);

		expect_ok(gb_areas_merge(areas, &disjoint));
		expect(disjoint);
		expect_bytes(draw(areas, &canvas, 2), wanted, 36);
	}
}

static bool merge_stripes(struct gb_areas *areas, const struct canvas *canvas)
{
	const size_t size = (size_t)canvas->side * canvas->side;
	bool disjoint = true;

	areas->count = 0;
	for (uint32_t at = 0; at < canvas->side; at += 2) {
		expect_ok(gb_areas_add(areas, (struct gb_area){ at, 0, at + 1, canvas->side }));
		expect_ok(gb_areas_add(areas, (struct gb_area){ 0, at, canvas->side, at + 1 }));
	}

	const uint8_t *wanted = draw(areas, canvas, 1);

	expect_ok(gb_areas_merge(areas, &disjoint));
	expect_bytes(draw(areas, canvas, disjoint ? 2 : 1), wanted, size);
	return disjoint;
}

TEST(crossing_stripes_do_not_become_their_square)
{
	struct gb_areas *areas = make_areas();

	expect(merge_stripes(areas, &(struct canvas){ STRIPES, 0, 1 }));
	expect(!merge_stripes(areas, &(struct canvas){ 2 * STRIPES, 0, 1 }));
	expect_eq(areas->count, 2 * STRIPES);
}
