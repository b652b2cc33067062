/* SPDX-License-Identifier: MIT */
/*
 * A party that dies. The model cannot undo work, so the buffer is idle before the last fence
 * comes; the work behind that is doomed, and never reaches the model's bytes.
 */
#include "state.h"

static uint64_t common_words(const struct view *view, const struct view *other)
{
	return (view->place.size < other->place.size ? view->place.size : other->place.size) / 4;
}

/* True if an operation was accepted. */
static bool add_doomed_work(struct model *model, const struct view *view)
{
	const uint32_t kind = draw(model, 4);
	const struct view *other = draw_view(model, USAGE_COPY);
	int result;

	if (kind == 0) {
		result = gembuf_queue_write_buffer(model->queue, view->buffer, 0, fresh_data(model),
						   (size_t)view->place.size / 4 * 4);
	} else if (kind == 1) {
		result = gembuf_queue_clear_buffer(model->queue, view->buffer, 0, 4);
	} else if (!other || !other->object || other->object == view->object ||
		   (other->usage & USAGE_COPY) != USAGE_COPY || other->state != GEMBUF_UNMAPPED ||
		   common_words(view, other) == 0) {
		return false;
	} else {
		result = gembuf_queue_copy_buffer(model->queue, (kind == 2 ? view : other)->buffer,
						  0, (kind == 2 ? other : view)->buffer, 0,
						  4 * common_words(view, other));
	}
	return judge(model, result, 0);
}

/* Returns how many operations are parked behind a fence that never signals. */
static int doom(struct model *model, const struct view *view, const struct fence *never)
{
	const uint32_t attempts = draw(model, 5);
	int doomed = 0;

	if (!judge(model, gembuf_buffer_wait_fence(view->buffer, GEMBUF_ACCESS_WRITE, never->fd),
		   0))
		return 0;
	for (uint32_t i = 0; i < attempts; i++)
		doomed += add_doomed_work(model, view);
	return doomed;
}

/* Other buffers get work meanwhile, which may queue up behind the doomed and must survive. */
static void abandon(struct model *model, struct view *view, int doomed)
{
	struct gembuf_buffer *buffer = view->buffer;

	end_view(model, view);
	view->buffer = NULL;
	step_write(model);
	step_copy(model);
	view->buffer = buffer;

	const int dropped = gembuf_buffer_abandon(buffer);

	if (judge(model, dropped < 0 ? dropped : 0, 0))
		expect_eq(dropped, doomed);
	model->totals.dropped += (uint64_t)doomed;
}

void step_abandon(struct model *model)
{
	struct view *view = draw_view(model, USAGE_COPY);
	struct fence never;

	if (!view || !view->object || (view->usage & USAGE_COPY) != USAGE_COPY ||
	    view->place.size < 4)
		return;
	unmap_view(model, view);

	struct request *idle = ask_idle(model, view);

	if (!idle || !await_request(model, idle))
		return;

	trace(model, "abandon %td", view_index(model, view));
	own_calls(model, true);
	fence_open_eventfd(&never);
	own_calls(model, false);
	abandon(model, view, doom(model, view, &never));

	/* Closed without a signal, as by a process that has died. */
	never.signalled = true;
	own_calls(model, true);
	fence_close(&never);
	own_calls(model, false);
}
