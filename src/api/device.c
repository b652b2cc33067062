/* SPDX-License-Identifier: MIT */
/* Creates and destroys devices. */
#include "api/dispatch.h"
#include "api/proof.h"
#include "api/work.h"

/* ---- What the lower layers report */

static void signal_serials(struct gembuf_device *device, uint64_t previous)
{
	while (previous < device->stream.completed)
		gb_fence_signal(&device->sched, gb_serial_fence(device, ++previous));
	gb_react(device);
}

static void notice_serial(struct gembuf_device *device, uint64_t serial)
{
	gb_stream_notice(&device->stream, serial);
}

static void reclaim(struct gb_arena *arena)
{
	struct gembuf_device *device = GB_CONTAINER_OF(arena, struct gembuf_device, arena);

	gb_stream_poll(&device->stream);
	gb_slabs_trim(&device->slabs, 0);
	gb_staging_trim(&device->stream.staging, 0, device->stream.completed);
}

static void wind_down(struct gembuf_device *device)
{
	struct gb_job *job;

	while (device->queue.moving_work > 0)
		gb_monitor_sleep(&device->monitor, GB_NEVER);

	/* First, so that no release point is signalled while the engine still reads. */
	gb_stream_drain(&device->stream);
	while ((job = GB_LIST_FIRST(&device->sched.jobs, struct gb_job, link)))
		job->ops->cancel(device, job);
	gb_slabs_stop_caching(&device->slabs);
	gb_reaper_catch_up(&device->arena.reaper, 0, GB_NEVER);

	device->wound_down = true;
	gb_monitor_wake(&device->monitor);
}

/* ---- Creation */

static void free_device(struct gembuf_device *device)
{
	struct gb_cache *const caches[] = {
		&device->buffer_cache,	&device->view_cache,	&device->backing_cache,
		&device->range_cache,	&device->gate_cache,	&device->fence_cache,
		&device->request_cache, &device->promise_cache, &device->line_cache,
		&device->acquire_cache, &device->access_cache,
	};

	/* Threads first: they use all the rest. */
	gb_worker_join(&device->worker);
	gb_waiter_close(device->parts.waiter);
	gb_completion_finish(&device->stream.completion);
	if (device->arena.monitor) {
		gb_device_lock(device);
		gb_stream_finish(&device->stream);
		gb_device_unlock(device);
		gb_arena_finish(&device->arena);
	}
	gb_parts_close(&device->parts);

	gb_close(&device->syncobj_node.fd);
	gb_close(&device->due.fd);
	for (size_t i = 0; i < GB_ARRAY_SIZE(caches); i++)
		gb_cache_clear(caches[i]);
	gb_monitor_finish(&device->monitor);
	free(device);
}

static int open_syncobj_node(struct gembuf_device *device,
			     const struct gembuf_device_options *options)
{
	const dev_t preferred = options->node ? options->node : device->parts.allocator->node.id;
	const int result = gb_syncobj_node_open(&device->syncobj_node, preferred,
						gb_options_get_lent(options));

	if (result == 0 && device->syncobj_node.fd < 0)
		gb_log(&device->log, GEMBUF_LOG_INFO, "no timeline syncobjs: %s",
		       device->syncobj_node.why_not);
	return result;
}

/* With the lock held. The worker comes last: once it runs, only teardown ends it. */
static int start_executor(struct gembuf_device *device, uint64_t staging_budget)
{
	const struct gb_stream_host stream_host = { signal_serials, gb_device_lose, device };
	const struct gb_worker_host worker_host = { gb_work_finish_run, wind_down, device };
	struct gb_stream *stream = &device->stream;
	int result = gb_stream_init(stream, &device->arena, &stream_host, staging_budget,
				    GB_PROOF_SERIAL);

	if (result == 0)
		result = gb_completion_init(&stream->completion, device->parts.waiter,
					    device->parts.engine, &device->syncobj_node,
					    notice_serial, GB_PROOF_SERIAL);
	if (result == 0)
		result = gb_reaper_start(&device->arena.reaper);
	if (result == 0)
		result = gb_device_check(device);
	if (result < 0)
		return result;

	device->arena.reclaim = reclaim;
	return gb_worker_start(&device->worker, stream, &worker_host);
}

