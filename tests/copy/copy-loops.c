/* SPDX-License-Identifier: MIT */
/* Every copy method that this CPU can run, against a memcpy for each row. */
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

#include "memory/copy-method.h"
#include "memory/copy.h"
#include "reference.h"

#define AREA_SIZE MIB
#define UNTOUCHED 0xEE
/* Past the narrow loops, and five lines into the wide one. */
#define EVERY_WIDTH_UP_TO 320

static const unsigned int all_hints[] = { 0, GB_COPY_FROM_UNCACHED, GB_COPY_TO_UNCACHED,
					  GB_COPY_LARGE };

/* The source and the target lie between pages that fault. */
struct areas {
	uint8_t *source;
	uint8_t *target;
	uint8_t *wanted;
};

static void release_area(void *area)
{
	const size_t page = (size_t)getpagesize();

	munmap((uint8_t *)area - page, AREA_SIZE + 2 * page);
}

static uint8_t *make_area(void)
{
	const size_t page = (size_t)getpagesize();
	uint8_t *map = mmap(NULL, AREA_SIZE + 2 * page, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1,
			    0);

	expect(map != MAP_FAILED);
	test_defer(release_area, map + page);
	expect_eq(mprotect(map + page, AREA_SIZE, PROT_READ | PROT_WRITE), 0);
	return map + page;
}

static struct areas make_areas(void)
{
	return (struct areas){ fill_pattern(make_area(), AREA_SIZE, 1), make_area(), make_area() };
}

/* Compares `size` bytes from `start` on, which reach beyond what the region should write. */
static void check(const struct areas *areas, const uint8_t *source, struct gembuf_region region,
		  unsigned int hints, size_t start, size_t size)
{
	memset(areas->wanted + start, UNTOUCHED, size);
	copy_by_reference(areas->wanted, source, &region, 1);

	for (size_t i = 0; gb_copy_methods[i]; i++) {
		const struct gb_copy_method *method = gb_copy_methods[i];

		if (method->is_supported && !method->is_supported())
			continue;
		memset(areas->target + start, UNTOUCHED, size);
		gb_copy_regions_by(method, areas->target, source, &region, 1, hints);
		if (memcmp(areas->target + start, areas->wanted + start, size) == 0)
			continue;
		test_context("%s, hints %u: %zu rows of %zu bytes from %zu to %zu", method->name,
			     hints, (size_t)region.rows, (size_t)region.row_bytes,
			     (size_t)region.source_offset, (size_t)region.destination_offset);
		expect_bytes(areas->target + start, areas->wanted + start, size);
	}
}

static void check_every_alignment(const struct areas *areas, size_t width, size_t rows,
				  unsigned int hints)
{
	for (size_t alignment = 0; alignment < GB_LINE_SIZE; alignment++) {
		const struct gembuf_region region = {
			.source_offset = (alignment * 5 + width) % GB_LINE_SIZE,
			.source_pitch = width + 7,
			.destination_offset = GB_LINE_SIZE + alignment,
			.destination_pitch = width + 3,
			.row_bytes = width,
			.rows = rows,
		};

		check(areas, areas->source, region, hints, 0,
		      rows * (width + 3) + 3 * GB_LINE_SIZE);
	}
}

TEST_IF(every_narrow_width_at_every_alignment, is_plainest_pairing)
{
	const struct areas areas = make_areas();

	for (size_t width = 1; width <= EVERY_WIDTH_UP_TO; width++) {
		check_every_alignment(&areas, width, 2, 0);
		check_every_alignment(&areas, width, 2, GB_COPY_FROM_UNCACHED);
	}
}

/* On both sides of each width at which another loop takes over. */
TEST_IF(wide_rows_at_every_alignment, is_plainest_pairing)
{
	static const size_t widths[] = { 2 * KIB - 1,  2 * KIB,	     3200,    16 * KIB,
					 16 * KIB + 1, 64 * KIB - 1, 64 * KIB };
	const struct areas areas = make_areas();

	for (size_t i = 0; i < ARRAY_SIZE(widths); i++) {
		for (size_t hint = 0; hint < ARRAY_SIZE(all_hints); hint++)
			check_every_alignment(&areas, widths[i], widths[i] < 32 * KIB ? 2 : 1,
					      all_hints[hint]);
	}
}

