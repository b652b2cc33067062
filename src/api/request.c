/* SPDX-License-Identifier: MIT */
#include "api/request.h"

#include "api/gate.h"

enum claim_role {
	FIRST_ORDER,
	SECOND_ORDER,
	IMPLICIT_FENCES,
	ENGINE,
};

void gb_request_init(struct gb_request *request, const struct gb_request_kind *kind)
{
	request->kind = kind;
	request->stage = GB_STAGE_CLAIMS;
	request->status = 0;
	request->serial = 0;
	request->notice.deliver = gb_request_deliver;
	request->account = NULL;
	request->buffer = NULL;
	request->backing = NULL;
	request->snapshot = NULL;
	request->listener.failure = NULL;
	request->has_job = false;
	gb_list_init(&request->buffer_link);
}

int gb_request_prepare(struct gb_request *request, struct gembuf_buffer *buffer,
		       enum gb_access access)
{
	const int result = gb_snapshot_take(buffer->device, buffer->view, access,
					    &request->snapshot);

	if (result < 0)
		return result;

	request->access = access;
	request->buffer = buffer;
	request->backing = buffer->view->backing;
	gb_list_append(&buffer->requests, &request->buffer_link);
	return 0;
}

int gb_request_create(struct gembuf_device *device, struct gembuf_buffer *buffer,
		      enum gb_access access, const struct gb_request_kind *kind,
		      struct gb_request **out)
{
	size_t *account = buffer ? &buffer->view->backing->requests : &device->queue.requests;
	int result = gb_check_request_room(device, *account, buffer ? "buffer" : "queue");
	struct gb_request *request;

	if (result < 0)
		return result;
	request = gb_cache_take(&device->request_cache, sizeof(*request));
	if (!request)
		return gb_error(ENOMEM, "out of memory for a request");

	gb_request_init(request, kind);
	result = buffer ? gb_request_prepare(request, buffer, access) : 0;
	if (result < 0) {
		gb_cache_give(&device->request_cache, request);
		return result;
	}

	request->account = account;
	++*account;
	*out = request;
	return 0;
}

/* ---- Waiting */

static bool is_listening(const struct gb_request *request)
{
	return request->has_job && request->kind->reports_failures;
}

static void take_fault(struct gb_request *request)
{
	const char *fault = gb_memory_take_fault(request->buffer->view->span.memory);

	if (fault)
		request->listener.failure = fault;
}

static void finish(struct gembuf_device *device, struct gb_request *request, int status)
{
	request->status = status;
	if (request->stage == GB_STAGE_OVER)
		return;

	if (is_listening(request))
		gb_tree_remove(&request->backing->listeners, &request->listener.node);
	if (request->has_job)
		gb_job_end(&device->sched, &request->job);
	gb_snapshot_unref(device, request->snapshot);
	if (status == 0 && request->kind->reports_failures)
		take_fault(request);

	request->stage = GB_STAGE_OVER;
	request->kind->finished(device, request);
}

/* The engine's work that it waits for, once the claims have gone. */
static uint64_t serial_to_await(const struct gembuf_device *device,
				const struct gb_request *request)
{
	if (request->backing)
		return gb_history_serial(&request->backing->history, request->access);
	return gb_max(request->serial, device->queue.last_work_serial);
}

static void await_engine(struct gembuf_device *device, struct gb_request *request)
{
	struct gb_due *due = &device->due;
	const enum gb_noticer noticer = request->kind->noticer;

	request->stage = GB_STAGE_ENGINE;
	gb_job_await(&request->job, &request->claims[ENGINE],
		     gb_serial_fence(device, request->serial));
	gb_stream_want(&device->stream, request->serial);

	if (noticer == GB_BY_CALLER)
		gb_monitor_wake(&device->monitor);
	if (noticer == GB_BY_DISPATCH)
		due->awaited = gb_max(due->awaited, request->serial);
	if (noticer == GB_BY_WAITER ||
	    (noticer == GB_BY_DISPATCH && (due->fd_in_use || due->sleepers > 0)))
		gb_stream_watch(&device->stream, request->serial);
}

