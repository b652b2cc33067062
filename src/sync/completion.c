/* SPDX-License-Identifier: MIT */
#include "sync/completion.h"

#include <poll.h>

#include "sync/sync-file.h"

static void fire_event(struct gembuf_device *device, struct gb_watch *watch)
{
	struct gb_completion *completion = GB_CONTAINER_OF(watch, struct gb_completion, event);
	uint64_t point = 0;

	gb_eventfd_clear(watch->fd);
	if (completion->timeline.handle && gb_syncobj_query(&completion->timeline, &point) == 0 &&
	    point > completion->last_point) {
		completion->reported_by_point += point - completion->last_point;
		completion->last_point = point;
	}
	completion->report(device, point);
}

static void fire_sync_file(struct gembuf_device *device, struct gb_watch *watch)
{
	const struct gb_submission *submission = GB_CONTAINER_OF(watch, struct gb_submission,
								 watch);

	gb_watch_stop(submission->completion->waiter, watch);
	submission->completion->report(device, submission->serial);
}

int gb_completion_init(struct gb_completion *completion, struct gb_waiter *waiter,
		       struct gb_engine *engine, const struct gb_syncobj_node *node,
		       gb_completion_report report, uint64_t serial)
{
	int result;

	*completion = (struct gb_completion){
		.waiter = waiter,
		.report = report,
		.event = { .fire = fire_event, .fd = gb_eventfd_create(), .events = POLLIN },
		.submitted = serial,
		.completed = serial,
		.watched = serial,
		.last_point = serial,
	};
	if (completion->event.fd < 0)
		return completion->event.fd;

	result = node->fd >= 0 ? gb_syncobj_create(node, &completion->timeline) : 0;
	if (result == 0)
		result = gb_relay_start(&completion->relay, engine, completion->timeline,
					completion->event.fd);
	return result < 0 ? result : gb_watch_start(waiter, &completion->event);
}

void gb_completion_finish(struct gb_completion *completion)
{
	if (!completion->waiter)
		return;

	gb_relay_stop(&completion->relay);
	gb_syncobj_destroy(&completion->timeline);
	gb_close(&completion->event.fd);
}

/* Each way that fails leaves the submission to the next, and the relay cannot fail. */
static void route(struct gb_completion *completion, struct gb_submission *submission)
{
	const struct gb_syncobj *timeline = &completion->timeline;
	const uint64_t serial = submission->serial;
	const int sync_file = submission->watch.fd;
	const bool by_point = timeline->handle &&
			      gb_syncobj_notify(timeline, serial, completion->event.fd) == 0;

	if (sync_file >= 0 && by_point && gb_syncobj_attach(timeline, serial, sync_file) == 0)
		return;
	if (sync_file >= 0 && !by_point &&
	    gb_watch_start(completion->waiter, &submission->watch) == 0)
		return;
	gb_relay_request(&completion->relay, completion->completed, serial, by_point);
}

void gb_completion_add(struct gb_completion *completion, int sync_file)
{
	const uint64_t serial = completion->submitted + 1;
	struct gb_submission *submission = &completion->submissions[serial % GB_MAX_IN_FLIGHT];

	*submission = (struct gb_submission){
		.watch = { .fire = fire_sync_file, .fd = sync_file, .events = POLLIN },
		.completion = completion,
		.serial = serial,
	};
	completion->submitted = serial;
	if (sync_file < 0 && !completion->timeline.handle)
		return;

	gb_completion_watch(completion, serial - 1);
	route(completion, submission);
	completion->watched = serial;
}

void gb_completion_watch(struct gb_completion *completion, uint64_t serial)
{
	if (serial <= completion->watched || serial <= completion->completed)
		return;

	gb_relay_request(&completion->relay, completion->completed, serial, false);
	completion->watched = serial;
}

void gb_completion_watch_again(struct gb_completion *completion, uint64_t serial)
{
	gb_relay_request(&completion->relay, completion->completed, serial, false);
}

void gb_completion_retire(struct gb_completion *completion, uint64_t serial)
{
	while (completion->completed < gb_min(serial, completion->submitted)) {
		const size_t index = ++completion->completed % GB_MAX_IN_FLIGHT;
		struct gb_watch *watch = &completion->submissions[index].watch;

		gb_watch_stop(completion->waiter, watch);
		gb_close(&watch->fd);
	}
}

int gb_completion_get_sync_file(const struct gb_completion *completion, uint64_t serial)
{
	return completion->submissions[serial % GB_MAX_IN_FLIGHT].watch.fd;
}

bool gb_completion_explains_fences(const struct gb_completion *completion, int dmabuf,
				   enum gb_access access)
{
	int ours = -1;
	int fences = -1;
	bool explained;

	/* One that is left out can only make a fence of ours look like a stranger's. */
	for (uint64_t serial = completion->submitted; serial > completion->completed; serial--) {
		const int sync_file = gb_completion_get_sync_file(completion, serial);

		if (sync_file >= 0 && gb_sync_file_merge(&ours, sync_file) < 0)
			break;
	}

	if (ours >= 0)
		fences = gb_dmabuf_export_fences(dmabuf, access);
	explained = fences >= 0 && gb_sync_file_is_covered(fences, ours);
	gb_close(&fences);
	gb_close(&ours);
	return explained;
}
