/* SPDX-License-Identifier: MIT */
#include "api/work.h"

#include <inttypes.h>
#include <string.h>

#include "memory/copy.h"

/* On the heap its uses, transfers, regions and data follow it. */
struct gb_work {
	struct gb_job job;
	struct gb_claim queue_claim;
	struct gb_run run;
	struct gb_work_use *uses;
	size_t use_count;
	uint64_t heap_size; /* 0 on a caller's stack */
	bool moving;
	uint64_t doomed_bytes; /* its part of the queue's */
	bool stalled; /* it was parked behind another party */
	struct gb_list unfenced_link;
	struct gb_trash trash;
};

/* NOLINTBEGIN(bugprone-macro-parentheses): it declares the name */
#define for_each_use(use, owner)                                                                  \
	for (struct gb_work_use *use = (owner)->uses; (use) < (owner)->uses + (owner)->use_count; \
	     (use)++)
/* NOLINTEND(bugprone-macro-parentheses) */

/* ---- Plans */

static void add_use(struct gb_plan *plan, struct gb_view *view, enum gb_access access)
{
	struct gb_work_use *use = plan->uses;

	while (use < plan->uses + plan->use_count && use->view != view)
		use++;
	if (use == plan->uses + plan->use_count) {
		plan->use_count++;
		use->view = view;
		use->access = GB_READ;
		use->snapshot = NULL;
	}
	if (access == GB_WRITE)
		use->access = GB_WRITE;
}

void gb_plan_add(struct gb_plan *plan, struct gb_view *source, struct gb_view *destination,
		 const struct gb_transfer *transfer)
{
	struct gb_transfer *added = &plan->transfers[plan->transfer_count++];

	*added = *transfer;
	add_use(plan, destination, GB_WRITE);
	if (source)
		add_use(plan, source, GB_READ);
	if (!added->destination)
		added->destination = &destination->span;
	if (source && !added->source)
		added->source = &source->span;
}

static uint64_t heap_size(const struct gb_plan *plan)
{
	uint64_t size = sizeof(struct gb_work) + plan->use_count * sizeof(plan->uses[0]);

	for (size_t i = 0; i < plan->transfer_count; i++) {
		const struct gb_transfer *transfer = &plan->transfers[i];

		size += sizeof(*transfer) + (transfer->data ? transfer->size : 0) +
			(uint64_t)transfer->region_count * sizeof(transfer->regions[0]);
	}
	return size;
}

uint64_t gb_plan_cost(const struct gb_plan *plan)
{
	return heap_size(plan) + plan->kept_size;
}

void gb_plan_drop_snapshots(struct gembuf_device *device, struct gb_plan *plan)
{
	for_each_use(use, plan) {
		gb_snapshot_unref(device, use->snapshot);
		use->snapshot = NULL;
	}
}

/* ---- A place in the order */

static void set_stalled(struct gb_work *work, bool stalled)
{
	if (work->stalled == stalled)
		return;

	work->stalled = stalled;
	for_each_use(use, work) {
		size_t *stalls = &use->view->backing->stalls[use->access];

		*stalls = stalled ? *stalls + 1 : *stalls - 1;
	}
}

static void start_moving(struct gembuf_device *device, struct gb_work *work)
{
	set_stalled(work, false);
	work->moving = true;
	device->queue.moving_work++;
	for_each_use(use, work)
		use->view->backing->moving_work++;
}

static void free_work(struct gb_trash *trash)
{
	free(GB_CONTAINER_OF(trash, struct gb_work, trash));
}

void gb_work_discard(struct gembuf_device *device, struct gb_work *work)
{
	for_each_use(use, work) {
		gb_snapshot_unref(device, use->snapshot);
		gb_view_unref(device, use->view);
	}
	if (work->heap_size > 0)
		gb_reaper_discard(&device->arena.reaper, &work->trash, work->heap_size, free_work);
}

/* Whether it has run or not. */
static void end(struct gembuf_device *device, struct gb_work *work)
{
	struct gembuf_queue *queue = &device->queue;

	gb_job_end(&device->sched, &work->job);
	gb_list_remove(&work->unfenced_link);
	set_stalled(work, false);
	queue->moving_work -= work->moving;
	queue->doomed_bytes -= work->doomed_bytes;

	for_each_use(use, work) {
		struct gb_view *view = use->view;

		view->backing->moving_work -= work->moving;
		queue->last_work_serial =
			gb_max(queue->last_work_serial,
			       gb_history_serial(view->span.history, use->access));
		gb_list_remove(&use->link);
		if (gb_list_is_empty(&view->uses))
			gb_fence_signal(&device->sched, &view->unused);
		gb_backing_prune(device, view->backing);
	}
	gb_work_discard(device, work);
	gb_monitor_wake(&device->monitor);
}