static void ready(struct gembuf_device *device, struct gb_job *job)
{
	struct gb_request *request = GB_CONTAINER_OF(job, struct gb_request, job);

	if (request->stage == GB_STAGE_CLAIMS)
		request->serial = serial_to_await(device, request);
	if (request->serial > device->stream.completed)
		await_engine(device, request);
	else
		finish(device, request, 0);
}

static void cancel(struct gembuf_device *device, struct gb_job *job)
{
	finish(device, GB_CONTAINER_OF(job, struct gb_request, job), -ENODEV);
}

static void begin_job(struct gembuf_device *device, struct gb_request *request)
{
	static const struct gb_job_ops ops = { .ready = ready, .cancel = cancel };

	gb_job_begin(&device->sched, &request->job, &ops);
	request->has_job = true;
	request->notice.sequence = request->job.sequence;
}

void gb_request_start(struct gembuf_device *device, struct gb_request *request)
{
	const struct gb_request_kind *kind = request->kind;
	struct gb_backing *backing = request->backing;
	struct gb_job *job = &request->job;

	if (kind->reports_failures) {
		request->listener.failure = backing->failure;
		backing->failure = NULL;
	}
	if (!request->snapshot && !gb_order_blocker(&backing->order, request->access) &&
	    serial_to_await(device, request) <= device->stream.completed) {
		request->notice.sequence = ++device->sched.sequence;
		finish(device, request, 0);
		return;
	}

	begin_job(device, request);
	if (is_listening(request)) {
		request->listener.node = (struct gb_tree){ .key = job->sequence };
		gb_tree_insert(&backing->listeners, &request->listener.node);
	}
	if (!kind->passes_claims)
		gb_job_observe(job, &request->claims[FIRST_ORDER], &backing->order,
			       request->access);
	if (kind->holds_up_work_done)
		gb_job_claim(job, &request->claims[SECOND_ORDER], &device->queue.maps, GB_READ);
	gb_snapshot_await(request->snapshot, job, &request->claims[IMPLICIT_FENCES]);
	if (!gb_job_is_blocked(job))
		ready(device, job);
}

void gb_request_start_on_queue(struct gembuf_device *device, struct gb_request *request,
			       bool with_maps)
{
	struct gembuf_queue *queue = &device->queue;
	struct gb_job *job = &request->job;

	request->serial = gb_stream_last_serial(&device->stream);
	begin_job(device, request);
	gb_job_observe(job, &request->claims[FIRST_ORDER], &queue->work, GB_WRITE);
	if (with_maps)
		gb_job_observe(job, &request->claims[SECOND_ORDER], &queue->maps, GB_WRITE);
	if (!gb_job_is_blocked(job))
		ready(device, job);
}

void gb_request_give_up_fences(struct gembuf_device *device, struct gb_request *request,
			       struct gb_view *view)
{
	if (request->stage != GB_STAGE_CLAIMS)
		return;

	gb_job_end(&device->sched, &request->job);
	gb_snapshot_unref(device, request->snapshot);
	request->snapshot = NULL;

	begin_job(device, request);
	if (gb_list_is_empty(&view->uses))
		gb_job_post(&device->sched, &request->job);
	else
		gb_job_await(&request->job, &request->claims[FIRST_ORDER], &view->unused);
}

/* False once the deadline has passed. */
static bool wait_a_step(struct gembuf_device *device, const struct gb_request *request,
			int64_t deadline)
{
	/* Winding down ends it. */
	if (device->lost)
		return gb_monitor_sleep(&device->monitor, GB_NEVER);
	if (request->stage == GB_STAGE_ENGINE)
		return gb_stream_wait(&device->stream, request->serial, deadline) != -ETIME;
	gb_worker_wake(&device->worker);
	return gb_monitor_sleep(&device->monitor, deadline);
}

