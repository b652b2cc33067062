/* SPDX-License-Identifier: MIT */
/*
 * A line moves down the picture. The areas' left and right edges cut it into columns, and a
 * segment tree counts the areas over each. Covered neighbours form a run. When a run changes,
 * what it has swept since its last change is a piece of the result. Runs are as wide as they can
 * be, so the result has the fewest rows to copy.
 */
#include "api/frame/sweep.h"

#include <stdlib.h>
#include <string.h>

#include "util/error.h"

#define NO_COLUMN UINT32_MAX
#define RADIX_BITS 8
#define RADIX (1 << RADIX_BITS)

/* How much of a node's columns its own areas and those of its descendants cover. */
enum cover {
	NOTHING = 0,
	SOME = 1,
	ALL = 3,
};

struct node {
	uint32_t areas;
	enum cover cover;
};

/* Edges are numbered: first every area's left or top one, then every right or bottom one. */
struct edge {
	uint32_t position;
	uint32_t number;
};

/*
 * In 32-bit words for each edge: two lists of edges, three arrays of numbers, and up to four
 * nodes.
 */
#define WORDS_PER_EDGE (2 * 2 + 3 + 4 * 2)

struct sweep {
	struct edge *edges;
	struct edge *spare_edges;
	uint32_t edge_count;
	uint32_t *columns; /* by the number of a left or right edge: the column that it starts */
	uint32_t *lefts; /* by column */
	uint32_t *tops; /* by a run's first column: where the run last changed */
	struct node *nodes; /* 1 is the root, and the leaves are the columns */
	uint32_t leaves; /* the last column is never covered */
	uint32_t y;
	struct gb_areas *out;
};

/* Stable, so an area starts before another ends at the same place, and the two join. */
static void sort_edges(struct sweep *sweep)
{
	uint32_t used_bits = 0;

	for (uint32_t i = 0; i < sweep->edge_count; i++)
		used_bits |= sweep->edges[i].position;

	for (int shift = 0; shift < 32 && used_bits >> shift; shift += RADIX_BITS) {
		struct edge *from = sweep->edges;
		uint32_t places[RADIX + 1] = { 0 };

		for (uint32_t i = 0; i < sweep->edge_count; i++)
			places[(from[i].position >> shift) % RADIX + 1]++;
		for (size_t digit = 1; digit < RADIX; digit++)
			places[digit] += places[digit - 1];
		for (uint32_t i = 0; i < sweep->edge_count; i++)
			sweep->spare_edges[places[(from[i].position >> shift) % RADIX]++] = from[i];
		sweep->edges = sweep->spare_edges;
		sweep->spare_edges = from;
	}
}

static void list_edges(struct sweep *sweep, const struct gb_areas *areas, bool upright)
{
	const uint32_t count = sweep->edge_count / 2;

	for (uint32_t i = 0; i < count; i++) {
		const struct gb_area *area = &areas->items[i];

		sweep->edges[i] = (struct edge){ upright ? area->left : area->top, i };
		sweep->edges[count + i] = (struct edge){ upright ? area->right : area->bottom,
							 count + i };
	}
	sort_edges(sweep);
}

static void make_columns(struct sweep *sweep, const struct gb_areas *areas)
{
	uint32_t count = 0;

	list_edges(sweep, areas, true);
	for (uint32_t i = 0; i < sweep->edge_count; i++) {
		const struct edge *edge = &sweep->edges[i];

		if (count == 0 || sweep->lefts[count - 1] != edge->position)
			sweep->lefts[count++] = edge->position;
		sweep->columns[edge->number] = count - 1;
	}

	sweep->leaves = 1;
	while (sweep->leaves < count)
		sweep->leaves *= 2;
	memset(sweep->nodes, 0, 2 * sizeof(*sweep->nodes) * sweep->leaves);
}

static inline void update_node(const struct sweep *sweep, uint32_t index, uint32_t change)
{
	struct node *node = &sweep->nodes[index];

	node->areas += change;
	if (node->areas > 0) {
		node->cover = ALL;
	} else if (index >= sweep->leaves) {
		node->cover = NOTHING;
	} else {
		const enum cover left = sweep->nodes[2 * index].cover;
		const enum cover right = sweep->nodes[2 * index + 1].cover;

		node->cover = (left & right) | ((left | right) & SOME);
	}
}

/* change is 1, or -1 in two's complement. */
static void count_area(const struct sweep *sweep, uint32_t first, uint32_t end, uint32_t change)
{
	uint32_t low = first + sweep->leaves;
	uint32_t high = end + sweep->leaves;

	for (; low < high; low /= 2, high /= 2) {
		if (low % 2)
			update_node(sweep, low++, change);
		if (high % 2)
			update_node(sweep, --high, change);
	}

	low = (first + sweep->leaves) / 2;
	high = (end - 1 + sweep->leaves) / 2;
	for (; low > 0; low /= 2, high /= 2) {
		update_node(sweep, low, 0);
		if (high != low)
			update_node(sweep, high, 0);
	}
}

/* The highest node over a column that is covered wholly or not at all, and its width. */
struct stretch {
	uint32_t index;
	uint32_t width;
};

static inline struct stretch stretch_at(const struct sweep *sweep, uint32_t column)
{
	uint32_t width = sweep->leaves;
	uint32_t index = 1;

	while (sweep->nodes[index].cover == SOME) {
		width /= 2;
		index = 2 * index + ((column & width) != 0);
	}
	return (struct stretch){ index, width };
}

