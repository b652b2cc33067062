/* SPDX-License-Identifier: MIT */
/* Waits for the whole queue. */
#include <inttypes.h>

#include "core/job.h"

static void resume(struct gembuf_device *device, struct gb_hook *hook)
{
	(void)hook;
	device->chores |= GB_CHORE_WORK_DONE;
}

static struct gb_request *oldest_pending(const struct gembuf_device *device,
					 enum gb_request_kind kind)
{
	return GB_LIST_FIRST(&device->requests.pending[kind], struct gb_request, link);
}

static bool is_done(struct gembuf_device *device, struct gb_request *request)
{
	const struct gembuf_queue *queue = &device->queue;
	const struct gb_request *map = oldest_pending(device, GB_REQUEST_MAP);

	if (request->stage == GB_STAGE_CLAIMS) {
		if (gb_jobs_precede(queue, request->hook.sequence))
			return false;

		request->stage = GB_STAGE_FENCES;
		request->serial = gb_max(request->serial, queue->last_job_serial);
		if (request->serial > queue->completed)
			gb_request_await_engine(device, request);
	}
	return request->serial <= queue->completed &&
	       (!map || map->hook.sequence > request->hook.sequence);
}

/* Only the oldest needs a look: whatever it waits for, the later ones do too. */
void gb_work_done_advance(struct gembuf_device *device)
{
	while (!device->lost) {
		struct gb_request *request = oldest_pending(device, GB_REQUEST_WORK_DONE);

		if (!request || !is_done(device, request))
			return;
		gb_request_finish(device, request, 0);
	}
}

GB_EXPORT int gembuf_queue_on_work_done(struct gembuf_queue *queue, gembuf_callback callback,
					void *user_data)
{
	struct gb_request *request;
	int result;

	if (!queue)
		return gb_null_error("queue");

	result = gb_device_enter(queue->device);
	if (result == 0 && !callback)
		result = gb_null_error("callback");
	if (result == 0)
		result = gb_request_create(queue->device, GB_REQUEST_WORK_DONE, &request);
	if (result == 0) {
		request->callback = callback;
		request->user_data = user_data;
		request->hook.resume = resume;
		request->serial = gb_queue_last_serial(queue);
		queue->device->chores |= GB_CHORE_WORK_DONE | GB_CHORE_FLUSH;
	}
	return gb_device_leave(queue->device, result);
}

static int wait_idle(struct gembuf_queue *queue, int64_t deadline)
{
	struct gembuf_device *device = queue->device;
	const uint64_t sequence = ++device->sequence;
	const uint64_t serial = gb_queue_last_serial(queue);
	int result = gb_queue_flush(queue);

	gb_device_settle(device);
	while (result == 0 && gb_jobs_precede(queue, sequence)) {
		result = gb_device_sleep(device, deadline) ? 0 : -ETIME;
		if (device->lost)
			return gb_device_check(device);
	}
	if (result < 0)
		return result;
	return gb_queue_wait(queue, gb_max(serial, queue->last_job_serial), deadline);
}

GB_EXPORT int gembuf_queue_wait_idle(struct gembuf_queue *queue, int64_t timeout_ns)
{
	int result;

	if (!queue)
		return gb_null_error("queue");

	result = gb_device_enter(queue->device);
	if (result == 0)
		result = wait_idle(queue, gb_deadline(timeout_ns));
	if (result == -ETIME)
		gb_set_error("the queue was not idle within %" PRId64 " ns", timeout_ns);
	return gb_device_leave(queue->device, result);
}
