/* SPDX-License-Identifier: MIT */
#include "api/call.h"

#include <inttypes.h>

#include "api/gate.h"
#include "api/work.h"

/* Where a call puts all that it reads before it writes anything. */
struct temporary {
	struct gb_view *view;
	struct gembuf_region *regions; /* for each part, those into it and those out of it */
};

/* Beside 0 and an errno: the lock was let go, so everything must be looked at again. */
#define AGAIN 1

int gb_call_check_buffer(const struct gembuf_device *device, const struct gembuf_buffer *buffer,
			 uint32_t usage)
{
	const bool is_source = usage == GEMBUF_USAGE_COPY_SRC;
	const char *role = is_source ? "source" : "destination";

	if (!buffer)
		return gb_error(EINVAL, "the %s buffer must not be NULL", role);
	if (buffer->device != device)
		return gb_error(EINVAL, "the %s buffer belongs to another device", role);
	if (!buffer->view)
		return gb_error(EINVAL, "the %s buffer is destroyed", role);
	if (!(buffer->usage & usage))
		return gb_error(EINVAL, "the %s buffer needs the usage %s, and 0x%x lacks it", role,
				is_source ? "COPY_SRC" : "COPY_DST", buffer->usage);
	return 0;
}

int gb_call_check_pair(const struct gembuf_device *device, const struct gembuf_buffer *source,
		       const struct gembuf_buffer *destination)
{
	int result = gb_call_check_buffer(device, source, GEMBUF_USAGE_COPY_SRC);

	if (result == 0)
		result = gb_call_check_buffer(device, destination, GEMBUF_USAGE_COPY_DST);
	if (result == 0 && source == destination)
		return gb_error(EINVAL, "the source and the destination are the same buffer");
	return result;
}

static struct gb_extent bounds_in_object(const struct gb_call_part *part, enum gb_access side)
{
	const struct gb_view *view = (side == GB_READ ? part->source : part->destination)->view;
	const struct gb_span *span = part->stand_ins[side] ? part->stand_ins[side] : &view->span;

	return gb_span_extent_in_object(span,
					gb_regions_extent(part->regions, part->region_count, side));
}

/* Whether the bounds of what the call reads and what it writes overlap in one object. */
static bool overlaps(const struct gb_call *call, struct gb_extent *read, struct gb_extent *written)
{
	const struct gb_call_part *end = call->parts + call->part_count;

	for (const struct gb_call_part *from = call->parts; from < end; from++) {
		for (const struct gb_call_part *to = call->parts; from->source && to < end; to++) {
			if (from->size == 0 || to->size == 0 ||
			    from->source->view->backing != to->destination->view->backing)
				continue;

			*read = bounds_in_object(from, GB_READ);
			*written = bounds_in_object(to, GB_WRITE);
			if (gb_extents_overlap(*read, *written))
				return true;
		}
	}
	return false;
}

static int check_state(const struct gembuf_device *device, const struct gb_call *call)
{
	const struct gb_call_part *end = call->parts + call->part_count;

	if (device->lost)
		return gb_device_check(device);

	for (const struct gb_call_part *part = call->parts; part < end; part++) {
		const struct gembuf_buffer *source = part->source;

		if (!part->destination->view || (source && !source->view))
			return gb_error(EINVAL, "the buffer was destroyed by another thread");
		if (source && source->state != GEMBUF_UNMAPPED)
			return gb_buffer_refuse_busy(source, "source buffer");
		if (part->destination->state != GEMBUF_UNMAPPED)
			return gb_buffer_refuse_busy(part->destination, "destination buffer");
	}
	return 0;
}

/* ---- The plan */

static struct gb_transfer transfer_of(const struct gb_call *call, const struct gb_call_part *part)
{
	return (struct gb_transfer){
		.destination = part->stand_ins[GB_WRITE],
		.source = part->stand_ins[GB_READ],
		.data = part->data,
		.regions = part->regions,
		.region_count = part->region_count,
		.size = part->size,
		.disjoint = call->disjoint,
	};
}

static void plan_directly(struct gb_plan *plan, const struct gb_call *call)
{
	for (size_t i = 0; i < call->part_count; i++) {
		const struct gb_call_part *part = &call->parts[i];
		const struct gb_transfer transfer = transfer_of(call, part);

		if (part->size > 0)
			gb_plan_add(plan, part->source ? part->source->view : NULL,
				    part->destination->view, &transfer);
	}
}

