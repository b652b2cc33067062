/* SPDX-License-Identifier: MIT */
/* Intrusive circular lists. A link that is in no list points to itself. */
#ifndef GB_LIST_H
#define GB_LIST_H

#include <stdbool.h>

#include "util/util.h"

struct gb_list {
	struct gb_list *previous;
	struct gb_list *next;
};

/* The body must not remove `link`. */
/* NOLINTBEGIN(bugprone-macro-parentheses): it declares the name */
#define gb_list_for_each(link, list) \
	for (struct gb_list *link = (list)->next; (link) != (list); (link) = (link)->next)
/* NOLINTEND(bugprone-macro-parentheses) */

/* These give NULL for an empty list. */
#define GB_LIST_FIRST(list, type, member) \
	(gb_list_is_empty(list) ? NULL : GB_CONTAINER_OF((list)->next, type, member))
#define GB_LIST_LAST(list, type, member) \
	(gb_list_is_empty(list) ? NULL : GB_CONTAINER_OF((list)->previous, type, member))

/* NOLINTBEGIN(clang-analyzer-unix.Malloc): it takes a removed and freed link for the next one */

static inline void gb_list_init(struct gb_list *list)
{
	list->previous = list;
	list->next = list;
}

static inline bool gb_list_is_empty(const struct gb_list *list)
{
	return list->next == list;
}

static inline void gb_list_insert_after(struct gb_list *position, struct gb_list *link)
{
	link->previous = position;
	link->next = position->next;
	position->next->previous = link;
	position->next = link;
}

static inline void gb_list_append(struct gb_list *list, struct gb_list *link)
{
	gb_list_insert_after(list->previous, link);
}

/* Harmless for a link that is in no list. */
static inline void gb_list_remove(struct gb_list *link)
{
	link->previous->next = link->next;
	link->next->previous = link->previous;
	gb_list_init(link);
}

/* Makes `to`, which need not be initialised, the head of all that `from` holds. */
static inline void gb_list_move_all(struct gb_list *to, struct gb_list *from)
{
	gb_list_insert_after(from, to);
	gb_list_remove(from);
}

static inline void gb_list_append_all(struct gb_list *to, struct gb_list *from)
{
	if (gb_list_is_empty(from))
		return;

	from->next->previous = to->previous;
	to->previous->next = from->next;
	from->previous->next = to;
	to->previous = from->previous;
	gb_list_init(from);
}

/* NOLINTEND(clang-analyzer-unix.Malloc) */

#endif
