/* SPDX-License-Identifier: MIT */
#include "api/timeline.h"

#include <poll.h>

#include "api/gate-fd.h"
#include "api/gate.h"
#include "sync/sync-file.h"

int gb_timeline_check(const struct gembuf_timeline *timeline, const struct gembuf_device *device)
{
	if (!timeline)
		return gb_null_error("timeline");
	if (timeline->device != device)
		return gb_error(EINVAL, "the timeline belongs to another device");
	return 0;
}

void gb_timeline_identify(struct gembuf_timeline *timeline)
{
	const uint64_t identity = gb_syncobj_identify(&timeline->syncobj);

	/* The kernel never uses one twice, so an old one cannot match another syncobj. */
	if (identity)
		timeline->identity = identity;
}

void gb_timeline_release(struct gembuf_timeline *timeline)
{
	if (--timeline->references > 0)
		return;

	gb_syncobj_destroy(&timeline->syncobj);
	free(timeline);
}

/* ---- Gates */

static struct gb_gate *first_gate(const struct gembuf_timeline *timeline)
{
	struct gb_tree *node = gb_tree_first_from(timeline->gates, 0, 0);

	return node ? GB_CONTAINER_OF(node, struct gb_gate, source_node) : NULL;
}

static void stop_if_idle(struct gembuf_timeline *timeline)
{
	if (timeline->gates)
		return;

	gb_watch_stop(timeline->device->parts.waiter, &timeline->watch);
	gb_close(&timeline->watch.fd);
	timeline->notified_point = 0;
}

/* Only for the least point: the kernel looks at each such request whenever a point is added. */
static int ask_for_notice(struct gembuf_timeline *timeline, uint64_t point)
{
	int result = 0;

	if (timeline->notified_point == 0 || point < timeline->notified_point) {
		result = gb_syncobj_notify(&timeline->syncobj, point, timeline->watch.fd);
		if (result == 0)
			timeline->notified_point = point;
	}
	return result;
}

static int open_gates(struct gembuf_timeline *timeline)
{
	struct gb_gate *gate;
	uint64_t reached = 0;
	const int result = gb_syncobj_query(&timeline->syncobj, &reached);

	if (result < 0)
		return result;

	while ((gate = first_gate(timeline)) && gate->source_node.key <= reached)
		gb_gate_open(timeline->device, gate);
	return gate ? ask_for_notice(timeline, gate->source_node.key) : 0;
}

static void fire(struct gembuf_device *device, struct gb_watch *watch)
{
	struct gembuf_timeline *timeline = GB_CONTAINER_OF(watch, struct gembuf_timeline, watch);
	int result = -1;

	/* The notice is spent, even if a peer that adds points out of order has set the value back. */
	gb_eventfd_clear(watch->fd);
	timeline->notified_point = 0;

	timeline->references++;
	for (int attempt = 0; result < 0 && attempt < GB_TIMELINE_ATTEMPTS; attempt++)
		result = open_gates(timeline);
	if (result < 0)
		gb_device_lose(device);
	gb_timeline_release(timeline);
	gb_react(device);
}

static int start_watching(struct gembuf_timeline *timeline)
{
	const int fd = gb_eventfd_create();

	if (fd < 0)
		return fd;

	timeline->watch = (struct gb_watch){ .fire = fire, .fd = fd, .events = POLLIN };
	return gb_watch_start(timeline->device->parts.waiter, &timeline->watch);
}

static const struct gb_syncobj *syncobj_of(const struct gb_gate *gate)
{
	return &((const struct gembuf_timeline *)gate->source)->syncobj;
}

static bool has_signalled(const struct gb_gate *gate)
{
	uint64_t reached = 0;

	return gb_syncobj_query(syncobj_of(gate), &reached) == 0 &&
	       reached >= gate->source_node.key;
}

static bool refresh(struct gembuf_device *device, struct gb_gate *gate)
{
	if (!has_signalled(gate))
		return false;

	gb_gate_open(device, gate);
	return true;
}

static bool has_kernel_fence(const struct gb_gate *gate)
{
	uint64_t last = 0;

	return gb_syncobj_query_submitted(syncobj_of(gate), &last) == 0 &&
	       last >= gate->source_node.key;
}

static int merge_into(const struct gb_gate *gate, int *merged)
{
	int sync_file;
	int result;

	if (has_signalled(gate))
		return 0;

	sync_file = gb_syncobj_export_point(syncobj_of(gate), gate->source_node.key);
	if (sync_file < 0)
		return sync_file;

	result = gb_sync_file_merge(merged, sync_file);
	gb_close(&sync_file);
	return result;
}

static void forget(struct gembuf_device *device, struct gb_gate *gate)
{
	struct gembuf_timeline *timeline = gate->source;

	(void)device;
	gb_tree_remove(&timeline->gates, &gate->source_node);
	stop_if_idle(timeline);
	gb_timeline_release(timeline);
}

static int add_gate(struct gembuf_buffer *buffer, enum gb_access access,
		    struct gembuf_timeline *timeline, uint64_t point)
{
	static const struct gb_gate_kind kind = { refresh, has_kernel_fence, merge_into, forget };
	struct gb_gate *gate;
	int result = gb_gate_create(buffer, &kind, true, &gate);

	if (result < 0)
		return result;

	result = timeline->gates ? 0 : start_watching(timeline);
	if (result == 0)
		result = ask_for_notice(timeline, point);
	if (result < 0) {
		stop_if_idle(timeline);
		gb_gate_free(buffer->device, gate);
		return result;
	}

	gb_gate_install(gate, access);
	gate->source = timeline;
	gate->source_node = (struct gb_tree){ .key = point, .tie = gate->job.sequence };
	gb_tree_insert(&timeline->gates, &gate->source_node);
	timeline->references++;
	return 0;
}

/* Point 0 is always reached, unless the syncobj is a binary one with a pending fence. */
static int add_point_zero(struct gembuf_buffer *buffer, enum gb_access access,
			  const struct gembuf_timeline *timeline)
{
	int sync_file = gb_syncobj_export_point(&timeline->syncobj, 0);
	int result;

	if (sync_file < 0)
		return sync_file == -EAGAIN ? 0 : sync_file;

	result = gb_gate_add_fence(buffer, access, sync_file);
	gb_close(&sync_file);
	return result;
}

int gb_gate_add_point(struct gembuf_buffer *buffer, enum gb_access access,
		      struct gembuf_timeline *timeline, uint64_t point)
{
	const struct gb_gate *latest;
	uint64_t reached = 0;
	int result = gb_timeline_check(timeline, buffer->device);

	if (result == 0)
		result = gb_syncobj_query(&timeline->syncobj, &reached);
	if (result < 0 || reached >= gb_max(point, 1))
		return result;
	if (point == 0)
		return add_point_zero(buffer, access, timeline);

	/* The buffer already waits for as much. */
	latest = GB_LIST_LAST(&buffer->view->backing->gates[access], struct gb_gate, backing_link);
	if (latest && latest->buffer == buffer && latest->source == timeline &&
	    latest->source_node.key >= point)
		return 0;
	return add_gate(buffer, access, timeline, point);
}

/* ---- The public calls */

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
	/* Now, as newer kernels tell the identity only until they have seen a point signal. */
	gb_device_lock(device);
	gb_timeline_identify(timeline);
	gb_device_unlock(device);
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
