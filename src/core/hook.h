/* SPDX-License-Identifier: MIT */
/* A place in a list of things that wait for one event. */
#ifndef GB_HOOK_H
#define GB_HOOK_H

#include "util/list.h"

struct gembuf_device;

/* resume() runs with the lock held and the hook in no list. It neither submits nor unlocks. */
struct gb_hook {
	struct gb_list link;
	void (*resume)(struct gembuf_device *device, struct gb_hook *hook);
	uint64_t sequence; /* its place among the device's calls */
	bool covered; /* the implicit fences that it cares about have been awaited */
};

static inline void gb_hook_resume(struct gembuf_device *device, struct gb_hook *hook)
{
	gb_list_remove(&hook->link);
	hook->resume(device, hook);
}

/* A hook that joins the list meanwhile stays there. */
static inline void gb_hooks_resume_all(struct gembuf_device *device, struct gb_list *hooks)
{
	struct gb_list waiting;

	gb_list_move_all(&waiting, hooks);
	while (!gb_list_is_empty(&waiting))
		gb_hook_resume(device, GB_CONTAINER_OF(waiting.next, struct gb_hook, link));
}

#endif
