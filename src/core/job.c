/* SPDX-License-Identifier: MIT */
#include "core/job.h"

#include <inttypes.h>
#include <string.h>

#include "core/execute.h"
#include "core/regions.h"

/* The data of a write follows the regions. */
struct parked_job {
	struct gb_job job;
	struct gembuf_region regions[];
};

/* A copy within one object needs only the claim to write. */
static struct gb_backing *backing_for(const struct gb_operation *operation, enum gb_access access)
{
	if (access == GB_WRITE)
		return operation->destination.backing;
	if (operation->source.backing == operation->destination.backing)
		return NULL;
	return operation->source.backing;
}

static void make_ready(struct gembuf_device *device, struct gb_hook *hook)
{
	gb_list_append(&device->queue.ready_jobs, &hook->link);
	device->chores |= GB_CHORE_JOBS;
}

void gb_job_unblock(struct gembuf_device *device, struct gb_job *job)
{
	if (--job->blocks == 0)
		make_ready(device, &job->hook);
}

/* Leaves the job with one block of the caller's. */
static void claim(struct gembuf_device *device, struct gb_job *job, uint64_t cost)
{
	job->claimed = true;
	job->urgent = false;
	job->pays_for_source = false;
	job->blocks = 1;
	job->cost = cost;
	job->hook = (struct gb_hook){ .resume = make_ready, .sequence = ++device->sequence };
	gb_list_init(&job->hook.link);
	gb_list_append(&device->queue.jobs, &job->link);
	device->queue.parked_bytes += cost;

	for (enum gb_access access = 0; access < GB_ACCESS_COUNT; access++) {
		struct gb_backing *backing = backing_for(&job->operation, access);

		if (!backing)
			continue;
		job->claims[access] = (struct gb_claim){
			.job = job,
			.sequence = job->hook.sequence,
			.access = access,
		};
		backing->references++;
		backing->parked_bytes += cost;
		job->blocks += !gb_order_add(&backing->order, &job->claims[access]);
	}
}

void gb_job_charge_source(struct gembuf_device *device, struct gb_job *job)
{
	const struct gb_span *source = &job->operation.source;
	const uint64_t size = source->backing->size;

	if (job->pays_for_source || source->memory->foreign)
		return;

	job->pays_for_source = true;
	job->cost += size;
	device->queue.parked_bytes += size;
	source->backing->parked_bytes += size;
	job->operation.destination.backing->parked_bytes += size;
}

void gb_job_hold(struct gembuf_device *device, struct gb_job *job)
{
	struct gb_backing *source = backing_for(&job->operation, GB_READ);

	if (!job->claimed)
		claim(device, job, 0);
	if (job->running)
		return;

	job->running = true;
	device->queue.running_jobs++;
	job->operation.destination.backing->running_jobs++;
	if (source)
		source->running_jobs++;
}

static void let_go(struct gembuf_device *device, struct gb_job *job)
{
	struct gb_backing *source = backing_for(&job->operation, GB_READ);

	if (!job->running)
		return;

	job->running = false;
	device->queue.running_jobs--;
	job->operation.destination.backing->running_jobs--;
	if (source)
		source->running_jobs--;
	if (device->lost)
		device->chores |= GB_CHORE_WIND_DOWN;
	gb_device_wake(device);
}

void gb_job_end(struct gembuf_device *device, struct gb_job *job)
{
	struct gembuf_queue *queue = &device->queue;

	let_go(device, job);
	gb_list_remove(&job->hook.link);
	gb_list_remove(&job->link);
	queue->parked_bytes -= job->cost;
	queue->last_job_serial = gb_max(queue->last_job_serial,
					job->operation.destination.backing->serials[GB_WRITE]);
	device->chores |= GB_CHORE_WORK_DONE;
	gb_device_wake(device);

	for (enum gb_access access = 0; access < GB_ACCESS_COUNT; access++) {
		struct gb_backing *backing = backing_for(&job->operation, access);

		if (!backing)
			continue;
		backing->parked_bytes -= job->cost;
		gb_backing_release_claim(device, backing, &job->claims[access]);
	}
	if (job->on_heap)
		free(job);
}

static bool is_blocked(const struct gembuf_device *device, const struct gb_span *span,
		       enum gb_access access)
{
	if (!span->backing)
		return false;
	if (gb_order_blocker(&span->backing->order, access))
		return true;
	return span->implicit && gb_implicit_holds_up(device, span, access);
}

static int check_budget(const struct gembuf_queue *queue, const struct gb_operation *operation,
			uint64_t cost)
{
	const uint64_t budget = queue->parking_budget;
	const struct gb_backing *source = operation->source.backing;
	const uint64_t own = gb_max(operation->destination.backing->parked_bytes,
				    source ? source->parked_bytes : 0);

	if (!gb_range_fits(own, cost, budget / 2))
		return gb_error(EAGAIN,
				"the work waits for a fence, and its %" PRIu64
				" bytes beside the buffer's %" PRIu64
				" are over half the parking budget of %" PRIu64,
				cost, own, budget);
	if (!gb_range_fits(queue->parked_bytes, cost, budget))
		return gb_error(EAGAIN,
				"the work waits for a fence, and its %" PRIu64
				" bytes beside the device's %" PRIu64
				" are over the parking budget of %" PRIu64,
				cost, queue->parked_bytes, budget);
	return 0;
}

