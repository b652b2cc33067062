/* SPDX-License-Identifier: MIT */
#include "core/request.h"

#include "core/buffer.h"
#include "core/timeline.h"

void gb_requests_init(struct gb_requests *requests)
{
	for (size_t kind = 0; kind < GB_REQUEST_KIND_COUNT; kind++)
		gb_list_init(&requests->pending[kind]);
}

int gb_requests_check_room(const struct gb_requests *requests)
{
	if (requests->count < GB_MAX_REQUESTS)
		return 0;
	return gb_error(EAGAIN, "the device has reached the limit of %zu pending requests",
			GB_MAX_REQUESTS);
}

static bool is_map(const struct gb_request *request)
{
	return request->kind == GB_REQUEST_MAP || request->kind == GB_REQUEST_BLOCKING_MAP;
}

static void finish_promise(struct gembuf_device *device, const struct gb_request *request)
{
	struct gb_backing *backing = request->span.backing;

	backing->promises--;
	gb_backing_prune_later(device, backing);
	gb_backing_unref(device, backing);
	gb_timeline_keep_promises(request->timeline);
}

void gb_request_finish(struct gembuf_device *device, struct gb_request *request, int status)
{
	request->status = status;
	gb_list_remove(&request->hook.link);
	if (request->stage == GB_STAGE_DUE)
		return;

	request->stage = GB_STAGE_DUE;
	gb_list_remove(&request->link);
	if (request->kind == GB_REQUEST_POINT) {
		finish_promise(device, request);
		return;
	}
	if (request->kind == GB_REQUEST_BLOCKING_MAP) {
		gb_device_wake(device);
		return;
	}

	gb_dispatcher_add(device, request);
	if (request->kind == GB_REQUEST_MAP &&
	    !gb_list_is_empty(&device->requests.pending[GB_REQUEST_WORK_DONE]))
		device->chores |= GB_CHORE_WORK_DONE;
}

void gb_request_await_engine(struct gembuf_device *device, struct gb_request *request)
{
	struct gembuf_queue *queue = &device->queue;

	request->stage = GB_STAGE_ENGINE;
	gb_queue_need(queue, request->serial);
	gb_queue_add_hook(queue, request->serial, &request->hook);

	if (request->kind == GB_REQUEST_BLOCKING_MAP)
		gb_device_wake(device);
	else if (request->kind == GB_REQUEST_POINT)
		gb_queue_watch(queue, request->serial);
	else
		gb_dispatcher_await(device, request->serial);
}

/* A driver may fence a whole slab for our work on a neighbour, and cache maintenance waits for it. */
static bool must_await_neighbours(const struct gembuf_queue *queue,
				  const struct gb_request *request)
{
	const struct gb_memory *memory = request->span.memory;

	return !memory->coherent && !memory->shared && !request->hook.covered &&
	       queue->completed < queue->submitted && gb_memory_is_fenced(memory, request->access);
}

/* Implicit fences come last, since the cache maintenance that follows would block on them. */
static void advance_map(struct gembuf_device *device, struct gb_request *request)
{
	struct gb_memory *memory = request->span.memory;

	if (must_await_neighbours(&device->queue, request)) {
		request->hook.covered = true;
		request->serial = device->queue.submitted;
	}
	if (request->serial > device->queue.completed) {
		gb_request_await_engine(device, request);
		return;
	}
	if (gb_implicit_wait(device, &request->span, request->access, &request->hook))
		return;

	if (!memory->coherent) {
		gb_memory_close_window(memory);
		request->buffer->mapping.bracket = gb_memory_begin_access(memory, request->access);
	}
	gb_request_finish(device, request, 0);
}

/* Implicit fences come first, so that later ones are not awaited. */
static void advance_other(struct gembuf_device *device, struct gb_request *request)
{
	if (!request->hook.covered &&
	    gb_implicit_wait(device, &request->span, request->access, &request->hook))
		return;

	request->hook.covered = true;
	if (request->serial > device->queue.completed)
		gb_request_await_engine(device, request);
	else
		gb_request_finish(device, request, 0);
}

