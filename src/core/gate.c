/* SPDX-License-Identifier: MIT */
#include "core/gate.h"

#include <poll.h>

#include "core/timeline.h"
#include "sync/sync-file.h"

static struct gb_gate *new_gate(struct gembuf_device *device)
{
	struct gb_gate *gate = gb_cache_take(&device->gate_cache, sizeof(*gate));

	if (gate)
		*gate = (struct gb_gate){ .watch.fd = -1 };
	else
		gb_set_error("out of memory for a wait");
	return gate;
}

static void install(struct gembuf_device *device, struct gb_gate *gate, struct gb_backing *backing,
		    enum gb_access access)
{
	gate->claim = (struct gb_claim){ .sequence = ++device->sequence, .access = access };
	gate->backing = backing;
	backing->references++;
	gb_order_add(&backing->order, &gate->claim);
	gb_list_append(&device->gates, &gate->link);
	device->foreign_waits++;
}

void gb_gate_remove(struct gembuf_device *device, struct gb_gate *gate)
{
	gb_watch_stop(device->parts.waiter, &gate->watch);
	gb_close(&gate->watch.fd);
	if (gate->timeline) {
		gb_list_remove(&gate->timeline_link);
		gb_timeline_release(gate->timeline);
		device->requests.count--;
	}

	device->foreign_waits--;
	gb_list_remove(&gate->link);
	gb_backing_release_claim(device, gate->backing, &gate->claim);
	gb_cache_give(&device->gate_cache, gate);
}

static void fire(struct gembuf_device *device, struct gb_watch *watch)
{
	struct gb_gate *gate = GB_CONTAINER_OF(watch, struct gb_gate, watch);

	/* It was readable, and that stands even if its owner has since read the eventfd. */
	if (gb_fence_get_state(watch->fd) == GB_FENCE_FAILED)
		gate->backing->fence_failed = true;
	gb_gate_remove(device, gate);
}

int gb_gate_add_fence(struct gembuf_device *device, struct gb_backing *backing,
		      enum gb_access access, int fd)
{
	const enum gb_fence_state state = fd < 0 ? GB_FENCE_NOT_OPEN : gb_fence_get_state(fd);
	struct gb_gate *gate;
	int result;

	if (state == GB_FENCE_NOT_OPEN)
		return gb_error(EINVAL, "fence descriptor %d is not open", fd);
	if (state != GB_FENCE_PENDING) {
		backing->fence_failed |= state == GB_FENCE_FAILED;
		return 0;
	}

	gate = new_gate(device);
	if (!gate)
		return -ENOMEM;

	gate->watch = (struct gb_watch){ .fire = fire, .fd = gb_dup(fd), .events = POLLIN };
	result = gate->watch.fd < 0 ? gate->watch.fd :
				      gb_watch_start(device->parts.waiter, &gate->watch);
	if (result < 0) {
		gb_close(&gate->watch.fd);
		gb_cache_give(&device->gate_cache, gate);
		return result;
	}
	install(device, gate, backing, access);
	return 0;
}

/* Point 0 is always reached, unless the syncobj is a binary one with a pending fence. */
static int add_point_zero(struct gembuf_device *device, struct gb_backing *backing,
			  enum gb_access access, const struct gembuf_timeline *timeline)
{
	uint64_t reached = 0;
	int result = gb_syncobj_query(&timeline->syncobj, &reached);
	int sync_file;

	if (result < 0 || reached > 0)
		return result;

	sync_file = gb_syncobj_export_point(&timeline->syncobj, 0);
	if (sync_file < 0)
		return sync_file == -EAGAIN ? 0 : sync_file;

	result = gb_gate_add_fence(device, backing, access, sync_file);
	gb_close(&sync_file);
	return result;
}

int gb_gate_add_point(struct gembuf_device *device, struct gb_backing *backing,
		      enum gb_access access, struct gembuf_timeline *timeline, uint64_t point)
{
	struct gb_gate *gate;
	uint64_t reached = 0;
	int result;

	if (point == 0)
		return add_point_zero(device, backing, access, timeline);

	result = gb_syncobj_query(&timeline->syncobj, &reached);
	if (result < 0 || reached >= point)
		return result;
	result = gb_requests_check_room(&device->requests);
	if (result < 0)
		return result;

	gate = new_gate(device);
	if (!gate)
		return -ENOMEM;

	gate->point = point;
	result = gb_timeline_add_gate(timeline, gate);
	if (result < 0) {
		gb_cache_give(&device->gate_cache, gate);
		return result;
	}
	device->requests.count++;
	install(device, gate, backing, access);
	return 0;
}

void gb_gates_drop_all(struct gembuf_device *device)
{
	while (!gb_list_is_empty(&device->gates))
		gb_gate_remove(device, GB_CONTAINER_OF(device->gates.next, struct gb_gate, link));
}

static bool has_signalled(const struct gb_gate *gate)
{
	uint64_t reached = 0;

	if (!gate->timeline)
		return gb_poll_now(gate->watch.fd, POLLIN) != 0;
	return gb_syncobj_query(&gate->timeline->syncobj, &reached) == 0 && reached >= gate->point;
}

static bool refresh_blocker(struct gembuf_device *device, const struct gb_backing *backing,
			    enum gb_access access)
{
	struct gb_claim *blocker = gb_order_blocker(&backing->order, access);
	struct gb_gate *gate = blocker && !blocker->job ? gb_gate_from_claim(blocker) : NULL;

	if (!gate || !has_signalled(gate))
		return false;

	if (gate->timeline)
		gb_gate_remove(device, gate);
	else
		fire(device, &gate->watch);
	return true;
}

void gb_gates_refresh(struct gembuf_device *device, struct gb_backing *backing)
{
	while (refresh_blocker(device, backing, GB_WRITE) ||
	       refresh_blocker(device, backing, GB_READ))
		continue;
	if (backing->share)
		gb_implicit_refresh(device, backing->share);
}

bool gb_gate_has_kernel_fence(const struct gb_gate *gate)
{
	uint64_t last = 0;

	if (!gate->timeline)
		return gb_fence_is_sync_file(gate->watch.fd);
	return gb_syncobj_query_submitted(&gate->timeline->syncobj, &last) == 0 &&
	       last >= gate->point;
}

int gb_gate_merge_into(const struct gb_gate *gate, int *merged)
{
	int sync_file;
	int result;

	if (has_signalled(gate))
		return 0;
	if (!gate->timeline && !gb_fence_is_sync_file(gate->watch.fd))
		return gb_error(EAGAIN,
				"the buffer waits for a descriptor that is no kernel fence");
	if (!gate->timeline)
		return gb_sync_file_merge(merged, gate->watch.fd);

	sync_file = gb_syncobj_export_point(&gate->timeline->syncobj, gate->point);
	if (sync_file < 0)
		return sync_file;

	result = gb_sync_file_merge(merged, sync_file);
	gb_close(&sync_file);
	return result;
}