void gb_request_await(struct gembuf_device *device, struct gb_request *request, int64_t deadline)
{
	while (request->stage != GB_STAGE_OVER && wait_a_step(device, request, deadline))
		continue;

	/* A last look, so that what has signalled counts even with a timeout of 0. */
	if (request->stage == GB_STAGE_CLAIMS && request->backing)
		gb_gates_refresh(device, request->backing);
	if (request->stage == GB_STAGE_ENGINE)
		gb_stream_poll(&device->stream);
	if (request->stage != GB_STAGE_OVER)
		gb_request_time_out(device, request);
}

void gb_request_time_out(struct gembuf_device *device, struct gb_request *request)
{
	finish(device, request, -ETIME);
	gb_react(device);
}

/* ---- The end */

static void leave_buffer(struct gb_request *request)
{
	request->buffer = NULL;
	gb_list_remove(&request->buffer_link);
}

/* The buffer's next request that reports failures, if it has stopped listening for them. */
static struct gb_request *find_due_successor(const struct gb_request *request)
{
	if (!request->buffer || gb_list_is_empty(&request->buffer_link))
		return NULL;

	for (struct gb_list *link = request->buffer_link.next; link != &request->buffer->requests;
	     link = link->next) {
		struct gb_request *next = GB_CONTAINER_OF(link, struct gb_request, buffer_link);

		if (next->kind->reports_failures && next->status == 0)
			return next->stage == GB_STAGE_OVER ? next : NULL;
	}
	return NULL;
}

/* A failure that this request will not report goes to the next. */
static void pass_failure_on(struct gb_request *request)
{
	const char *failure = request->listener.failure;
	struct gb_request *successor = failure ? find_due_successor(request) : NULL;

	if (successor)
		successor->listener.failure = failure;
	else if (failure)
		gb_backing_fail(request->backing, request->notice.sequence, failure);
	request->listener.failure = NULL;
}

void gb_request_cancel(struct gembuf_device *device, struct gb_request *request)
{
	finish(device, request, device->lost ? -ENODEV : -ECANCELED);
	pass_failure_on(request);
	request->buffer = NULL;
}

void gb_request_orphan(struct gembuf_device *device, struct gb_request *request)
{
	leave_buffer(request);
	if (request->kind->outlives_buffer)
		return;

	if (request->account) {
		--*request->account;
		request->account = &device->orphaned_requests;
		++*request->account;
	}
	if (request->status != -ECANCELED)
		gb_request_cancel(device, request);
}

int gb_request_conclude(struct gembuf_device *device, struct gb_request *request)
{
	int status = request->status;

	if (status == -ECANCELED)
		gb_set_error("%s", request->kind->cancellation);
	else if (device->lost)
		status = gb_device_check(device);
	else if (status == 0 && request->listener.failure)
		status = gb_error(EIO, "%s", request->listener.failure);
	else if (status == -ETIME)
		pass_failure_on(request);

	leave_buffer(request);
	return status;
}

void gb_request_make_due(struct gembuf_device *device, struct gb_request *request)
{
	gb_due_add(&device->due, &request->notice);
	gb_monitor_wake(&device->monitor);
}

void gb_request_wake(struct gembuf_device *device, struct gb_request *request)
{
	(void)request;
	gb_monitor_wake(&device->monitor);
}

void gb_request_report(struct gembuf_device *device, struct gb_request *request, int status)
{
	const gembuf_callback callback = request->callback;
	void *user_data = request->user_data;

	--*request->account;
	gb_cache_give(&device->request_cache, request);
	gb_device_unlock(device);
	callback(status, user_data);
	gb_device_lock(device);
}

bool gb_request_deliver(struct gembuf_device *device, struct gb_notice *notice)
{
	struct gb_request *request = GB_CONTAINER_OF(notice, struct gb_request, notice);

	gb_request_report(device, request, gb_request_conclude(device, request));
	return true;
}