static void plan_through(struct gb_plan *plan, const struct gb_call *call,
			 const struct temporary *temporary)
{
	const struct gembuf_region *regions = temporary->regions;

	plan->kept_size = temporary->view->size;
	for (enum gb_access side = 0; side < GB_ACCESS_COUNT; side++) {
		for (size_t i = 0; i < call->part_count; i++) {
			const struct gb_call_part *part = &call->parts[i];
			struct gb_transfer transfer = transfer_of(call, part);

			transfer.regions = regions;
			regions += part->region_count;
			if (part->size == 0)
				continue;
			if (side == GB_READ) {
				transfer.destination = NULL;
				gb_plan_add(plan, part->source ? part->source->view : NULL,
					    temporary->view, &transfer);
			} else {
				transfer.source = NULL;
				transfer.data = NULL;
				gb_plan_add(plan, temporary->view, part->destination->view,
					    &transfer);
			}
		}
	}
}

/* Returns the size that the temporary needs. Needs no lock. */
static uint64_t route_through(struct gembuf_region *regions, const struct gb_call *call,
			      size_t count)
{
	uint64_t size = 0;

	for (size_t i = 0; i < call->part_count; i++) {
		const struct gb_call_part *part = &call->parts[i];

		gb_regions_pack(regions, part->regions, part->region_count, GB_WRITE);
		gb_regions_pack(regions + count, part->regions, part->region_count, GB_READ);
		for (size_t j = 0; j < part->region_count; j++, regions++) {
			regions[0].destination_offset += size;
			regions[count].source_offset += size;
		}
		size += part->size;
	}
	return size;
}

static int create_temporary(struct gembuf_device *device, const struct gb_call *call,
			    struct temporary *out)
{
	size_t count = 0;
	uint64_t size = 0;
	int result;

	for (size_t i = 0; i < call->part_count; i++)
		count += call->parts[i].region_count;

	gb_device_unlock(device);
	out->regions = calloc(count + 1, 2 * sizeof(*out->regions));
	if (out->regions)
		size = route_through(out->regions, call, count);
	gb_device_lock(device);
	if (!out->regions)
		return gb_error(ENOMEM, "out of memory for %zu regions", count);

	result = gb_check_size(device, size);
	if (result == 0)
		result = gb_views_limit_retired(device);
	if (result == 0)
		result = gb_view_create_private(device, size, GB_PLACEMENT_DEVICE, &out->view);
	if (result == 0)
		out->view->span.history->stale_size = 0;
	return result;
}

/* ---- Its turn */

struct obstacles {
	bool blocked;
	bool stalled; /* by another party */
	bool moving; /* our own work on one of the objects is under way */
};

static int find_obstacles(struct gembuf_device *device, struct gb_plan *plan, struct obstacles *out)
{
	*out = (struct obstacles){ 0 };
	for (struct gb_work_use *use = plan->uses; use < plan->uses + plan->use_count; use++) {
		const struct gb_backing *backing = use->view->backing;

		if (use->view->span.implicit) {
			const int result = gb_snapshot_take_foreign(device, use->view, use->access,
								    &use->snapshot);

			if (result < 0)
				return result;
		}
		if (use->snapshot || gb_order_blocker(&backing->order, use->access)) {
			out->blocked = true;
			out->stalled |= use->snapshot ||
					gb_backing_is_stalled(backing, use->access);
			out->moving |= backing->moving_work > 0;
		}
	}
	return 0;
}

static int check_budget(const struct gembuf_queue *queue, const struct gb_plan *plan, uint64_t cost)
{
	const uint64_t budget = queue->parking_budget;

	for (size_t i = 0; i < plan->use_count; i++) {
		const struct gb_order *order = &plan->uses[i].view->backing->order;

		if (!gb_order_has_room(order, cost, budget / 2))
			return gb_error(EAGAIN,
					"the work waits for a fence, and its %" PRIu64
					" bytes beside the buffer's %" PRIu64
					" are over half the parking budget of %" PRIu64,
					cost, order->charged, budget);
	}
	if (!gb_order_has_room(&queue->work, cost, budget))
		return gb_error(EAGAIN,
				"the work waits for a fence, and its %" PRIu64
				" bytes beside the device's %" PRIu64
				" are over the parking budget of %" PRIu64,
				cost, queue->work.charged, budget);
	return 0;
}

