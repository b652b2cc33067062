/* SPDX-License-Identifier: MIT */
#include "core/backing.h"

#include "core/gate.h"
#include "core/job.h"

/* Storage that waits for the engine: from the first amount we submit, from the second we wait. */
#define RETIRED_FLUSH_SIZE (4 * GB_MIB)
#define RETIRED_LIMIT (64 * GB_MIB)

static uint64_t weight(const struct gb_backing *backing)
{
	return backing->size + sizeof(*backing);
}

static void end_retirement(struct gembuf_device *device, struct gb_hook *hook)
{
	struct gb_backing *backing = GB_CONTAINER_OF(hook, struct gb_backing, retirement);

	device->retired_bytes -= weight(backing);
	gb_backing_unref(device, backing);
}

static struct gb_backing *new_backing(struct gembuf_device *device, uint64_t size)
{
	struct gb_backing *backing = gb_cache_take(&device->backing_cache, sizeof(*backing));

	if (!backing) {
		gb_set_error("out of memory for a buffer");
		return NULL;
	}

	*backing = (struct gb_backing){
		.references = 1,
		.size = size,
		.retirement.resume = end_retirement,
	};
	gb_order_init(&backing->order);
	gb_list_init(&backing->orphan_link);
	return backing;
}

int gb_backing_create_private(struct gembuf_device *device, uint64_t size,
			      enum gb_placement placement, struct gb_span *out)
{
	struct gb_backing *backing = new_backing(device, size);
	bool zeroed;
	int result;

	if (!backing)
		return -ENOMEM;

	result = gb_chunk_allocate(&device->slabs, size, placement, &backing->chunk, &zeroed);
	if (result < 0) {
		gb_cache_give(&device->backing_cache, backing);
		return result;
	}

	backing->needs_zeroing = !zeroed && size > 0;
	*out = (struct gb_span){
		.backing = backing,
		.memory = backing->chunk.memory,
		.offset = backing->chunk.offset,
	};
	return 0;
}

int gb_backing_create_shared(struct gembuf_device *device, uint64_t size, struct gb_backing **out)
{
	struct gb_share *share = calloc(1, sizeof(*share));
	struct gb_backing *backing = share ? new_backing(device, size) : NULL;

	if (!backing) {
		free(share);
		return gb_error(ENOMEM, "out of memory for a buffer");
	}

	share->backing = backing;
	gb_list_init(&share->link);
	gb_list_init(&share->views);
	gb_implicit_init(share);
	backing->share = share;
	*out = backing;
	return 0;
}

static void free_share(struct gembuf_device *device, struct gb_share *share)
{
	gb_implicit_finish(device, share);
	gb_list_remove(&share->link);
	while (!gb_list_is_empty(&share->views)) {
		struct gb_memory *view = GB_CONTAINER_OF(share->views.next, struct gb_memory,
							 view_link);

		gb_list_remove(&view->view_link);
		gb_memory_destroy(view);
	}
	free(share);
}

static void retire(struct gembuf_device *device, struct gb_backing *backing, uint64_t serial)
{
	backing->references = 1;
	device->retired_bytes += weight(backing);
	gb_queue_add_hook(&device->queue, serial, &backing->retirement);
	gb_queue_watch(&device->queue, serial);
	if (backing->share || device->retired_bytes >= RETIRED_FLUSH_SIZE)
		gb_queue_need(&device->queue, serial);
}

void gb_backing_unref(struct gembuf_device *device, struct gb_backing *backing)
{
	const uint64_t serial = gb_backing_serial(backing, GB_WRITE);

	if (--backing->references > 0)
		return;
	if (serial > device->queue.completed) {
		retire(device, backing, serial);
		return;
	}

	gb_list_remove(&backing->orphan_link);
	if (backing->share) {
		free_share(device, backing->share);
	} else {
		gb_memory_close_window(backing->chunk.memory);
		gb_chunk_free(&device->slabs, &backing->chunk);
	}
	gb_cache_give(&device->backing_cache, backing);
}

void gb_backing_prune_later(struct gembuf_device *device, struct gb_backing *backing)
{
	if (backing->buffers > 0 || !gb_list_is_empty(&backing->orphan_link))
		return;

	gb_list_append(&device->orphans, &backing->orphan_link);
	device->chores |= GB_CHORE_PRUNE;
}

static void unref_and_prune(struct gembuf_device *device, struct gb_backing *backing)
{
	if (backing->references > 1)
		gb_backing_prune_later(device, backing);
	gb_backing_unref(device, backing);
}

void gb_backing_leave(struct gembuf_device *device, struct gb_backing *backing)
{
	backing->buffers--;
	if (backing->share)
		gb_queue_need(&device->queue, gb_backing_serial(backing, GB_WRITE));
	unref_and_prune(device, backing);
}

void gb_backing_release_claim(struct gembuf_device *device, struct gb_backing *backing,
			      struct gb_claim *claim)
{
	gb_order_remove(device, &backing->order, claim);
	unref_and_prune(device, backing);
}

/* From the end, since whatever precedes an observable claim matters to it. */
static void prune(struct gembuf_device *device, struct gb_backing *backing)
{
	const bool others_see_it = backing->share && !gb_list_is_empty(&backing->share->link);
	struct gb_list *link = backing->order.claims.previous;

	while (link != &backing->order.claims) {
		struct gb_claim *claim = GB_CONTAINER_OF(link, struct gb_claim, link);

		link = link->previous;
		if (claim->job && claim->access == GB_READ) {
			gb_job_charge_source(device, claim->job);
			return;
		}
		if (claim->job) {
			if (others_see_it || claim->job->running)
				return;
			gb_job_end(device, claim->job);
			continue;
		}

		/* A point tells others that the memory is theirs, and a kernel fence always ends. */
		if (!others_see_it || backing->promises == 0 ||
		    !gb_gate_has_kernel_fence(gb_gate_from_claim(claim)))
			gb_gate_remove(device, gb_gate_from_claim(claim));
	}
}

void gb_backings_prune(struct gembuf_device *device)
{
	struct gb_backing *backing;

	while ((backing = GB_LIST_FIRST(&device->orphans, struct gb_backing, orphan_link))) {
		backing->references++;
		if (backing->buffers == 0)
			prune(device, backing);
		gb_list_remove(&backing->orphan_link);
		gb_backing_unref(device, backing);
	}
}

int gb_backings_limit_retired(struct gembuf_device *device)
{
	struct gembuf_queue *queue = &device->queue;
	int result = 0;

	while (result == 0 && device->retired_bytes > RETIRED_LIMIT &&
	       queue->completed < gb_queue_last_serial(queue))
		result = gb_queue_wait(queue, queue->completed + 1, GB_NEVER);
	return result;
}
