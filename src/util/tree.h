/* SPDX-License-Identifier: MIT */
/* A sorted set with logarithmic operations. */
#ifndef GB_TREE_H
#define GB_TREE_H

#include <stdint.h>

/* The caller owns the nodes and sets key and tie, which together are unique. An empty set is NULL. */
struct gb_tree {
	uint64_t key;
	uint64_t tie;
	struct gb_tree *child[2];
};

void gb_tree_insert(struct gb_tree **root, struct gb_tree *node);
void gb_tree_remove(struct gb_tree **root, struct gb_tree *node);
/* The least node that is not below key and tie, or NULL. */
struct gb_tree *gb_tree_first_from(struct gb_tree *root, uint64_t key, uint64_t tie);

/* A treap's random priority. Addresses are distinct, so a hash of them serves. */
static inline uint64_t gb_treap_priority(const void *node)
{
	uint64_t bits = (uintptr_t)node * UINT64_C(0x9e3779b97f4a7c15);

	bits ^= bits >> 32;
	return bits * UINT64_C(0x9e3779b97f4a7c15);
}

#endif
