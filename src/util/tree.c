/* SPDX-License-Identifier: MIT */
#include "util/tree.h"

#include <stdbool.h>
#include <stddef.h>

static bool is_below(const struct gb_tree *node, uint64_t key, uint64_t tie)
{
	return node->key < key || (node->key == key && node->tie < tie);
}

void gb_tree_insert(struct gb_tree **root, struct gb_tree *node)
{
	struct gb_tree **sides[2] = { &node->child[0], &node->child[1] };
	struct gb_tree **place = root;
	struct gb_tree *rest;

	while (*place && gb_treap_priority(*place) > gb_treap_priority(node))
		place = &(*place)->child[is_below(*place, node->key, node->tie)];

	/* What was there splits into the node's two children. */
	rest = *place;
	*place = node;
	while (rest) {
		const bool below = is_below(rest, node->key, node->tie);

		*sides[!below] = rest;
		sides[!below] = &rest->child[below];
		rest = rest->child[below];
	}
	*sides[0] = NULL;
	*sides[1] = NULL;
}

void gb_tree_remove(struct gb_tree **root, struct gb_tree *node)
{
	struct gb_tree *sides[2] = { node->child[0], node->child[1] };
	struct gb_tree **place = root;

	while (*place != node)
		place = &(*place)->child[is_below(*place, node->key, node->tie)];

	while (sides[0] && sides[1]) {
		const bool higher = gb_treap_priority(sides[1]) > gb_treap_priority(sides[0]);

		*place = sides[higher];
		place = &sides[higher]->child[!higher];
		sides[higher] = *place;
	}
	*place = sides[0] ? sides[0] : sides[1];
}

struct gb_tree *gb_tree_first_from(struct gb_tree *root, uint64_t key, uint64_t tie)
{
	struct gb_tree *best = NULL;

	while (root) {
		const bool below = is_below(root, key, tie);

		if (!below)
			best = root;
		root = root->child[below];
	}
	return best;
}
