/* SPDX-License-Identifier: MIT */
#include "core/call.h"

#include "core/gate.h"
#include "core/job.h"

static int check_state(const struct gembuf_device *device, const struct gb_call *call)
{
	const struct gembuf_buffer *source = call->source;

	if (device->lost)
		return gb_device_check(device);
	if (!call->destination->span.backing || (source && !source->span.backing))
		return gb_error(EINVAL, "the buffer was destroyed by another thread");
	if (source && source->state != GEMBUF_UNMAPPED)
		return gb_buffer_refuse_busy(source, "source buffer");
	if (call->destination->state != GEMBUF_UNMAPPED)
		return gb_buffer_refuse_busy(call->destination, "destination buffer");
	return 0;
}

static bool is_at_work(const struct gembuf_buffer *buffer)
{
	return buffer && buffer->span.backing->running_jobs > 0;
}

static int try_call(struct gembuf_device *device, const struct gb_call *call)
{
	struct gb_job job;
	int result = check_state(device, call);

	while (result == 0 && (is_at_work(call->destination) || is_at_work(call->source))) {
		gb_device_sleep(device, GB_NEVER);
		result = check_state(device, call);
	}
	if (result < 0 || call->size == 0)
		return result;

	job.operation = (struct gb_operation){
		.destination = call->destination->span,
		.source = call->source ? call->source->span : (struct gb_span){ 0 },
		.data = call->data,
		.regions = call->regions,
		.region_count = call->region_count,
		.size = call->size,
	};
	job.claimed = false;
	job.running = false;
	job.on_heap = false;
	return gb_job_submit(device, &job);
}

static void catch_up(struct gembuf_device *device, const struct gembuf_buffer *buffer)
{
	/* The implicit fence in the way may be our own. */
	if (buffer && buffer->span.implicit)
		gb_queue_wait(&device->queue, gb_backing_serial(buffer->span.backing, GB_WRITE),
			      GB_NEVER);
	if (buffer && buffer->span.backing)
		gb_gates_refresh(device, buffer->span.backing);
}

int gb_call_perform(struct gembuf_device *device, const struct gb_call *call)
{
	const int result = try_call(device, call);

	if (result != -EAGAIN)
		return result;

	/* -EAGAIN is for strangers' fences, not for our own lag in noticing that they are done. */
	catch_up(device, call->destination);
	catch_up(device, call->source);
	gb_device_settle(device);
	while (device->queue.unparking)
		gb_device_sleep(device, GB_NEVER);
	return try_call(device, call);
}
