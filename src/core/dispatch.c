/* SPDX-License-Identifier: MIT */
#include "core/dispatch.h"

#include "core/device.h"

/* While it waits on the engine itself, dispatch sees nothing that other threads make due. */
#define DIRECT_WAIT (2 * GB_MILLISECOND)

struct running_callback {
	struct gb_list link;
	pthread_t thread;
	uint64_t sequence;
};

int gb_dispatcher_init(struct gb_dispatcher *dispatcher)
{
	gb_list_init(&dispatcher->due);
	gb_list_init(&dispatcher->running);
	dispatcher->fd = gb_eventfd_create();
	return dispatcher->fd < 0 ? dispatcher->fd : 0;
}

static void signal_fd(struct gb_dispatcher *dispatcher)
{
	if (!dispatcher->fd_in_use || dispatcher->fd_signalled)
		return;

	dispatcher->fd_signalled = true;
	gb_eventfd_signal(dispatcher->fd);
}

/* What is left gets a new signal, for loops that are edge-triggered. */
static void update_fd(struct gb_dispatcher *dispatcher)
{
	const bool was_signalled = dispatcher->fd_signalled;

	dispatcher->fd_signalled = false;
	if (!gb_list_is_empty(&dispatcher->due) || dispatcher->loss_is_news)
		signal_fd(dispatcher);
	else if (was_signalled)
		gb_eventfd_clear(dispatcher->fd);
}

void gb_dispatcher_add(struct gembuf_device *device, struct gb_request *request)
{
	struct gb_dispatcher *dispatcher = &device->dispatcher;

	request->ticket = ++dispatcher->last_ticket;
	gb_list_append(&dispatcher->due, &request->link);
	signal_fd(dispatcher);
	gb_device_wake(device);
}

void gb_dispatcher_await(struct gembuf_device *device, uint64_t serial)
{
	struct gb_dispatcher *dispatcher = &device->dispatcher;

	dispatcher->awaited = gb_max(dispatcher->awaited, serial);
	if (dispatcher->fd_in_use || dispatcher->sleepers > 0)
		gb_queue_watch(&device->queue, serial);
}

void gb_dispatcher_announce_loss(struct gembuf_device *device)
{
	device->dispatcher.loss_is_news = true;
	signal_fd(&device->dispatcher);
}

/*
 * Work-done must not overtake an earlier callback that another thread is still
 * in. Teardown cannot wait for that: the other callback may be waiting for it.
 */
static bool must_wait(const struct gembuf_device *device, const struct gb_request *request)
{
	if (request->kind != GB_REQUEST_WORK_DONE || device->lost)
		return false;

	gb_list_for_each(link, &device->dispatcher.running) {
		const struct running_callback *running =
			GB_CONTAINER_OF(link, struct running_callback, link);

		if (running->sequence < request->hook.sequence &&
		    !pthread_equal(running->thread, pthread_self()))
			return true;
	}
	return false;
}

static struct gb_request *next_to_run(const struct gembuf_device *device, uint64_t last_ticket)
{
	gb_list_for_each(link, &device->dispatcher.due) {
		struct gb_request *request = GB_CONTAINER_OF(link, struct gb_request, link);

		if (request->ticket > last_ticket)
			break;
		if (!must_wait(device, request))
			return request;
	}
	return NULL;
}

static void run_callback(struct gembuf_device *device, struct gb_request *request)
{
	struct running_callback running = {
		.thread = pthread_self(),
		.sequence = request->hook.sequence,
	};
	const gembuf_callback callback = request->callback;
	void *user_data = request->user_data;
	const int status = gb_request_conclude(device, request);

	gb_list_remove(&request->link);
	gb_request_free(device, request);
	gb_list_append(&device->dispatcher.running, &running.link);

	gb_device_step_out(device);
	callback(status, user_data);
	gb_device_lock(device);

	gb_list_remove(&running.link);
	if (!gb_list_is_empty(&device->dispatcher.due))
		gb_device_wake(device);
}

static int run_due(struct gembuf_device *device)
{
	const uint64_t last_ticket = device->dispatcher.last_ticket;
	struct gb_request *request;
	int count = 0;

	while ((request = next_to_run(device, last_ticket))) {
		run_callback(device, request);
		count++;
	}
	return count;
}

/* Another thread may still be in the middle of a copy. */
static void await_wind_down(struct gembuf_device *device)
{
	gb_device_settle(device);
	while (!device->wound_down)
		gb_device_sleep(device, GB_NEVER);
}

void gb_dispatcher_run_last(struct gembuf_device *device)
{
	await_wind_down(device);
	run_due(device);
	device->dispatcher.loss_is_news = false;
	update_fd(&device->dispatcher);
}

/* With only our own work outstanding, waiting on the engine saves two thread hops. */
static bool wait_directly(struct gembuf_device *device, int64_t deadline)
{
	struct gembuf_queue *queue = &device->queue;
	int64_t soon;

	if (device->dispatcher.awaited <= queue->completed || device->foreign_waits > 0)
		return false;

	soon = gb_deadline(DIRECT_WAIT);
	return gb_queue_wait(queue, queue->completed + 1, soon < deadline ? soon : deadline) !=
	       -ETIME;
}

static void await_due(struct gembuf_device *device, int64_t deadline)
{
	struct gb_dispatcher *dispatcher = &device->dispatcher;
	bool direct = true;
	bool in_time = true;

	while (in_time && !device->lost && !next_to_run(device, UINT64_MAX)) {
		if (direct) {
			direct = wait_directly(device, deadline);
		} else {
			gb_queue_watch(&device->queue, dispatcher->awaited);
			dispatcher->sleepers++;
			in_time = gb_device_sleep(device, deadline);
			dispatcher->sleepers--;
		}
		gb_device_settle(device);
	}
}

static int dispatch(struct gembuf_device *device, int64_t timeout_ns)
{
	struct gb_dispatcher *dispatcher = &device->dispatcher;
	struct gembuf_queue *queue = &device->queue;
	int count;

	if (!device->lost) {
		gb_queue_flush(queue);
		/* With the descriptor in use, the waiter does the noticing. */
		if (!dispatcher->fd_in_use && dispatcher->awaited > queue->completed)
			gb_queue_poll(queue);
	}
	if (device->chores)
		gb_device_settle(device);
	if (timeout_ns != 0 && !next_to_run(device, UINT64_MAX))
		await_due(device, gb_deadline(timeout_ns));
	if (device->lost)
		await_wind_down(device);

	count = run_due(device);
	if (count == 0 && device->lost && gb_list_is_empty(&dispatcher->due)) {
		dispatcher->loss_is_news = false;
		count = gb_device_check(device);
	}
	update_fd(dispatcher);
	return count;
}

GB_EXPORT int gembuf_device_dispatch(struct gembuf_device *device, int64_t timeout_ns)
{
	int result;

	if (!device)
		return gb_null_error("device");

	/* A callback may drop the caller's reference. */
	gembuf_device_ref(device);
	gb_device_lock(device);
	result = gb_device_leave(device, dispatch(device, timeout_ns));
	gembuf_device_unref(device);
	return result;
}

GB_EXPORT int gembuf_device_get_fd(struct gembuf_device *device)
{
	struct gb_dispatcher *dispatcher;

	if (!device)
		return gb_null_error("device");

	dispatcher = &device->dispatcher;
	gb_device_lock(device);
	if (!dispatcher->fd_in_use) {
		dispatcher->fd_in_use = true;
		gb_queue_watch(&device->queue, dispatcher->awaited);
		update_fd(dispatcher);
	}
	return gb_device_leave(device, dispatcher->fd);
}