static int start(struct gembuf_device *device, const struct gembuf_device_options *options)
{
	const struct gb_waiter_host host = {
		.device = device,
		.lock = gb_device_lock,
		.unlock = gb_device_unlock,
		.fail = gb_device_lose,
	};
	struct gb_importer importer;
	int result = gb_due_init(&device->due);

	if (result == 0)
		result = gb_parts_open(&device->parts, options, &host);
	if (result == 0)
		result = open_syncobj_node(device, options);
	if (result < 0)
		return result;

	importer = gb_engine_importer(device->parts.engine);
	gb_arena_init(&device->arena, &device->monitor, device->parts.allocator, &importer);
	device->arena.log = &device->log;
	device->arena.discrete = options->discrete;
	/* No device sees such memory then, and a display's is scarce and often uncached. */
	device->arena.spares_allocator = importer.copies_on_cpu &&
					 options->parts[GEMBUF_PART_ALLOCATOR] == GB_LEFT_OPEN &&
					 device->parts.allocator->ops != &gb_allocator_memfd;
	if (options->copy_threads != 1)
		result = gb_copy_partner_create(&device->arena.partner);
	if (result < 0)
		return result;
	gb_slabs_init(&device->slabs, &device->arena);
	device->max_buffer_size = gb_arena_max_size(&device->arena);

	gb_device_lock(device);
	return gb_device_leave(device, start_executor(device, options->staging_budget));
}

static struct gembuf_device *new_device(const struct gembuf_device_options *options)
{
	struct gembuf_device *device = calloc(1, sizeof(*device));

	if (!device)
		return NULL;

	gb_monitor_init(&device->monitor);
	atomic_init(&device->references, 1);
	device->stream.direct = options->direct && !options->discrete;
	device->log = options->log;
	device->syncobj_node.fd = -1;

	gb_sched_init(&device->sched);
	for (size_t i = 0; i < GB_SERIAL_SLOTS; i++)
		gb_fence_init(&device->serial_fences[i]);
	device->queue.device = device;
	device->queue.parking_budget = options->parking_budget;
	gb_order_init(&device->queue.work);
	gb_order_init(&device->queue.maps);
	gb_list_init(&device->queue.unfenced_work);
	return device;
}

GB_EXPORT int gembuf_device_create(const struct gembuf_device_options *options,
				   struct gembuf_device **out)
{
	struct gembuf_device_options resolved;
	struct gembuf_device *device;
	int result;

	if (!out)
		return gb_null_error("out");
	result = gb_options_resolve(options, &resolved);
	if (result < 0)
		return result;

	device = new_device(&resolved);
	if (!device)
		return gb_error(ENOMEM, "out of memory for a device");

	result = start(device, &resolved);
	if (result < 0) {
		free_device(device);
		return result;
	}
	*out = device;
	return 0;
}

/* ---- Teardown */

/* To the program, work that the worker still feeds to the engine has been submitted. */
static void finish_moving_work(struct gembuf_device *device)
{
	struct gb_stream *stream = &device->stream;

	while (!stream->stopped && (stream->flush_wanted || device->queue.moving_work > 0)) {
		if (stream->flush_wanted)
			gb_stream_flush(stream, GB_NEVER);
		else
			gb_monitor_sleep(&device->monitor, GB_NEVER);
	}
}

static void tear_down(struct gembuf_device *device)
{
	gb_device_lock(device);
	if (!device->lost) {
		gb_format_text(device->loss, sizeof(device->loss), "the device is destroyed");
		gb_device_close(device);
		finish_moving_work(device);
		gb_device_stop(device);
	}
	gb_dispatch_last(device);
	gb_device_unlock(device);
}

GB_EXPORT void gembuf_device_destroy(struct gembuf_device *device)
{
	if (!device)
		return;

	/* A callback may drop the caller's reference. */
	gembuf_device_ref(device);
	tear_down(device);
	gembuf_device_unref(device);
}

GB_EXPORT struct gembuf_device *gembuf_device_ref(struct gembuf_device *device)
{
	if (device)
		atomic_fetch_add_explicit(&device->references, 1, memory_order_relaxed);
	return device;
}

GB_EXPORT void gembuf_device_unref(struct gembuf_device *device)
{
	if (!device || atomic_fetch_sub(&device->references, 1) != 1)
		return;

	/* The last callbacks may still use the device, and even keep it. */
	atomic_store(&device->references, 1);
	tear_down(device);
	if (atomic_fetch_sub(&device->references, 1) == 1)
		free_device(device);
}
