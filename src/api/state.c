/* SPDX-License-Identifier: MIT */
#include "api/state.h"

void gb_advance(struct gembuf_device *device)
{
	struct gb_job *job;

	while ((job = gb_sched_next(&device->sched))) {
		if (job->ops->ready)
			job->ops->ready(device, job);
	}
	gb_worker_wake(&device->worker);
}

void gb_react(struct gembuf_device *device)
{
	gb_advance(device);
	gb_reaper_delegate(&device->arena.reaper);
}

void gb_clean_up(struct gembuf_device *device)
{
	gb_advance(device);
	gb_reaper_sweep(&device->arena.reaper);
}

int gb_device_submit(struct gembuf_device *device)
{
	struct gb_stream *stream = &device->stream;
	const uint64_t unfenced = stream->unfenced;

	if (gb_stream_flush(stream, GB_NEVER) == 0 && stream->unfenced != unfenced)
		gb_stream_wait(stream, stream->unfenced, GB_NEVER);
	return gb_device_check(device);
}

void gb_device_close(struct gembuf_device *device)
{
	device->lost = true;
	device->due.in_any_order = true;
	gb_monitor_wake(&device->monitor);
}

void gb_device_stop(struct gembuf_device *device)
{
	gb_device_close(device);
	device->stream.stopped = true;
	gb_worker_wake(&device->worker);
}

void gb_device_lose(struct gembuf_device *device)
{
	if (device->stream.stopped)
		return;

	gb_format_text(device->loss, sizeof(device->loss), "the device is lost: %s",
		       gembuf_last_error());
	gb_log(&device->log, GEMBUF_LOG_ERROR, "%s", device->loss);
	gb_device_stop(device);
	gb_due_announce_loss(&device->due);
}

int gb_check_request_room(const struct gembuf_device *device, size_t pending, const char *owner)
{
	if (pending >= GB_MAX_REQUESTS)
		return gb_error(EAGAIN, "the %s has reached the limit of %zu pending requests",
				owner, GB_MAX_REQUESTS);
	/* More than any one buffer can leave behind. */
	if (device->orphaned_requests >= 2 * GB_MAX_REQUESTS)
		return gb_error(EAGAIN, "%zu requests of destroyed buffers wait for a dispatch",
				device->orphaned_requests);
	return 0;
}
