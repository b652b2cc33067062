/* SPDX-License-Identifier: MIT */
#include "api/dispatch.h"

/* While it waits on the engine itself, dispatch sees nothing that other threads make due. */
#define DIRECT_WAIT (2 * GB_MILLISECOND)

static bool deliver(struct gembuf_device *device, struct gb_notice *notice)
{
	struct gb_due *due = &device->due;
	struct gb_delivery delivery = { .thread = pthread_self(), .sequence = notice->sequence };
	bool delivered;

	gb_list_remove(&notice->link);
	gb_list_append(&due->deliveries, &delivery.link);
	delivered = notice->deliver(device, notice);
	gb_list_remove(&delivery.link);

	if (!gb_list_is_empty(&due->closing)) {
		gb_due_signal_fd(due);
		gb_monitor_wake(&device->monitor);
	}
	return delivered;
}

static int run_due(struct gembuf_device *device)
{
	const uint64_t last_ticket = device->due.last_ticket;
	struct gb_notice *notice;
	int count = 0;

	device->due.round_sequence = device->sched.sequence;
	while ((notice = gb_due_next(&device->due, last_ticket)))
		count += deliver(device, notice);
	return count;
}

/* The worker does it, once no thread is in the middle of a copy. */
static void await_wind_down(struct gembuf_device *device)
{
	while (!device->wound_down)
		gb_monitor_sleep(&device->monitor, GB_NEVER);
}

void gb_dispatch_last(struct gembuf_device *device)
{
	await_wind_down(device);
	/* A callback that destroys a wrapped buffer makes another due. */
	while (run_due(device) > 0)
		continue;
	device->due.loss_is_news = false;
	gb_due_update_fd(&device->due);
}

/* With only the engine's work outstanding, waiting on it saves two thread hops. */
static bool wait_directly(struct gembuf_device *device, int64_t deadline)
{
	struct gb_stream *stream = &device->stream;
	int64_t soon;

	if (device->due.awaited <= stream->completed || device->foreign_waits > 0 ||
	    device->queue.moving_work > 0)
		return false;

	soon = gb_deadline(DIRECT_WAIT);
	return gb_stream_wait(stream, stream->completed + 1, soon < deadline ? soon : deadline) !=
	       -ETIME;
}

/* False if the time ran out. */
static bool await_due(struct gembuf_device *device, int64_t deadline)
{
	struct gb_due *due = &device->due;
	bool direct = true;
	bool in_time = true;

	while (in_time && !device->lost && !gb_due_next(due, UINT64_MAX)) {
		if (direct) {
			direct = wait_directly(device, deadline);
		} else {
			gb_stream_watch(&device->stream, due->awaited);
			gb_worker_wake(&device->worker);
			due->sleepers++;
			in_time = gb_monitor_sleep(&device->monitor, deadline);
			due->sleepers--;
		}
	}
	return in_time;
}

static int run_due_now(struct gembuf_device *device)
{
	if (device->lost)
		await_wind_down(device);
	return run_due(device);
}

/* A notice may turn out to have no callback, as when a pool's buffer has become busy. */
static int await_callbacks(struct gembuf_device *device, int64_t deadline)
{
	bool in_time;
	int count;

	do {
		in_time = await_due(device, deadline);
		count = run_due_now(device);
	} while (count == 0 && in_time && !device->lost && gb_now() < deadline);
	return count;
}

static int dispatch(struct gembuf_device *device, int64_t timeout_ns)
{
	struct gb_due *due = &device->due;
	struct gb_stream *stream = &device->stream;
	int count;

	if (gb_stream_last_serial(stream) > stream->sealed) {
		if (timeout_ns < 0)
			gb_device_submit(device);
		else
			gb_stream_flush(stream, 0);
		gb_worker_wake(&device->worker);
	}
	/* With the descriptor in use, the waiter does the noticing. */
	if (!due->fd_in_use && due->awaited > stream->completed)
		gb_stream_poll(stream);
	count = run_due_now(device);
	if (count == 0 && timeout_ns != 0)
		count = await_callbacks(device, gb_deadline(timeout_ns));

	if (count == 0 && device->lost && device->wound_down && !gb_due_next(due, UINT64_MAX)) {
		due->loss_is_news = false;
		count = gb_device_check(device);
	}
	gb_due_update_fd(due);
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
	struct gb_due *due;

	if (!device)
		return gb_null_error("device");

	due = &device->due;
	gb_device_lock(device);
	if (!due->fd_in_use) {
		due->fd_in_use = true;
		gb_stream_watch(&device->stream, due->awaited);
		gb_due_update_fd(due);
	}
	return gb_device_leave(device, due->fd);
}
