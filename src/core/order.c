/* SPDX-License-Identifier: MIT */
#include "core/order.h"

#include "core/job.h"

void gb_order_init(struct gb_order *order)
{
	gb_list_init(&order->claims);
	order->first_blocked = NULL;
	gb_list_init(&order->observers[GB_READ]);
	gb_list_init(&order->observers[GB_WRITE]);
}

bool gb_order_add(struct gb_order *order, struct gb_claim *claim)
{
	const bool granted = !gb_order_blocker(order, claim->access);

	gb_list_append(&order->claims, &claim->link);
	if (!granted && !order->first_blocked)
		order->first_blocked = claim;
	return granted;
}

void gb_order_observe(struct gb_order *order, enum gb_access access, struct gb_hook *hook)
{
	gb_list_append(&order->observers[access], &hook->link);
}

static struct gb_claim *next_claim(const struct gb_order *order, const struct gb_claim *claim)
{
	if (claim->link.next == &order->claims)
		return NULL;
	return GB_CONTAINER_OF(claim->link.next, struct gb_claim, link);
}

static void grant_claims(struct gembuf_device *device, struct gb_order *order)
{
	while (order->first_blocked) {
		struct gb_claim *claim = order->first_blocked;
		const struct gb_claim *first = gb_order_first(order);

		if (claim != first && (claim->access == GB_WRITE || first->access == GB_WRITE))
			return;

		order->first_blocked = next_claim(order, claim);
		if (claim->job)
			gb_job_unblock(device, claim->job);
	}
}

static void resume_observers(struct gembuf_device *device, struct gb_order *order,
			     enum gb_access access)
{
	const struct gb_claim *blocker = gb_order_blocker(order, access);
	struct gb_list *observers = &order->observers[access];

	while (!gb_list_is_empty(observers)) {
		struct gb_hook *hook = GB_CONTAINER_OF(observers->next, struct gb_hook, link);

		if (blocker && blocker->sequence < hook->sequence)
			return;
		gb_hook_resume(device, hook);
	}
}

void gb_order_remove(struct gembuf_device *device, struct gb_order *order, struct gb_claim *claim)
{
	if (order->first_blocked == claim)
		order->first_blocked = next_claim(order, claim);
	gb_list_remove(&claim->link);

	grant_claims(device, order);
	resume_observers(device, order, GB_READ);
	resume_observers(device, order, GB_WRITE);
}
