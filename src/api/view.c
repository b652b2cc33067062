/* SPDX-License-Identifier: MIT */
#include "api/view.h"

#include <string.h>

/* Storage that waits for the engine: from the first amount we submit, from the second we wait. */
#define RETIRED_FLUSH_SIZE (4 * GB_MIB)
#define RETIRED_LIMIT (64 * GB_MIB)
/* What the reaper may be behind before new buffers wait for it. */
#define DISCARDED_LIMIT (512 * GB_MIB)

/* Takes the reference to the backing only on success. */
static struct gb_view *new_view(struct gembuf_device *device, struct gb_backing *backing,
				struct gb_memory *memory, uint64_t offset, uint64_t size)
{
	struct gb_view *view = gb_cache_take(&device->view_cache, sizeof(*view));

	if (!view) {
		gb_set_error("out of memory for a buffer");
		return NULL;
	}

	view->span = (struct gb_span){ &backing->history, memory, offset, false };
	view->backing = backing;
	view->size = size;
	view->references = 1;
	view->farewell = NULL;
	gb_list_init(&view->uses);
	gb_list_init(&view->dependents);
	gb_fence_init(&view->unused);
	return view;
}

int gb_view_create(struct gembuf_device *device, struct gb_backing *backing,
		   struct gb_memory *memory, uint64_t offset, uint64_t size, struct gb_view **out)
{
	*out = backing ? new_view(device, backing, memory, offset, size) : NULL;
	if (*out)
		return 0;

	if (backing)
		gb_backing_unref(device, backing);
	gb_memory_unref(memory);
	return -ENOMEM;
}

int gb_view_create_private(struct gembuf_device *device, uint64_t size, enum gb_placement placement,
			   struct gb_view **out)
{
	struct gb_backing *backing;
	struct gb_chunk chunk;
	bool zeroed;
	const int result = gb_chunk_allocate(&device->slabs, size, placement, &chunk, &zeroed);

	if (result < 0)
		return result;

	backing = gb_backing_create(device);
	*out = backing ? new_view(device, backing, chunk.memory, chunk.offset, size) : NULL;
	if (!*out) {
		if (backing)
			gb_backing_unref(device, backing);
		gb_chunk_free(&device->slabs, &chunk);
		return -ENOMEM;
	}

	(*out)->chunk = chunk;
	backing->history.stale_size = zeroed ? 0 : size;
	return 0;
}

static void free_view(struct gembuf_device *device, struct gb_view *view)
{
	struct gb_dependent *dependent;

	while ((dependent = GB_LIST_FIRST(&view->dependents, struct gb_dependent, link)))
		dependent->lose_view(device, dependent);
	if (view->farewell) {
		view->farewell->sequence = ++device->sched.sequence;
		gb_due_add(&device->due, view->farewell);
		gb_monitor_wake(&device->monitor);
	}

	if (view->backing->share)
		gb_memory_unref(view->span.memory);
	else
		gb_chunk_free(&device->slabs, &view->chunk);
	gb_backing_unref(device, view->backing);
	gb_cache_give(&device->view_cache, view);
}

static uint64_t weight(const struct gb_view *view)
{
	return view->size + sizeof(*view) + sizeof(*view->backing);
}

static void end_retirement(struct gembuf_device *device, struct gb_job *job)
{
	struct gb_view *view = GB_CONTAINER_OF(job, struct gb_view, retirement);

	gb_job_end(&device->sched, job);
	device->retired_bytes -= weight(view);
	free_view(device, view);
}

void gb_view_unref(struct gembuf_device *device, struct gb_view *view)
{
	static const struct gb_job_ops ops = { .ready = end_retirement, .cancel = end_retirement };
	struct gb_stream *stream = &device->stream;
	const uint64_t serial = gb_history_serial(view->span.history, GB_WRITE);

	if (--view->references > 0)
		return;
	if (serial <= stream->completed) {
		free_view(device, view);
		return;
	}

	gb_job_begin(&device->sched, &view->retirement, &ops);
	gb_job_await(&view->retirement, &view->retirement_claim, gb_serial_fence(device, serial));
	device->retired_bytes += weight(view);
	gb_stream_watch(stream, serial);
	if (view->backing->share || device->retired_bytes >= RETIRED_FLUSH_SIZE)
		gb_stream_want(stream, serial);
}

int gb_views_limit_retired(struct gembuf_device *device)
{
	struct gb_stream *stream = &device->stream;

	while (device->queue.doomed_bytes > GB_DOOMED_LIMIT) {
		gb_worker_wake(&device->worker);
		gb_monitor_sleep(&device->monitor, GB_NEVER);
	}
	while (device->retired_bytes > RETIRED_LIMIT &&
	       stream->completed < gb_stream_last_serial(stream) &&
	       gb_stream_wait(stream, stream->completed + 1, GB_NEVER) == 0)
		continue;
	gb_reaper_catch_up(&device->arena.reaper, DISCARDED_LIMIT, GB_NEVER);
	return gb_device_check(device);
}

struct gb_bracket gb_view_begin_access(struct gembuf_device *device, const struct gb_view *view,
				       enum gb_access access, struct gb_extent range)
{
	struct gb_bracket bracket = { 0 };

	if (view->span.memory->coherent)
		return bracket;

	gb_device_unlock(device);
	bracket = gb_memory_begin_access(view->span.memory, access,
					 gb_span_extent(&view->span, range));
	gb_device_lock(device);
	return bracket;
}

void gb_view_end_access(struct gembuf_device *device, const struct gb_view *view,
			struct gb_bracket bracket)
{
	if (!bracket.open)
		return;

	gb_device_unlock(device);
	gb_memory_end_access(view->span.memory, bracket);
	gb_device_lock(device);
}

void gb_view_zero_new(struct gembuf_device *device, struct gb_view *view)
{
	struct gb_memory *memory = view->span.memory;
	const struct gb_extent range = gb_span_extent(&view->span,
						      (struct gb_extent){ 0, view->size });
	struct gb_bracket bracket;

	if (view->span.history->stale_size == 0 ||
	    (view->size <= GB_BRIEF_COPY_SIZE && memory->coherent))
		return;

	gb_device_unlock(device);
	bracket = gb_memory_begin_access(memory, GB_WRITE, range);
	memset(gb_view_pointer(view), 0, (size_t)view->size);
	view->span.history->stale_size = 0;
	gb_memory_end_access(memory, bracket);
	gb_device_lock(device);
}
