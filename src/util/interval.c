/* SPDX-License-Identifier: MIT */
/* A treap ordered by start, in which each node knows the furthest end below it. */
#include "util/interval.h"

#include "util/tree.h"
#include "util/util.h"

static void update_subtree_end(struct gb_interval *node)
{
	node->subtree_end = node->end;
	for (size_t side = 0; side < 2; side++) {
		if (node->child[side])
			node->subtree_end = gb_max(node->subtree_end,
						   node->child[side]->subtree_end);
	}
}

/* NOLINTNEXTLINE(misc-no-recursion): the depth is logarithmic */
static void split(struct gb_interval *tree, uint64_t start, struct gb_interval **before,
		  struct gb_interval **after)
{
	if (!tree) {
		*before = NULL;
		*after = NULL;
		return;
	}

	if (tree->start <= start) {
		*before = tree;
		split(tree->child[1], start, &tree->child[1], after);
	} else {
		*after = tree;
		split(tree->child[0], start, before, &tree->child[0]);
	}
	update_subtree_end(tree);
}

void gb_interval_insert(struct gb_interval **root, struct gb_interval *node)
{
	const uint64_t node_priority = gb_treap_priority(node);
	struct gb_interval **place = root;

	while (*place && gb_treap_priority(*place) > node_priority) {
		struct gb_interval *ancestor = *place;

		ancestor->subtree_end = gb_max(ancestor->subtree_end, node->end);
		place = &ancestor->child[ancestor->start <= node->start];
	}

	split(*place, node->start, &node->child[0], &node->child[1]);
	update_subtree_end(node);
	*place = node;
}

const struct gb_interval *gb_interval_find_overlap(const struct gb_interval *root, uint64_t start,
						   uint64_t end)
{
	const struct gb_interval *node = root;

	while (node && node->subtree_end > start) {
		const struct gb_interval *left = node->child[0];

		if (node->start < end && start < node->end)
			return node;
		/* If something on the left reaches us yet starts too late, so does the right. */
		node = node->child[!left || left->subtree_end <= start];
	}
	return NULL;
}

bool gb_interval_covers(const struct gb_interval *root, uint64_t start, uint64_t end)
{
	for (const struct gb_interval *node = root; node;
	     node = node->child[node->start <= start]) {
		const struct gb_interval *left = node->child[0];

		if (node->start <= start &&
		    (node->end >= end || (left && left->subtree_end >= end)))
			return true;
	}
	return false;
}