TEST_IF(a_long_row_whose_ends_are_aligned_alike, is_plainest_pairing)
{
	const struct areas areas = make_areas();

	for (size_t offset = 0; offset < GB_LINE_SIZE; offset++) {
		const struct gembuf_region region = { offset, 0, offset, 0, 65 * KIB + offset, 1 };

		check(&areas, areas.source, region, 0, 0, 66 * KIB);
	}
}

static void check_at_both_edges(const struct areas *areas, size_t width, unsigned int hints)
{
	const size_t size = 2 * width + 1;
	const size_t last = AREA_SIZE - size;

	check(areas, areas->source, (struct gembuf_region){ 0, width + 1, 0, width + 1, width, 2 },
	      hints, 0, size);
	check(areas, areas->source,
	      (struct gembuf_region){ last, width + 1, last, width + 1, width, 2 }, hints, last,
	      size);
}

TEST_IF(nothing_outside_the_rows_is_touched, is_plainest_pairing)
{
	const struct areas areas = make_areas();

	for (size_t hint = 0; hint < ARRAY_SIZE(all_hints); hint++) {
		for (size_t width = 1; width <= EVERY_WIDTH_UP_TO; width++)
			check_at_both_edges(&areas, width, all_hints[hint]);
		check_at_both_edges(&areas, 3 * KIB + 5, all_hints[hint]);
		check_at_both_edges(&areas, 65 * KIB + 5, all_hints[hint]);
	}
}

TEST_IF(flips_zeros_and_rows_without_gaps, is_plainest_pairing)
{
	static const size_t widths[] = { 1, 3, 32, 100, 256, 3200, 20 * KIB };
	const struct areas areas = make_areas();

	for (size_t i = 0; i < ARRAY_SIZE(widths) * ARRAY_SIZE(all_hints) * 4; i++) {
		const size_t width = widths[i / 4 / ARRAY_SIZE(all_hints)];
		const unsigned int hints = all_hints[i / 4 % ARRAY_SIZE(all_hints)];
		const struct gembuf_region region = { 9,     width + i % 2,
						      70,    width + i / 2 % 2,
						      width, 5 };
		const size_t size = 5 * width + 200;

		check(&areas, areas.source, region, hints, 0, size);
		check(&areas, areas.source, flip_source(region), hints, 0, size);
		check(&areas, areas.source, flip_destination(region), hints, 0, size);
		check(&areas, areas.source, flip_source(flip_destination(region)), hints, 0, size);
		check(&areas, NULL, region, hints, 0, size);
		check(&areas, NULL, flip_destination(region), hints, 0, size);
	}
}

TEST_IF(regions_and_rows_keep_their_order, is_plainest_pairing)
{
	const struct gembuf_region regions[] = {
		{ 0, 300, 0, 300, 200, 8 },
		{ 0, 0, 0, 0, 0, 5 },
		{ 0, 0, 0, 0, 5, 0 },
		{ 9000, 40, 100, 300, 40, 8 },
	};
	/* Scrolls up by one row, and down again, in one frame. */
	const struct gembuf_region up = { 3200, 3200, 0, 3200, 3200, 30 };
	const struct gembuf_region down = flip_source(
		flip_destination((struct gembuf_region){ 0, 3200, 3200, 3200, 3200, 30 }));
	const struct gembuf_region scrolls[] = { up, up, down };
	const struct areas areas = make_areas();

	gb_copy_regions(areas.target, areas.source, regions, ARRAY_SIZE(regions), 0);
	copy_by_reference(areas.wanted, areas.source, regions, ARRAY_SIZE(regions));
	expect_bytes(areas.target, areas.wanted, 4 * KIB);

	memcpy(areas.wanted, areas.source, 100 * KIB);
	gb_copy_regions(areas.source, areas.source, scrolls, ARRAY_SIZE(scrolls), 0);
	copy_by_reference(areas.wanted, areas.wanted, scrolls, ARRAY_SIZE(scrolls));
	expect_bytes(areas.source, areas.wanted, 100 * KIB);
}
