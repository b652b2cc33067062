/* SPDX-License-Identifier: MIT */
/*
 * The order of one object's unfinished business: a queue of claims that works
 * like a fair reader-writer lock. A claim is granted when no earlier one
 * conflicts with it. Work that is already on the engine needs no claim.
 */
#ifndef GB_ORDER_H
#define GB_ORDER_H

#include "core/hook.h"
#include "memory/memory.h"

struct gb_job;

struct gb_claim {
	struct gb_list link;
	struct gb_job *job; /* NULL: the claim is a gate's */
	uint64_t sequence;
	enum gb_access access;
};

struct gb_order {
	struct gb_list claims;
	struct gb_claim *first_blocked; /* all before it are granted */
	/* Hooks that wait for earlier claims and hold up no later ones. */
	struct gb_list observers[GB_ACCESS_COUNT];
};

void gb_order_init(struct gb_order *order);

/* Returns whether the claim is granted at once. If not, its job is told later. */
bool gb_order_add(struct gb_order *order, struct gb_claim *claim);
/* For any claim, granted or not. */
void gb_order_remove(struct gembuf_device *device, struct gb_order *order, struct gb_claim *claim);

/* Resumes the hook when the claims that now conflict with the access have gone. There are some. */
void gb_order_observe(struct gb_order *order, enum gb_access access, struct gb_hook *hook);

static inline struct gb_claim *gb_order_first(const struct gb_order *order)
{
	/* NOLINTNEXTLINE(clang-analyzer-unix.Malloc): a claim is removed before it is freed */
	return GB_LIST_FIRST(&order->claims, struct gb_claim, link);
}

/* The earliest claim that conflicts with the access, or NULL. */
static inline struct gb_claim *gb_order_blocker(const struct gb_order *order, enum gb_access access)
{
	struct gb_claim *first = gb_order_first(order);

	/* Behind readers, only a writer can be the first to be blocked. */
	/* NOLINTNEXTLINE(clang-analyzer-unix.Malloc): as above */
	return first && access == GB_READ && first->access == GB_READ ? order->first_blocked :
									first;
}

#endif