static int defer(struct gembuf_device *device, const struct gb_call *call, struct gb_plan *plan,
		 uint64_t cost)
{
	struct gb_work *work = gb_work_create(device, plan);
	int result;

	if (!work) {
		gb_plan_drop_snapshots(device, plan);
		return -ENOMEM;
	}

	/* Other threads may have been at work meanwhile. */
	result = check_state(device, call);
	if (result == 0 && cost > 0)
		result = check_budget(&device->queue, plan, cost);
	if (result < 0) {
		gb_work_discard(device, work);
		gb_clean_up(device);
		return result;
	}

	gb_work_start(device, work, cost);
	return gb_device_check(device);
}

/* -EAGAIN is for strangers' fences, not for our own lag in noticing that they are done. */
static void catch_up(struct gembuf_device *device, const struct gb_plan *plan)
{
	uint64_t serial = 0;

	for (size_t i = 0; i < plan->use_count; i++) {
		const struct gb_view *view = plan->uses[i].view;

		/* The implicit fence in the way may be our own. */
		if (view->span.implicit)
			serial = gb_max(serial, gb_history_serial(view->span.history, GB_WRITE));
		gb_gates_refresh(device, view->backing);
	}
	gb_stream_wait(&device->stream, serial, GB_NEVER);
}

static int park(struct gembuf_device *device, const struct gb_call *call, struct gb_plan *plan,
		struct obstacles obstacles, bool *caught_up)
{
	const uint64_t cost = gb_plan_cost(plan);
	const int result = check_budget(&device->queue, plan, cost);
	/* Parking a large write would copy it twice. */
	const bool is_costly = plan->transfers[0].data && cost > GB_BRIEF_COPY_SIZE;

	if (result == 0 && (obstacles.stalled || !is_costly))
		return defer(device, call, plan, cost);

	gb_plan_drop_snapshots(device, plan);
	if (!obstacles.stalled || obstacles.moving) {
		gb_monitor_sleep(&device->monitor, GB_NEVER);
		return AGAIN;
	}
	if (*caught_up)
		return result;

	*caught_up = true;
	catch_up(device, plan);
	return AGAIN;
}

static bool is_brief(const struct gb_stream *stream, const struct gb_plan *plan)
{
	for (size_t i = 0; i < plan->transfer_count; i++) {
		if (!gb_transfer_is_brief(stream, &plan->transfers[i]))
			return false;
	}
	return true;
}

static int carry_out(struct gembuf_device *device, const struct gb_call *call, struct gb_plan *plan,
		     bool *caught_up)
{
	struct gb_stream *stream = &device->stream;
	struct obstacles obstacles;
	const int result = find_obstacles(device, plan, &obstacles);

	if (result < 0) {
		gb_plan_drop_snapshots(device, plan);
		return result;
	}
	if (obstacles.blocked)
		return park(device, call, plan, obstacles, caught_up);

	if (is_brief(stream, plan)) {
		for (size_t i = 0; i < plan->transfer_count; i++)
			gb_transfer_at_once(stream, &plan->transfers[i]);
		return 0;
	}

	/* Only this thread may touch the caller's data. */
	if (!plan->transfers[0].data &&
	    !gb_transfers_are_short(stream, plan->transfers, plan->transfer_count))
		return defer(device, call, plan, 0);

	gb_work_run(device, plan);
	return gb_device_check(device);
}

static int perform(struct gembuf_device *device, const struct gb_call *call,
		   const struct temporary *temporary)
{
	bool caught_up = false;
	struct gb_plan plan;
	int result;

	do {
		result = check_state(device, call);
		if (result < 0)
			return result;

		gb_plan_init(&plan);
		if (temporary)
			plan_through(&plan, call, temporary);
		else
			plan_directly(&plan, call);
		if (plan.transfer_count == 0)
			return 0;

		result = carry_out(device, call, &plan, &caught_up);
	} while (result == AGAIN);
	return result;
}

int gb_call_perform(struct gembuf_device *device, const struct gb_call *call)
{
	struct temporary temporary = { 0 };
	struct gb_extent read;
	struct gb_extent written;
	int result;

	if (!overlaps(call, &read, &written))
		return perform(device, call, NULL);
	if (!call->read_first)
		return gb_error(EINVAL,
				"both buffers are the same object, and its bytes %" PRIu64
				" to %" PRIu64 " overlap %" PRIu64 " to %" PRIu64,
				read.start, read.end, written.start, written.end);

	result = check_state(device, call);
	if (result == 0)
		result = create_temporary(device, call, &temporary);
	if (result == 0)
		result = perform(device, call, &temporary);

	free(temporary.regions);
	if (temporary.view)
		gb_view_unref(device, temporary.view);
	gb_clean_up(device);
	return result;
}
