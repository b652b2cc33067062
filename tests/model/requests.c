/* SPDX-License-Identifier: MIT */
/* Callbacks: each comes once, not too early, and with no help from an unrelated fence. */
#include "state.h"

struct request *prepare_request(struct model *model, struct view *view, struct wait wait)
{
	for (size_t i = 0; i < REQUESTS; i++) {
		struct request *request = &model->requests[i];

		if (request->in_use)
			continue;
		*request = (struct request){ .view = view, .may = wait.may, .must = wait.must };
		return request;
	}
	return NULL;
}

void on_report(int status, void *user_data)
{
	static atomic_uint clock;
	struct request *request = user_data;
	const fence_set early = request->must;

	if (status == 0 && early)
		fail_test("a callback came before the fences 0x%x had signalled", early);
	expect_eq(request->reported_at, 0);
	request->status = status;
	/* Last: from here on the request may be reused. */
	request->reported_at = ++clock;
}

void cancel_request(const struct model *model, struct request *request)
{
	request->view = NULL;
	request->may = 0;
	if (request->reported_at)
		return;
	request->wanted = -ECANCELED;
	/* Another thread may be about to run it, and an idle buffer's report is already made. */
	request->may_succeed = !request->must && (model->options.concurrent || !request->is_map);
}

static void check_earlier_maps(const struct model *model, const struct request *request)
{
	for (size_t i = 0; i < REQUESTS; i++) {
		const unsigned int reported_at = model->requests[i].reported_at;

		if (request->earlier_maps >> i & 1 &&
		    (!reported_at || reported_at > request->reported_at))
			fail_test("work-done overtook an earlier map");
	}
}

static bool judge_request(struct model *model, struct request *request)
{
	const int status = request->status;
	const unsigned int bit = 1U << (request - model->requests);
	const bool succeeded = judge(model, status,
				     status == 0 && request->may_succeed ? 0 : request->wanted);

	if (succeeded)
		check_earlier_maps(model, request);
	for (size_t i = 0; i < REQUESTS; i++) {
		struct request *later = &model->requests[i];

		if (!later->reported_at || later->reported_at > request->reported_at)
			later->earlier_maps &= ~bit;
	}
	if (request->is_map && request->view) {
		request->view->map = NULL;
		request->view->state = GEMBUF_UNMAPPED;
	}
	request->in_use = false;
	return succeeded;
}

void collect_requests(struct model *model)
{
	for (struct request *request = model->requests; request < model->requests + REQUESTS;
	     request++) {
		/* A good map waits for a step of its own, so that timing does not steer the program. */
		if (request->in_use && request->reported_at &&
		    !(request->is_map && request->view && request->status == 0))
			judge_request(model, request);
	}
}

static void dispatch(struct model *model, int64_t timeout)
{
	const int ran = gembuf_device_dispatch(model->device, timeout);

	if (ran < 0)
		judge(model, ran, 0);
}

bool await_request(struct model *model, struct request *request)
{
	const int64_t deadline = now_ns() + PATIENCE;

	signal_fences(model, request->may);
	while (!request->reported_at) {
		if (now_ns() > deadline)
			fail_test("a callback never came; the fences 0x%x are pending",
				  model->pending);
		/* Another thread may run the callback, and that wakes nobody. */
		dispatch(model, model->options.concurrent ? MILLISECOND : PATIENCE);
	}
	return judge_request(model, request);
}

struct request *ask_idle(struct model *model, struct view *view)
{
	struct request *request = prepare_request(model, view, wait_for(view->object, true));

	trace(model, "on_idle %td", view_index(model, view));
	if (!request || !judge(model, gembuf_buffer_on_idle(view->buffer, on_report, request),
			       view->object ? 0 : -EINVAL))
		return NULL;
	request->in_use = true;
	return request;
}

void step_idle(struct model *model)
{
	struct view *view = draw_view(model, 0);
	const bool awaits = one_in(model, 4);
	struct request *request = view ? ask_idle(model, view) : NULL;

	if (request && awaits)
		await_request(model, request);
}

void step_work_done(struct model *model)
{
	struct request *request = prepare_request(model, NULL,
						  (struct wait){ 0, model->queue_may });
	const bool awaits = one_in(model, 4);

	if (!request || model->options.concurrent)
		return;
	trace(model, "on_work_done");
	for (size_t i = 0; i < REQUESTS; i++) {
		if (model->requests[i].in_use && model->requests[i].is_map)
			request->earlier_maps |= 1U << i;
	}
	if (!judge(model, gembuf_queue_on_work_done(model->queue, on_report, request), 0))
		return;
	request->in_use = true;
	if (awaits)
		await_request(model, request);
}

void step_wait_idle(struct model *model)
{
	if (model->options.concurrent || model->queue_may)
		return;
	trace(model, "wait_idle");
	judge(model, gembuf_queue_wait_idle(model->queue, PATIENCE), 0);
}

void step_submit(struct model *model)
{
	trace(model, "submit");
	judge(model, gembuf_queue_submit(model->queue), 0);
}

void step_dispatch(struct model *model)
{
	trace(model, "dispatch");
	dispatch(model, 0);
}
