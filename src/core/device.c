/* SPDX-License-Identifier: MIT */
/* Creates and destroys devices. */
#include "core/device.h"

#include "api/proof.h"

static void lose_waiter(struct gembuf_device *device)
{
	gb_device_lose(device);
}

static void free_device(struct gembuf_device *device)
{
	/* Threads first: they use all the rest. */
	gb_waiter_close(device->parts.waiter);
	gb_completion_finish(&device->completion);
	gb_queue_finish(&device->queue);
	gb_parts_close(&device->parts);

	gb_close(&device->syncobj_node.fd);
	gb_close(&device->dispatcher.fd);
	gb_cache_clear(&device->requests.cache);
	gb_cache_clear(&device->buffer_cache);
	gb_cache_clear(&device->backing_cache);
	gb_cache_clear(&device->range_cache);
	gb_cache_clear(&device->gate_cache);
	pthread_cond_destroy(&device->changed);
	pthread_mutex_destroy(&device->lock);
	free(device);
}

static int open_completion(struct gembuf_device *device, dev_t named_node)
{
	const struct gb_parts *parts = &device->parts;
	const dev_t preferred = named_node ? named_node : parts->allocator->node.id;
	int result = gb_syncobj_node_open(&device->syncobj_node, preferred);

	if (result < 0)
		return result;
	if (device->syncobj_node.fd < 0)
		gb_log(&device->log, GEMBUF_LOG_INFO, "no timeline syncobjs: %s",
		       device->syncobj_node.why_not);

	gb_device_lock(device);
	result = gb_completion_init(&device->completion, parts->waiter, parts->engine,
				    &device->syncobj_node, gb_queue_report, GB_PROOF_SERIAL);
	gb_device_step_out(device);
	return result;
}

static int start(struct gembuf_device *device, const struct gembuf_device_options *options)
{
	const struct gb_waiter_host host = {
		.device = device,
		.lock = gb_device_lock,
		.unlock = gb_device_unlock,
		.fail = lose_waiter,
	};
	int result = gb_dispatcher_init(&device->dispatcher);

	if (result == 0)
		result = gb_parts_open(&device->parts, options, &host);
	if (result < 0)
		return result;

	gb_arena_init(&device->arena, device->parts.allocator, device->parts.engine,
		      options->discrete);
	gb_slabs_init(&device->slabs, &device->arena);
	device->max_buffer_size = gb_arena_max_size(&device->arena);

	result = gb_queue_init(&device->queue, device, options);
	return result < 0 ? result : open_completion(device, options->node);
}

static struct gembuf_device *new_device(const struct gembuf_device_options *options)
{
	struct gembuf_device *device = calloc(1, sizeof(*device));

	if (!device)
		return NULL;

	pthread_mutex_init(&device->lock, NULL);
	gb_cond_init(&device->changed);
	atomic_init(&device->references, 1);
	device->direct = options->direct && !options->discrete;
	device->log = options->log;
	device->syncobj_node.fd = -1;
	/* Until it has started, a failure of the waiter leaves nothing to wind down. */
	device->wound_down = true;

	gb_requests_init(&device->requests);
	gb_list_init(&device->gates);
	gb_list_init(&device->orphans);
	for (size_t i = 0; i < GB_SHARE_BUCKETS; i++)
		gb_list_init(&device->shares[i]);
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
	if (result == 0) {
		result = gb_device_enter(device);
		device->wound_down = result < 0;
		gb_device_unlock(device);
	}
	if (result < 0) {
		free_device(device);
		return result;
	}
	*out = device;
	return 0;
}

static void tear_down(struct gembuf_device *device)
{
	gb_device_lock(device);
	if (!device->lost) {
		gb_format_text(device->loss, sizeof(device->loss), "the device is destroyed");
		device->lost = true;
		device->chores |= GB_CHORE_WIND_DOWN;
	}
	gb_dispatcher_run_last(device);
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
