/* SPDX-License-Identifier: MIT */
#include "api/due.h"

int gb_due_init(struct gb_due *due)
{
	gb_list_init(&due->notices);
	gb_list_init(&due->closing);
	gb_list_init(&due->deliveries);
	due->fd = gb_eventfd_create();
	return due->fd < 0 ? due->fd : 0;
}

/* Only the first needs a look: whatever holds it up holds up the later ones too. */
static struct gb_notice *next_closing(const struct gb_due *due, bool for_this_thread)
{
	struct gb_notice *first = GB_LIST_FIRST(&due->closing, struct gb_notice, link);

	if (!first || due->in_any_order)
		return first;

	gb_list_for_each(link, &due->deliveries) {
		const struct gb_delivery *delivery = GB_CONTAINER_OF(link, struct gb_delivery,
								     link);
		const bool is_own = pthread_equal(delivery->thread, pthread_self());

		if (delivery->sequence < first->sequence && !(is_own && for_this_thread))
			return NULL;
	}
	return first;
}

static bool has_news(const struct gb_due *due)
{
	return !gb_list_is_empty(&due->notices) || due->loss_is_news || next_closing(due, false);
}

void gb_due_signal_fd(struct gb_due *due)
{
	if (!due->fd_in_use || due->fd_signalled || !has_news(due))
		return;

	due->fd_signalled = true;
	gb_eventfd_signal(due->fd);
}

void gb_due_update_fd(struct gb_due *due)
{
	const bool was_signalled = due->fd_signalled;

	/* What is left gets a new signal, for loops that are edge-triggered. */
	due->fd_signalled = false;
	gb_due_signal_fd(due);
	if (was_signalled && !due->fd_signalled)
		gb_eventfd_clear(due->fd);
}

static void append(struct gb_due *due, struct gb_list *list, struct gb_notice *notice)
{
	notice->ticket = ++due->last_ticket;
	gb_list_append(list, &notice->link);
	gb_due_signal_fd(due);
}

void gb_due_add(struct gb_due *due, struct gb_notice *notice)
{
	append(due, &due->notices, notice);
}

void gb_due_add_closing(struct gb_due *due, struct gb_notice *notice)
{
	append(due, &due->closing, notice);
}

void gb_due_add_late(struct gb_due *due, struct gb_notice *notice)
{
	if (notice->sequence > due->round_sequence) {
		gb_due_add(due, notice);
		return;
	}

	notice->ticket = 0;
	gb_list_insert_after(&due->notices, &notice->link);
	gb_due_signal_fd(due);
}

void gb_due_announce_loss(struct gb_due *due)
{
	due->loss_is_news = true;
	gb_due_signal_fd(due);
}

struct gb_notice *gb_due_next(const struct gb_due *due, uint64_t last_ticket)
{
	struct gb_notice *next = GB_LIST_FIRST(&due->notices, struct gb_notice, link);
	struct gb_notice *closing = next_closing(due, true);

	if (closing && (!next || closing->ticket < next->ticket))
		next = closing;
	return next && next->ticket <= last_ticket ? next : NULL;
}