static void ready(struct gembuf_device *device, struct gb_job *job)
{
	struct gb_work *work = GB_CONTAINER_OF(job, struct gb_work, job);

	/* Winding down drops it. */
	if (device->stream.stopped)
		return;

	start_moving(device, work);
	gb_worker_add(&device->worker, &work->run);
}

static void cancel(struct gembuf_device *device, struct gb_job *job)
{
	end(device, GB_CONTAINER_OF(job, struct gb_work, job));
}

static bool is_observable(const struct gb_work_use *use)
{
	const struct gb_backing *backing = use->view->backing;

	if (!use->has_claim || use->claim.access == GB_READ)
		return false;
	return backing->buffers > 0 || (backing->share && backing->share->visible) ||
	       use->claim.link.next != &backing->order.claims;
}

static bool prune(struct gembuf_device *device, struct gb_claim *claim)
{
	struct gb_work *work = GB_CONTAINER_OF(claim->job, struct gb_work, job);
	struct gb_work_use *pruned = GB_CONTAINER_OF(claim, struct gb_work_use, claim);
	bool needed = work->moving;

	for_each_use(use, work)
		needed |= is_observable(use);
	if (!needed) {
		end(device, work);
		return true;
	}

	if (pruned->is_charged || pruned->view->span.memory->foreign)
		return false;

	/* Only the work keeps the buffer alive now, so that counts with it. */
	if (work->moving) {
		const uint64_t size = gb_min(pruned->view->size, GB_DOOMED_LIMIT / 4);

		pruned->is_charged = true;
		work->doomed_bytes += size;
		device->queue.doomed_bytes += size;
	} else if (claim->access == GB_READ) {
		pruned->is_charged = true;
		gb_job_charge(&work->job, pruned->view->size);
	}
	return false;
}

/* One claim for each object, for the most that any of its uses does. */
static void claim_object(struct gb_work *work, struct gb_work_use *use)
{
	struct gb_backing *backing = use->view->backing;
	enum gb_access access = GB_READ;

	use->has_claim = true;
	for_each_use(other, work) {
		if (other->view->backing != backing)
			continue;
		use->has_claim &= other >= use;
		if (other->access == GB_WRITE)
			access = GB_WRITE;
	}
	if (use->has_claim)
		gb_job_claim(&work->job, &use->claim, &backing->order, access);
}

static void claim(struct gembuf_device *device, struct gb_work *work)
{
	static const struct gb_job_ops ops = { .ready = ready, .cancel = cancel, .prune = prune };
	bool stalled = false;
	bool implicit = false;

	gb_job_begin(&device->sched, &work->job, &ops);
	gb_job_claim(&work->job, &work->queue_claim, &device->queue.work, GB_READ);
	for_each_use(use, work) {
		use->work = work;
		use->is_charged = false;
		gb_list_append(&use->view->uses, &use->link);
		claim_object(work, use);
		gb_snapshot_await(use->snapshot, &work->job, &use->snapshot_claim);

		implicit |= use->view->span.implicit;
		stalled |= gb_snapshot_is_pending(use->snapshot) ||
			   gb_backing_is_stalled(use->view->backing, use->access);
	}

	work->moving = false;
	work->doomed_bytes = 0;
	work->stalled = false;
	set_stalled(work, stalled);
	gb_list_init(&work->unfenced_link);
	if (implicit && !stalled && device->parts.engine->promises_implicit_sync)
		gb_list_append(&device->queue.unfenced_work, &work->unfenced_link);
}

/* ---- Running */

static void run_here(struct gembuf_device *device, struct gb_work *work)
{
	start_moving(device, work);
	while (!gb_run_step(&device->stream, &work->run))
		continue;
	end(device, work);
	gb_clean_up(device);
}

void gb_work_run(struct gembuf_device *device, struct gb_plan *plan)
{
	struct gb_work work;

	work.uses = plan->uses;
	work.use_count = plan->use_count;
	work.heap_size = 0;
	for_each_use(use, plan)
		gb_view_ref(use->view);
	gb_run_init(&work.run, plan->transfers, plan->transfer_count);
	claim(device, &work);
	run_here(device, &work);
	plan->use_count = 0;
}

