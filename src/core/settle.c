/* SPDX-License-Identifier: MIT */
/* The chores that are done before the lock is released, and the end of a device's life. */
#include "core/backing.h"
#include "core/device.h"
#include "core/gate.h"
#include "core/job.h"

int gb_device_lose(struct gembuf_device *device)
{
	if (!device->lost) {
		gb_format_text(device->loss, sizeof(device->loss), "the device is lost: %s",
			       gembuf_last_error());
		gb_log(&device->log, GEMBUF_LOG_ERROR, "%s", device->loss);
		device->lost = true;
		device->chores |= GB_CHORE_WIND_DOWN;
		gb_dispatcher_announce_loss(device);
	}
	return gb_device_check(device);
}

bool gb_device_sleep(struct gembuf_device *device, int64_t deadline)
{
	bool in_time;

	device->sleepers++;
	in_time = gb_cond_wait(&device->changed, &device->lock, deadline);
	device->sleepers--;
	return in_time;
}

static void wind_down(struct gembuf_device *device)
{
	/* The last job that is still at work asks for this again. */
	if (device->wound_down || device->queue.running_jobs > 0)
		return;

	/* First, so that no release point is signalled while the engine still reads. */
	device->parts.engine->ops->drain(device->parts.engine);
	gb_requests_end_all(device);
	gb_jobs_drop_all(device);
	gb_gates_drop_all(device);
	gb_queue_abandon(&device->queue);
	gb_slabs_stop_caching(&device->slabs);
	device->wound_down = true;
	gb_device_wake(device);
}

static void do_chore(struct gembuf_device *device, enum gb_chore chore)
{
	switch (chore) {
	case GB_CHORE_WIND_DOWN:
		wind_down(device);
		break;
	case GB_CHORE_PRUNE:
		gb_backings_prune(device);
		break;
	case GB_CHORE_JOBS:
		gb_jobs_run_ready(device);
		break;
	case GB_CHORE_WORK_DONE:
		gb_work_done_advance(device);
		break;
	case GB_CHORE_FLUSH:
		gb_queue_flush(&device->queue);
		break;
	}
}

void gb_device_settle(struct gembuf_device *device)
{
	while (device->chores) {
		const unsigned int most_urgent = device->chores & -device->chores;

		device->chores &= ~most_urgent;
		do_chore(device, (enum gb_chore)most_urgent);
	}
}