/* The first column from this one on whose cover is the wanted one, ALL or NOTHING. */
static uint32_t find_next(const struct sweep *sweep, uint32_t column, enum cover wanted)
{
	const enum cover other = wanted ^ ALL;
	struct stretch at = stretch_at(sweep, column);

	if (sweep->nodes[at.index].cover == wanted)
		return column;

	/* Up to a right sibling that has such a column, and down to the first. */
	while (at.index % 2 || sweep->nodes[at.index + 1].cover == other) {
		if (at.index == 1)
			return NO_COLUMN;
		at.index /= 2;
		at.width *= 2;
	}
	for (at.index++; sweep->nodes[at.index].cover != wanted; at.width /= 2)
		at.index = 2 * at.index + (sweep->nodes[2 * at.index].cover == other);
	return at.index * at.width - sweep->leaves;
}

/* The first column of the run that reaches up to this one; itself if there is none. */
static uint32_t find_run_start(const struct sweep *sweep, uint32_t column)
{
	struct stretch at;

	if (column == 0)
		return 0;
	at = stretch_at(sweep, column - 1);
	if (sweep->nodes[at.index].cover == NOTHING)
		return column;

	/* Up to a left sibling that has a gap, and down to the last. */
	while (at.index > 1 && (at.index % 2 == 0 || sweep->nodes[at.index - 1].cover == ALL)) {
		at.index /= 2;
		at.width *= 2;
	}
	if (at.index == 1)
		return 0;
	for (at.index--; sweep->nodes[at.index].cover != NOTHING; at.width /= 2)
		at.index = 2 * at.index + (sweep->nodes[2 * at.index + 1].cover != ALL);
	return (at.index + 1) * at.width - sweep->leaves;
}

static int end_run(const struct sweep *sweep, uint32_t first, uint32_t end)
{
	const struct gb_area piece = { sweep->lefts[first], sweep->tops[first], sweep->lefts[end],
				       sweep->y };

	return piece.top == piece.bottom ? 0 : gb_areas_add(sweep->out, piece);
}

/* Unless it lies within a run, the area joins all that it touches into a new one. */
static int start_area(const struct sweep *sweep, uint32_t first, uint32_t end)
{
	int error = 0;

	if (find_next(sweep, first, NOTHING) < end) {
		const uint32_t start = find_run_start(sweep, first);
		uint32_t run = find_next(sweep, start, ALL);

		while (!error && run <= end) {
			const uint32_t run_end = find_next(sweep, run, NOTHING);

			error = end_run(sweep, run, run_end);
			run = find_next(sweep, run_end, ALL);
		}
		sweep->tops[start] = sweep->y;
	}
	count_area(sweep, first, end, 1);
	return error;
}

/* Unless others cover it, the area's run falls apart into new ones. */
static int end_area(const struct sweep *sweep, uint32_t first, uint32_t end)
{
	uint32_t start;
	uint32_t run_end;
	int error;

	count_area(sweep, first, end, UINT32_MAX);
	if (find_next(sweep, first, NOTHING) >= end)
		return 0;

	start = find_run_start(sweep, first);
	run_end = find_next(sweep, end, NOTHING);
	error = end_run(sweep, start, run_end);
	for (uint32_t run = find_next(sweep, start, ALL); run < run_end;
	     run = find_next(sweep, find_next(sweep, run, NOTHING), ALL))
		sweep->tops[run] = sweep->y;
	return error;
}

static int run_sweep(struct sweep *sweep, const struct gb_areas *areas, size_t limit)
{
	const uint32_t count = sweep->edge_count / 2;
	int error = 0;

	make_columns(sweep, areas);
	list_edges(sweep, areas, false);
	for (uint32_t i = 0; !error && i < sweep->edge_count; i++) {
		const struct edge *edge = &sweep->edges[i];
		const bool is_top = edge->number < count;
		const uint32_t *columns =
			&sweep->columns[is_top ? edge->number : edge->number - count];

		sweep->y = edge->position;
		error = (is_top ? start_area : end_area)(sweep, columns[0], columns[count]);
		if (!error && sweep->out->count > limit)
			error = -E2BIG;
	}
	return error;
}

int gb_sweep_merge(const struct gb_areas *areas, size_t limit, struct gb_areas *out)
{
	const size_t edges = 2 * areas->count;
	uint32_t few[GB_FEW_AREAS * WORDS_PER_EDGE];
	uint32_t *words = edges <= GB_FEW_AREAS ? few :
						  malloc(edges * WORDS_PER_EDGE * sizeof(*words));
	struct sweep sweep = { .edge_count = (uint32_t)edges, .out = out };
	int error;

	if (!words)
		return gb_error(ENOMEM, "out of memory to merge %zu rectangles", areas->count);

	sweep.columns = words;
	sweep.lefts = sweep.columns + edges;
	sweep.tops = sweep.lefts + edges;
	sweep.edges = (struct edge *)(sweep.tops + edges);
	sweep.spare_edges = sweep.edges + edges;
	sweep.nodes = (struct node *)(sweep.spare_edges + edges);

	error = run_sweep(&sweep, areas, limit);
	if (words != few)
		free(words);
	return error;
}