/* Copies the rows of a write, without the gaps between them. */
static void pack(struct parked_job *parked, const struct gb_operation *original)
{
	uint8_t *data = (uint8_t *)&parked->regions[original->region_count];
	struct gb_cursor cursor = { .region = original->regions };
	uint64_t packed = 0;

	while (packed < original->size) {
		const struct gb_run run = gb_cursor_next(&cursor, UINT64_MAX);

		memcpy(data + packed, original->data + run.source, (size_t)run.size);
		packed += run.size;
	}

	packed = 0;
	for (size_t i = 0; i < original->region_count; i++) {
		struct gembuf_region *region = &parked->regions[i];

		region->source_offset = packed;
		region->source_pitch = region->row_bytes;
		packed += region->row_bytes * region->rows;
	}
	parked->job.operation.data = data;
}

static struct parked_job *new_parked_job(const struct gb_operation *operation, uint64_t size)
{
	struct parked_job *parked = size <= PTRDIFF_MAX ? malloc((size_t)size) : NULL;

	if (!parked) {
		gb_set_error("out of memory for %" PRIu64 " bytes of parked work", size);
		return NULL;
	}

	parked->job = (struct gb_job){ .operation = *operation, .on_heap = true };
	parked->job.operation.regions =
		memcpy(parked->regions, operation->regions,
		       operation->region_count * sizeof(parked->regions[0]));
	return parked;
}

static int park(struct gembuf_device *device, const struct gb_operation *operation)
{
	const uint64_t data_size = operation->data ? operation->size : 0;
	const uint64_t cost = sizeof(struct parked_job) + data_size +
			      (uint64_t)operation->region_count * sizeof(struct gembuf_region);
	struct parked_job *parked;
	int result = check_budget(&device->queue, operation, cost);

	if (result < 0)
		return result;
	parked = new_parked_job(operation, cost);
	if (!parked)
		return -ENOMEM;
	result = gb_zero_for(device, operation);
	if (result < 0) {
		free(parked);
		return result;
	}

	claim(device, &parked->job, cost);
	parked->job.urgent = true;
	if (data_size > GB_BRIEF_COPY_SIZE) {
		gb_job_hold(device, &parked->job);
		gb_device_step_out(device);
		pack(parked, operation);
		gb_device_lock(device);
		let_go(device, &parked->job);
	} else if (data_size > 0) {
		pack(parked, operation);
	}

	/* The buffer may have been destroyed meanwhile, with the job out of pruning's reach. */
	gb_backing_prune_later(device, operation->destination.backing);
	gb_job_unblock(device, &parked->job);
	return 0;
}

int gb_job_submit(struct gembuf_device *device, struct gb_job *job)
{
	const struct gb_operation *operation = &job->operation;
	int result;

	if (is_blocked(device, &operation->destination, GB_WRITE) ||
	    is_blocked(device, &operation->source, GB_READ))
		return park(device, operation);

	result = gb_zero_for(device, operation);
	if (result == 0)
		result = gb_execute(device, job);
	if (job->claimed)
		gb_job_end(device, job);
	return result;
}

struct gb_job *gb_job_prepare_copy(const struct gb_span *source, const struct gb_span *destination,
				   uint64_t size)
{
	const struct gembuf_region region = { .row_bytes = size, .rows = 1 };
	const struct gb_operation operation = {
		.destination = *destination,
		.source = *source,
		.regions = &region,
		.region_count = 1,
		.size = size,
	};
	struct parked_job *parked = new_parked_job(&operation, sizeof(*parked) + sizeof(region));

	return parked ? &parked->job : NULL;
}

void gb_job_start(struct gembuf_device *device, struct gb_job *job)
{
	claim(device, job, 0);
	job->urgent = job->blocks > 1;
	gb_job_unblock(device, job);
}

static bool await_fences(struct gembuf_device *device, struct gb_job *job,
			 const struct gb_span *span, enum gb_access access)
{
	return gb_implicit_holds_up(device, span, access) &&
	       gb_implicit_wait(device, span, access, &job->hook);
}

void gb_jobs_run_ready(struct gembuf_device *device)
{
	struct gembuf_queue *queue = &device->queue;
	struct gb_job *job;

	if (queue->unparking)
		return;

	queue->unparking = true;
	while (!device->lost &&
	       (job = GB_LIST_FIRST(&queue->ready_jobs, struct gb_job, hook.link))) {
		const struct gb_operation *operation = &job->operation;

		gb_list_remove(&job->hook.link);
		if (await_fences(device, job, &operation->destination, GB_WRITE) ||
		    await_fences(device, job, &operation->source, GB_READ))
			continue;

		/* It can only fail by losing the device, which every callback then reports. */
		gb_execute(device, job);
		if (job->urgent)
			device->chores |= GB_CHORE_FLUSH;
		gb_job_end(device, job);
	}
	queue->unparking = false;
	gb_device_wake(device);
}

void gb_jobs_drop_all(struct gembuf_device *device)
{
	struct gb_job *job;

	while ((job = GB_LIST_LAST(&device->queue.jobs, struct gb_job, link)))
		gb_job_end(device, job);
}

bool gb_jobs_precede(const struct gembuf_queue *queue, uint64_t sequence)
{
	const struct gb_job *oldest = GB_LIST_FIRST(&queue->jobs, struct gb_job, link);

	return oldest && oldest->hook.sequence < sequence;
}
