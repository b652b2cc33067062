/* SPDX-License-Identifier: MIT */
/* Counted CPU access. One that stays open is a party like any other, and its end the signal. */
#include "state.h"

#include <stdlib.h>
#include <string.h>

static int access_result(const struct view *view, uint32_t access)
{
	/* The two accesses have the values of their usages. */
	if (!view->object || view->is_private || access == 0 || access > 3 ||
	    (view->usage & access) != access)
		return -EINVAL;
	return view->state == GEMBUF_UNMAPPED ? 0 : -EBUSY;
}

static fence_set open_accesses(const struct model *model, const struct object *object)
{
	fence_set open = 0;

	for (size_t i = 0; i < FENCES; i++) {
		if (model->parties[i].accessed && model->parties[i].accessed->object == object)
			open |= 1U << i;
	}
	return open;
}

/* At the last moment, so that anything of ours that has not waited shows in the bytes. */
void use_access(struct model *model, struct party *party)
{
	const size_t size = (size_t)party->accessed->place.size;

	if (party->writes)
		memcpy(party->pointer, party->bytes, size);
	else
		compare(model, party->pointer, party->bytes, size);
	free(party->bytes);
	party->accessed = NULL;
}

static void keep_open(struct model *model, size_t index, struct view *view)
{
	struct party *party = &model->parties[index];
	const size_t size = (size_t)view->place.size;

	if (party->writes)
		memcpy(bytes_of(view), fresh_data(model), size);
	party->bytes = memcpy(allocate(model, size), bytes_of(view), size);
	party->accessed = view;
	party->first_step = model->step;
	model->pending |= 1U << index;
	order_fence(view->object, 1U << index, party->writes);
	model->totals.accesses++;
}

void step_access(struct model *model)
{
	const size_t index = draw(model, FENCES);
	const uint32_t access = one_in(model, 32) ? draw(model, 6) : 1 + draw(model, 3);
	const bool writes = access & GEMBUF_ACCESS_WRITE;
	struct view *view = draw_view(model, one_in(model, 16) ? 0 : USAGE_ALL);
	struct party *party = &model->parties[index];

	if (!view || (view->object && sibling_is_mapped(model, view)))
		return;
	if (!one_in(model, 8))
		unmap_view(model, view);

	/* A nested access would pass the work behind the first, and see bytes that we do not keep. */
	signal_fences(model, (model->pending & 1U << index) | (open_accesses(model, view->object) &
							       wait_for(view->object, writes).may));

	const struct wait wait = wait_for(view->object, writes);
	const int result = access_result(view, access);
	const bool times_out = result == 0 && wait.must && one_in(model, 2);

	if (result == 0 && !times_out)
		signal_fences(model, wait.may);
	trace(model, "access 0x%x on %td: access %u, behind 0x%x", 1U << index,
	      view_index(model, view), access, wait.must);
	if (!judge(model,
		   gembuf_buffer_begin_access(view->buffer, access, times_out ? 0 : PATIENCE,
					      &party->pointer),
		   times_out ? -ETIME : result))
		return;

	compare(model, party->pointer, bytes_of(view), view->place.size);
	party->access = access;
	party->writes = writes;
	keep_open(model, index, view);
}

void lose_accesses(struct model *model, const struct view *view)
{
	for (size_t i = 0; i < FENCES; i++) {
		if (model->parties[i].accessed == view) {
			use_access(model, &model->parties[i]);
			forget_fence(model, 1U << i);
		}
	}
}
