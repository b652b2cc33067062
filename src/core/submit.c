/* SPDX-License-Identifier: MIT */
#include "core/submit.h"

#include <sched.h>

#include "api/proof.h"
#include "core/device.h"
#include "sync/sync-file.h"

#define SPIN_LOOKS 8
#define SPIN_INTERVAL 5000 /* ns */

int gb_queue_init(struct gembuf_queue *queue, struct gembuf_device *device,
		  const struct gembuf_device_options *options)
{
	queue->device = device;
	queue->submitted = GB_PROOF_SERIAL;
	queue->completed = GB_PROOF_SERIAL;
	queue->parking_budget = options->parking_budget;
	gb_list_init(&queue->jobs);
	gb_list_init(&queue->ready_jobs);
	for (size_t i = 0; i < GB_SERIAL_BUCKETS; i++)
		gb_list_init(&queue->hooks[i]);

	queue->batch = gb_batch_create();
	if (!queue->batch)
		return gb_error(ENOMEM, "out of memory for a batch");
	return gb_staging_init(&queue->staging, &device->arena, options->staging_budget);
}

void gb_queue_finish(struct gembuf_queue *queue)
{
	gb_staging_finish(&queue->staging);
	free(queue->batch);
}

static void complete(struct gembuf_queue *queue, uint64_t serial)
{
	struct gembuf_device *device = queue->device;
	uint64_t passed = queue->completed;

	if (serial <= passed)
		return;

	gb_arena_close_windows(&device->arena);
	gb_completion_retire(&device->completion, serial);
	queue->completed = serial;
	while (passed++ < serial)
		gb_hooks_resume_all(device, &queue->hooks[passed % GB_SERIAL_BUCKETS]);
}

void gb_queue_abandon(struct gembuf_queue *queue)
{
	gb_batch_reset(queue->batch);
	complete(queue, ++queue->submitted);
	gb_staging_finish(&queue->staging);
}

static int conclude_wait(struct gembuf_queue *queue, uint64_t serial, int result)
{
	if (result == 0)
		complete(queue, serial);
	else if (result != -ETIME)
		return gb_device_lose(queue->device);
	return queue->device->lost ? gb_device_check(queue->device) : result;
}

static int wait_locked(struct gembuf_queue *queue, uint64_t serial, int64_t deadline)
{
	struct gb_engine *engine = queue->device->parts.engine;

	return conclude_wait(queue, serial, engine->ops->wait(engine, serial, deadline));
}

int gb_queue_poll(struct gembuf_queue *queue)
{
	int result = 0;

	while (result == 0 && queue->completed < queue->submitted)
		result = wait_locked(queue, queue->completed + 1, 0);
	return result == -ETIME ? 0 : result;
}

/* A small submission ends sooner than a thread falls asleep and wakes, so look a few times first. */
static int spin_then_sleep(struct gb_engine *engine, uint64_t serial, int64_t deadline)
{
	int64_t next = gb_now();

	for (int look = 0; look < SPIN_LOOKS && next + SPIN_INTERVAL < deadline; look++) {
		int result;

		next += SPIN_INTERVAL;
		while (gb_now() < next)
			sched_yield();

		result = engine->ops->wait(engine, serial, 0);
		if (result != -ETIME)
			return result;
	}
	return engine->ops->wait(engine, serial, deadline);
}

int gb_queue_wait(struct gembuf_queue *queue, uint64_t serial, int64_t deadline)
{
	struct gembuf_device *device = queue->device;
	struct gb_engine *engine = device->parts.engine;
	int result = serial > queue->submitted ? gb_queue_flush(queue) : gb_device_check(device);

	if (result < 0 || serial <= queue->completed)
		return result;

	gb_device_step_out(device);
	result = spin_then_sleep(engine, serial, deadline);
	gb_device_lock(device);
	return conclude_wait(queue, serial, result);
}

void gb_queue_report(struct gembuf_device *device, uint64_t serial)
{
	struct gembuf_queue *queue = &device->queue;

	/* A point carries no error, so the engine has the last word. It is at most a moment late. */
	if (serial > queue->completed && wait_locked(queue, serial, GB_NEVER) < 0)
		return;
	gb_queue_poll(queue);
}

/* False if another party could not see that the work is unfinished. */
static bool publish_fence(const struct gb_batch *batch, int sync_file)
{
	for (size_t i = 0; i < batch->use_count; i++) {
		const struct gb_use *use = &batch->uses[i];

		if (use->implicit &&
		    (sync_file < 0 ||
		     !gb_dmabuf_add_fence(use->memory->fd, use->access, sync_file)))
			return false;
	}
	return true;
}

static int submit(struct gembuf_queue *queue)
{
	struct gembuf_device *device = queue->device;
	struct gb_engine *engine = device->parts.engine;
	const uint64_t serial = gb_queue_open_serial(queue);
	int sync_file = -1;
	bool published;

	if (engine->ops->submit(engine, queue->batch, serial, &sync_file) < 0)
		return gb_device_lose(device);

	published = publish_fence(queue->batch, sync_file);
	queue->submitted = serial;
	queue->submission_count++;
	queue->barrier_count += queue->batch->barrier_count;
	gb_batch_reset(queue->batch);
	gb_completion_add(&device->completion, sync_file);
	if (queue->watched == serial)
		gb_completion_watch(&device->completion, serial);

	/* Finished work needs no fence. */
	if (!published && engine->promises_implicit_sync)
		return wait_locked(queue, serial, GB_NEVER);
	return 0;
}

int gb_queue_flush(struct gembuf_queue *queue)
{
	int result;

	gb_arena_close_windows(&queue->device->arena);
	if (queue->device->lost || queue->batch->command_count == 0)
		return gb_device_check(queue->device);

	result = gb_queue_poll(queue);
	if (result == 0 && queue->submitted - queue->completed == GB_MAX_IN_FLIGHT)
		result = wait_locked(queue, queue->completed + 1, GB_NEVER);
	return result < 0 ? result : submit(queue);
}

int gb_queue_record(struct gembuf_queue *queue, const struct gb_command *command,
		    struct gb_tracking source, struct gb_tracking destination)
{
	if (gb_batch_room(queue->batch, GB_BATCH_ROWS) == 0) {
		const int result = gb_queue_flush(queue);

		if (result < 0)
			return result;
	}
	source.memory = command->source;
	source.extent = gb_region_extent(&command->region, GB_READ);
	destination.memory = command->destination;
	destination.extent = gb_region_extent(&command->region, GB_WRITE);
	gb_batch_begin(queue->batch, &source, &destination);
	gb_batch_add(queue->batch, &command->region);
	return 0;
}

void gb_queue_add_hook(struct gembuf_queue *queue, uint64_t serial, struct gb_hook *hook)
{
	gb_list_append(&queue->hooks[serial % GB_SERIAL_BUCKETS], &hook->link);
}

void gb_queue_watch(struct gembuf_queue *queue, uint64_t serial)
{
	if (queue->device->lost)
		return;

	queue->watched = gb_max(queue->watched, serial);
	gb_completion_watch(&queue->device->completion, gb_min(serial, queue->submitted));
}

void gb_queue_need(struct gembuf_queue *queue, uint64_t serial)
{
	if (serial > queue->submitted)
		queue->device->chores |= GB_CHORE_FLUSH;
}
