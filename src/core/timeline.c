/* SPDX-License-Identifier: MIT */
#include "core/timeline.h"

#include <poll.h>

/* Where a failure would lose the device, and the kernel may only have been short of memory. */
#define ATTEMPTS 3

static struct gb_gate *gate_at(const struct gb_list *link)
{
	return GB_CONTAINER_OF(link, struct gb_gate, timeline_link);
}

void gb_timeline_release(struct gembuf_timeline *timeline)
{
	if (--timeline->references > 0)
		return;

	gb_watch_stop(timeline->device->parts.waiter, &timeline->watch);
	gb_close(&timeline->watch.fd);
	gb_syncobj_destroy(&timeline->syncobj);
	free(timeline);
}

static int open_gates(struct gembuf_timeline *timeline)
{
	const struct gb_list *gates = &timeline->gates;
	uint64_t reached = 0;
	const int result = gb_syncobj_query(&timeline->syncobj, &reached);

	if (result < 0 || gb_list_is_empty(gates))
		return result;
	/* A peer that adds points out of order sets the value back, and the notice is spent. */
	if (gate_at(gates->next)->point > reached)
		return gb_syncobj_notify(&timeline->syncobj, gate_at(gates->next)->point,
					 timeline->watch.fd);

	while (!gb_list_is_empty(gates) && gate_at(gates->next)->point <= reached)
		gb_gate_remove(timeline->device, gate_at(gates->next));
	return 0;
}

static void fire(struct gembuf_device *device, struct gb_watch *watch)
{
	struct gembuf_timeline *timeline = GB_CONTAINER_OF(watch, struct gembuf_timeline, watch);
	int result = -1;

	gb_eventfd_clear(watch->fd);
	timeline->references++;
	for (int attempt = 0; result < 0 && attempt < ATTEMPTS; attempt++)
		result = open_gates(timeline);
	if (result < 0)
		gb_device_lose(device);
	gb_timeline_release(timeline);
}

static int start_watching(struct gembuf_timeline *timeline)
{
	const int fd = gb_eventfd_create();
	int result;

	if (fd < 0)
		return fd;

	timeline->watch = (struct gb_watch){ .fire = fire, .fd = fd, .events = POLLIN };
	result = gb_watch_start(timeline->device->parts.waiter, &timeline->watch);
	if (result < 0)
		gb_close(&timeline->watch.fd);
	return result;
}

int gb_timeline_add_gate(struct gembuf_timeline *timeline, struct gb_gate *gate)
{
	struct gb_list *position = timeline->gates.previous;
	int result = timeline->watch.running ? 0 : start_watching(timeline);

	if (result == 0)
		result = gb_syncobj_notify(&timeline->syncobj, gate->point, timeline->watch.fd);
	if (result < 0)
		return result;

	while (position != &timeline->gates && gate_at(position)->point > gate->point)
		position = position->previous;
	gb_list_insert_after(position, &gate->timeline_link);
	gate->timeline = timeline;
	timeline->references++;
	return 0;
}

static struct gb_request *promise_at(const struct gb_list *link)
{
	return GB_CONTAINER_OF(link, struct gb_request, owner_link);
}

void gb_timeline_add_promise(struct gembuf_timeline *timeline, struct gb_request *request)
{
	struct gb_list *position = timeline->promises.previous;

	while (position != &timeline->promises && promise_at(position)->point > request->point)
		position = position->previous;
	gb_list_insert_after(position, &request->owner_link);
	request->timeline = timeline;
	timeline->references++;
}

static void signal_or_lose(struct gembuf_timeline *timeline, uint64_t point)
{
	for (int attempt = 0; attempt < ATTEMPTS; attempt++) {
		if (gb_syncobj_signal(&timeline->syncobj, point) == 0)
			return;
	}
	gb_device_lose(timeline->device);
}

void gb_timeline_keep_promises(struct gembuf_timeline *timeline)
{
	const struct gb_list *promises = &timeline->promises;

	timeline->references++;
	while (!gb_list_is_empty(promises) && promise_at(promises->next)->stage == GB_STAGE_DUE) {
		struct gb_request *request = promise_at(promises->next);

		gb_list_remove(&request->owner_link);
		/* Where several buffers promised one point, the last of them signals it. */
		if (gb_list_is_empty(promises) ||
		    promise_at(promises->next)->point > request->point)
			signal_or_lose(timeline, request->point);
		gb_request_free(timeline->device, request);
		timeline->references--;
	}
	gb_timeline_release(timeline);
}

/* Takes the syncobj. */
static int wrap(struct gembuf_device *device, struct gb_syncobj syncobj,
		struct gembuf_timeline **out)
{
	struct gembuf_timeline *timeline = malloc(sizeof(*timeline));

	if (!timeline) {
		gb_syncobj_destroy(&syncobj);
		return gb_error(ENOMEM, "out of memory for a timeline");
	}

	*timeline = (struct gembuf_timeline){
		.device = gembuf_device_ref(device),
		.syncobj = syncobj,
		.references = 1,
		.watch.fd = -1,
	};
	gb_list_init(&timeline->gates);
	gb_list_init(&timeline->promises);
	*out = timeline;
	return 0;
}

static int check_call(struct gembuf_device *device, const void *out)
{
	const int result = gb_device_probe(device);

	return result == 0 && !out ? gb_null_error("out") : result;
}

GB_EXPORT int gembuf_timeline_create(struct gembuf_device *device, struct gembuf_timeline **out)
{
	struct gb_syncobj syncobj;
	int result = device ? check_call(device, out) : gb_null_error("device");

	if (result == 0)
		result = gb_syncobj_create(&device->syncobj_node, &syncobj);
	return result < 0 ? result : wrap(device, syncobj, out);
}

GB_EXPORT int gembuf_timeline_import(struct gembuf_device *device, int syncobj_fd,
				     struct gembuf_timeline **out)
{
	struct gb_syncobj syncobj;
	int result = device ? check_call(device, out) : gb_null_error("device");

	if (result == 0)
		result = gb_syncobj_import(&device->syncobj_node, syncobj_fd, &syncobj);
	return result < 0 ? result : wrap(device, syncobj, out);
}

GB_EXPORT int gembuf_timeline_export(struct gembuf_timeline *timeline, int *out_fd)
{
	const int result = timeline ? check_call(timeline->device, out_fd) :
				      gb_null_error("timeline");

	return result < 0 ? result : gb_syncobj_export(&timeline->syncobj, out_fd);
}

GB_EXPORT int gembuf_timeline_signal(struct gembuf_timeline *timeline, uint64_t point)
{
	int result;

	if (!timeline)
		return gb_null_error("timeline");

	result = gb_device_probe(timeline->device);
	return result < 0 ? result : gb_syncobj_signal(&timeline->syncobj, point);
}

GB_EXPORT int gembuf_timeline_query(struct gembuf_timeline *timeline, uint64_t *out_point)
{
	const int result = timeline ? check_call(timeline->device, out_point) :
				      gb_null_error("timeline");

	return result < 0 ? result : gb_syncobj_query(&timeline->syncobj, out_point);
}

GB_EXPORT void gembuf_timeline_unref(struct gembuf_timeline *timeline)
{
	struct gembuf_device *device;

	if (!timeline)
		return;

	device = timeline->device;
	gb_device_lock(device);
	gb_timeline_release(timeline);
	gb_device_unlock(device);
	gembuf_device_unref(device);
}