static void advance(struct gembuf_device *device, struct gb_hook *hook)
{
	struct gb_request *request = GB_CONTAINER_OF(hook, struct gb_request, hook);

	/* Winding down ends it, when the engine has drained. */
	if (device->lost)
		return;

	if (request->stage == GB_STAGE_CLAIMS) {
		request->serial = gb_backing_serial(request->span.backing, request->access);
		gb_queue_need(&device->queue, request->serial);
	}

	request->stage = GB_STAGE_FENCES;
	if (is_map(request))
		advance_map(device, request);
	else
		advance_other(device, request);
}

void gb_request_init(struct gembuf_device *device, struct gb_request *request,
		     enum gb_request_kind kind)
{
	request->kind = kind;
	request->stage = GB_STAGE_CLAIMS;
	request->status = 0;
	request->buffer = NULL;
	request->hook.resume = advance;
	request->hook.sequence = ++device->sequence;
	request->hook.covered = false;
	gb_list_init(&request->hook.link);
	gb_list_init(&request->owner_link);
	gb_list_append(&device->requests.pending[kind], &request->link);
}

int gb_request_create(struct gembuf_device *device, enum gb_request_kind kind,
		      struct gb_request **out)
{
	const int result = gb_requests_check_room(&device->requests);
	struct gb_request *request;

	if (result < 0)
		return result;

	request = gb_cache_take(&device->requests.cache, sizeof(*request));
	if (!request)
		return gb_error(ENOMEM, "out of memory for a request");

	device->requests.count++;
	gb_request_init(device, request, kind);
	*out = request;
	return 0;
}

void gb_request_free(struct gembuf_device *device, struct gb_request *request)
{
	device->requests.count--;
	gb_cache_give(&device->requests.cache, request);
}

void gb_request_start(struct gembuf_device *device, struct gb_request *request,
		      const struct gb_span *span, enum gb_access access)
{
	struct gb_order *order = &span->backing->order;

	request->span = *span;
	request->access = access;
	if (gb_order_blocker(order, access))
		gb_order_observe(order, access, &request->hook);
	else
		advance(device, &request->hook);
}

static void leave_buffer(struct gb_request *request)
{
	request->buffer = NULL;
	gb_list_remove(&request->owner_link);
}

void gb_request_cancel(struct gembuf_device *device, struct gb_request *request)
{
	leave_buffer(request);
	gb_request_finish(device, request, device->lost ? -ENODEV : -ECANCELED);
}

void gb_requests_end_all(struct gembuf_device *device)
{
	for (size_t kind = 0; kind < GB_REQUEST_KIND_COUNT; kind++) {
		const struct gb_list *pending = &device->requests.pending[kind];

		while (!gb_list_is_empty(pending))
			gb_request_finish(device,
					  GB_CONTAINER_OF(pending->next, struct gb_request, link),
					  -ENODEV);
	}
}

static int take_failure(const struct gb_span *span)
{
	if (span->backing->fence_failed) {
		span->backing->fence_failed = false;
		return gb_error(EIO, "a fence that the buffer waited for signalled an error");
	}
	if (!span->memory->coherent && atomic_exchange(&span->memory->sync_failed, false))
		return gb_error(EIO, "the kernel refused cache maintenance (DMA_BUF_IOCTL_SYNC)");
	return 0;
}

int gb_request_conclude(struct gembuf_device *device, struct gb_request *request)
{
	struct gembuf_buffer *buffer = request->buffer;
	int status = request->status;

	if (status == -ECANCELED && is_map(request))
		return gb_error(ECANCELED,
				"the buffer was unmapped or destroyed while its map was pending");
	if (status == -ECANCELED)
		return gb_error(ECANCELED,
				"the buffer was destroyed while the request was pending");

	if (device->lost)
		status = gb_device_check(device);
	else if (status == 0 && buffer)
		status = take_failure(&request->span);

	if (buffer && is_map(request))
		gb_buffer_conclude_map(buffer, status);
	leave_buffer(request);
	return status;
}