/* Whether its end will hand more work on its first target to the worker. */
static bool has_successor(const struct gb_work *work)
{
	const struct gb_claim *claim = &work->uses[0].claim;
	const struct gb_claim *next = claim->order->first_blocked;

	return next && next->job->ops == work->job.ops && next->job->blocks == 1;
}

void gb_work_finish_run(struct gembuf_device *device, struct gb_run *run)
{
	struct gb_work *work = GB_CONTAINER_OF(run, struct gb_work, run);
	struct gb_reaper *reaper = &device->arena.reaper;

	/* No later call is sure to submit it, but work that follows at once can share the batch. */
	if (!has_successor(work))
		gb_stream_want(&device->stream, gb_stream_last_serial(&device->stream));
	end(device, work);
	gb_advance(device);

	if (reaper->fresh_size > GB_CPU_SLICE_SIZE)
		gb_reaper_delegate(reaper);
	gb_reaper_sweep(reaper);
}

/* Copies the regions, and the rows of a write without the gaps between them. */
static void keep_transfers(struct gb_transfer *transfers, size_t count)
{
	struct gembuf_region *regions = (struct gembuf_region *)(transfers + count);
	size_t region_count = 0;
	uint8_t *data;

	for (size_t i = 0; i < count; i++)
		region_count += transfers[i].region_count;
	data = (uint8_t *)(regions + region_count);

	for (struct gb_transfer *transfer = transfers; transfer < transfers + count; transfer++) {
		const size_t length = transfer->region_count;

		if (transfer->data) {
			gb_regions_pack(regions, transfer->regions, length, GB_WRITE);
			gb_copy_regions(data, transfer->data, regions, length, 0);
			gb_regions_pack(regions, transfer->regions, length, GB_READ);
			transfer->data = data;
			data += transfer->size;
		} else {
			memcpy(regions, transfer->regions, length * sizeof(*regions));
		}
		transfer->regions = regions;
		regions += length;
	}
}

struct gb_work *gb_work_create(struct gembuf_device *device, struct gb_plan *plan)
{
	const uint64_t size = heap_size(plan);
	struct gb_work *work = size <= PTRDIFF_MAX ? malloc((size_t)size) : NULL;
	struct gb_transfer *transfers;

	if (!work) {
		gb_set_error("out of memory for %" PRIu64 " bytes of parked work", size);
		return NULL;
	}

	work->heap_size = size;
	work->use_count = plan->use_count;
	work->uses = (struct gb_work_use *)(work + 1);
	for (size_t i = 0; i < plan->use_count; i++) {
		work->uses[i].view = gb_view_ref(plan->uses[i].view);
		work->uses[i].access = plan->uses[i].access;
		work->uses[i].snapshot = plan->uses[i].snapshot;
		plan->uses[i].snapshot = NULL;
	}
	transfers = memcpy(work->uses + work->use_count, plan->transfers,
			   plan->transfer_count * sizeof(*transfers));
	gb_run_init(&work->run, transfers, plan->transfer_count);

	if (size > GB_BRIEF_COPY_SIZE)
		gb_device_unlock(device);
	keep_transfers(transfers, plan->transfer_count);
	if (size > GB_BRIEF_COPY_SIZE)
		gb_device_lock(device);
	return work;
}

void gb_work_start(struct gembuf_device *device, struct gb_work *work, uint64_t cost)
{
	const struct gb_run *run = &work->run;

	claim(device, work);
	gb_job_charge(&work->job, cost);
	if (gb_job_is_blocked(&work->job))
		return;

	if (gb_transfers_are_short(&device->stream, run->transfer,
				   (size_t)(run->end - run->transfer))) {
		run_here(device, work);
	} else {
		ready(device, &work->job);
		gb_worker_wake(&device->worker);
	}
}

int gb_work_drop_parked(struct gembuf_device *device, struct gb_view *view)
{
	struct gb_list *link = view->uses.previous;
	int count = 0;

	while (link != &view->uses) {
		struct gb_work *work = GB_CONTAINER_OF(link, struct gb_work_use, link)->work;

		link = link->previous;
		if (work->stalled) {
			end(device, work);
			count += count < INT32_MAX;
		}
	}
	return count;
}

void gb_work_await_unfenced(struct gembuf_device *device)
{
	const uint64_t sequence = device->sched.sequence;
	const struct gb_work *oldest;

	while (!device->lost &&
	       (oldest = GB_LIST_FIRST(&device->queue.unfenced_work, struct gb_work,
				       unfenced_link)) &&
	       oldest->job.sequence <= sequence)
		gb_monitor_sleep(&device->monitor, GB_NEVER);
}
