/* SPDX-License-Identifier: MIT */
/* Other parties: their fences and points, and what they do to shared memory meanwhile. */
#include "state.h"

#include <stdlib.h>
#include <string.h>

/* Keeps a vgem fence well away from the 10 seconds after which it signals by itself. */
#define MAX_STEPS_PENDING 40

static bool has_timelines(const struct model *model)
{
	return gembuf_device_get_info(model->device, GEMBUF_INFO_SYNCOBJ_NODE) != NULL;
}

static bool promise_is_kept(struct model *model)
{
	uint64_t point = 0;

	return !judge(model, gembuf_timeline_query(model->promise.timeline, &point), 0) ||
	       point >= model->promise.point;
}

static void check_promise_is_not_early(struct model *model)
{
	const uint64_t excused = model->totals.excused;

	if (model->promise.wait.must && promise_is_kept(model) && model->totals.excused == excused)
		fail_test("a point signalled before the fences 0x%x", model->promise.wait.must);
}

/* At the last moment, so that anything of ours that has not waited shows in the bytes. */
static void use_memory(struct model *model, struct party *party)
{
	struct object *object = party->object;

	if (party->writes)
		memcpy(object->foreign_map, party->bytes, object->size);
	else
		compare(model, object->foreign_map, party->bytes, object->size);
	free(party->bytes);
	party->object = NULL;
}

static void signal_party(struct model *model, size_t index)
{
	struct party *party = &model->parties[index];
	const struct view *accessed = party->accessed;

	trace(model, "signal fence 0x%x", 1U << index);
	check_promise_is_not_early(model);
	if (party->object)
		use_memory(model, party);
	if (accessed)
		use_access(model, party);
	forget_fence(model, 1U << index);
	if (accessed) {
		judge(model, gembuf_buffer_end_access(accessed->buffer, party->access), 0);
		return;
	}

	own_calls(model, true);
	if (party->is_point)
		judge(model, gembuf_timeline_signal(party->timeline, party->point), 0);
	else
		fence_close(&party->fence);
	own_calls(model, false);
}

void signal_fences(struct model *model, fence_set fences)
{
	const size_t first = fences ? draw(model, FENCES) : 0;

	for (size_t i = 0; i < FENCES; i++) {
		const size_t index = (first + i) % FENCES;

		if ((fences & model->pending) >> index & 1)
			signal_party(model, index);
	}
}

void dismiss_parties(struct model *model, const struct object *object)
{
	for (size_t i = 0; i < FENCES; i++) {
		if (model->parties[i].object == object)
			signal_party(model, i);
	}
}

void signal_old_fences(struct model *model)
{
	for (size_t i = 0; i < FENCES; i++) {
		if (model->step - model->parties[i].first_step > MAX_STEPS_PENDING)
			signal_fences(model, model->pending & 1U << i);
	}
}

void step_signal(struct model *model)
{
	signal_fences(model, model->pending & 1U << draw(model, FENCES));
}

static bool need_timeline(struct model *model, struct gembuf_timeline **timeline)
{
	return *timeline || judge(model, gembuf_timeline_create(model->device, timeline), 0);
}

static bool wait_for_point(struct model *model, struct party *party, const struct view *view,
			   uint32_t access)
{
	return need_timeline(model, &party->timeline) &&
	       judge(model,
		     gembuf_buffer_wait_point(view->buffer, access, party->timeline,
					      ++party->point),
		     view->object ? 0 : -EINVAL);
}

static bool wait_for_descriptor(struct model *model, struct party *party, const struct view *view,
				uint32_t access, bool implicit)
{
	const bool is_eventfd = one_in(model, 4);

	own_calls(model, true);
	if (implicit)
		fence_open_implicit(&party->fence, view->object->fd, access);
	else if (is_eventfd)
		fence_open_eventfd(&party->fence);
	else
		fence_open(&party->fence);
	own_calls(model, false);

	if (implicit ||
	    judge(model, gembuf_buffer_wait_fence(view->buffer, access, party->fence.fd),
		  view->object ? 0 : -EINVAL))
		return true;
	own_calls(model, true);
	fence_close(&party->fence);
	own_calls(model, false);
	return false;
}

/* Hands the memory over as a real program would: unmapped, and with our work done. */
static bool hand_over(struct model *model, struct view *view)
{
	if (!view->object || !view->object->foreign_map || sibling_is_mapped(model, view))
		return false;
	unmap_view(model, view);

	struct request *idle = ask_idle(model, view);

	return idle && await_request(model, idle);
}

static void plan_use(struct model *model, struct party *party, struct object *object)
{
	if (party->writes)
		memcpy(object->bytes, fresh_data(model), object->size);
	party->bytes = memcpy(allocate(model, object->size), object->bytes, object->size);
	party->object = object;
}

void step_fence(struct model *model)
{
	const size_t index = draw(model, FENCES);
	const uint32_t access = 1 + draw(model, 3), kind = draw(model, 4);
	struct party *party = &model->parties[index];
	struct view *view = draw_view(model, one_in(model, 3) ? USAGE_ALL : 0);

	if (!view)
		return;
	signal_fences(model, model->pending & 1U << index);

	const bool uses_memory = !one_in(model, 4) && hand_over(model, view);
	const bool implicit = uses_memory && view->object->takes_implicit_fences && kind < 2;

	party->is_point = kind == 3 && has_timelines(model);
	party->writes = access & GEMBUF_ACCESS_WRITE;
	party->first_step = model->step;
	trace(model, "fence 0x%x on %td: access %u%s%s%s", 1U << index, view_index(model, view),
	      access, party->is_point ? ", a point" : "", implicit ? ", implicit" : "",
	      uses_memory ? ", uses the memory" : "");
	if (party->is_point ? !wait_for_point(model, party, view, access) :
			      !wait_for_descriptor(model, party, view, access, implicit))
		return;

	model->pending |= 1U << index;
	order_fence(view->object, 1U << index, party->writes);
	if (uses_memory)
		plan_use(model, party, view->object);
}

/* With no dispatch, and with only its own fences signalled. */
static void await_promise(struct model *model)
{
	if (!model->promise.timeline)
		return;
	signal_fences(model, model->promise.wait.may);
	expect_soon(promise_is_kept(model));
}

void step_promise(struct model *model)
{
	struct promise *promise = &model->promise;
	const uint32_t access = 1 + draw(model, 3);
	const struct view *view = draw_view(model, 0);

	if (!view || !has_timelines(model))
		return;
	await_promise(model);
	trace(model, "signal_point %td: access %u", view_index(model, view), access);
	if (!need_timeline(model, &promise->timeline) ||
	    !judge(model,
		   gembuf_buffer_signal_point(view->buffer, access, promise->timeline,
					      promise->point + 1),
		   view->object ? 0 : -EINVAL))
		return;
	promise->point++;
	promise->wait = wait_for(view->object, access & GEMBUF_ACCESS_WRITE);
}

void release_timelines(struct model *model)
{
	await_promise(model);
	gembuf_timeline_unref(model->promise.timeline);
	for (size_t i = 0; i < FENCES; i++)
		gembuf_timeline_unref(model->parties[i].timeline);
}
