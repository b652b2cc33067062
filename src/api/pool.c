/* SPDX-License-Identifier: MIT */
/*
 * A pool of shared buffers. Released buffers stand in a line, and are looked at only when
 * someone asks: a busy one leaves the line until a request on it is over. Only the oldest
 * acquire is ever due, and it gets whichever buffer is idle at the moment of its callback.
 */
#include <inttypes.h>

#include "api/gate-fd.h"
#include "api/gate.h"
#include "api/request.h"
#include "api/timeline.h"

#define MAX_BUFFERS 256

enum slot_state {
	SLOT_IN_LINE,
	SLOT_WATCHED,
	SLOT_ACQUIRED,
};

struct slot {
	struct gembuf_pool *pool;
	struct gembuf_buffer *buffer;
	size_t index;
	enum slot_state state;
	struct gb_list link;
	struct gb_request watch;
};

struct acquire {
	struct gb_notice notice;
	struct gb_list link;
	struct gembuf_pool *pool;
	gembuf_pool_callback callback;
	void *user_data;
};

/* The device's lock guards it. */
struct gembuf_pool {
	struct gembuf_device *device;
	size_t references; /* the caller's, and one for each acquire and take */
	int end; /* 0 while it works, then -ECANCELED or -ENODEV */
	bool has_destroyed_buffer;
	struct gb_job job; /* only to hear of teardown */

	struct gb_list line; /* oldest first, so that idle buffers take turns */
	struct gb_list acquires;
	size_t acquire_count;

	/* What a buffer is made of: the layout, or only its size. */
	bool has_layout;
	struct gembuf_layout layout;
	uint32_t usage;
	uint32_t flags;
	size_t count;
	struct slot *slots[MAX_BUFFERS];
};

static void drop_reference(struct gembuf_pool *pool)
{
	if (--pool->references == 0)
		free(pool);
}

/* Locks, and checks what every call checks first. The caller unlocks either way. */
static int enter(struct gembuf_pool *pool)
{
	const int result = gb_device_enter(pool->device);

	return result == 0 && pool->end ? gb_error(EINVAL, "the pool is destroyed") : result;
}

static int check_buffers(const struct gembuf_pool *pool)
{
	return pool->has_destroyed_buffer ? gb_error(EINVAL, "a buffer of the pool is destroyed") :
					    0;
}

/* ---- Finding an idle buffer */

static void put_in_line(struct slot *slot)
{
	slot->state = SLOT_IN_LINE;
	gb_list_append(&slot->pool->line, &slot->link);
}

static void make_oldest_due(struct gembuf_pool *pool)
{
	struct acquire *oldest = GB_LIST_FIRST(&pool->acquires, struct acquire, link);

	if (oldest && gb_list_is_empty(&oldest->notice.link))
		gb_due_add_late(&pool->device->due, &oldest->notice);
	gb_monitor_wake(&pool->device->monitor);
}

static void watch_is_over(struct gembuf_device *device, struct gb_request *request)
{
	struct slot *slot = GB_CONTAINER_OF(request, struct slot, watch);

	(void)device;
	gb_list_remove(&request->buffer_link);
	put_in_line(slot);
	if (request->status == 0)
		make_oldest_due(slot->pool);
}

static bool is_idle(const struct gembuf_device *device, const struct gb_view *view)
{
	return !gb_order_blocker(&view->backing->order, GB_WRITE) &&
	       gb_history_serial(view->span.history, GB_WRITE) <= device->stream.completed &&
	       !(view->span.implicit && gb_memory_is_fenced(view->span.memory, GB_WRITE));
}

static int watch(struct slot *slot)
{
	static const struct gb_request_kind kind = {
		.noticer = GB_BY_WAITER,
		.finished = watch_is_over,
	};
	struct gembuf_device *device = slot->pool->device;
	int result;

	gb_request_init(&slot->watch, &kind);
	result = gb_request_prepare(&slot->watch, slot->buffer, GB_WRITE);
	if (result < 0)
		return result;

	gb_list_remove(&slot->link);
	slot->state = SLOT_WATCHED;
	gb_request_start(device, &slot->watch);
	gb_worker_wake(&device->worker);
	return 0;
}

/* Gives the first in line, if it is idle now, or NULL. It stays there. */
static int find_idle(struct gembuf_pool *pool, struct slot **out)
{
	int result = 0;

	while (result == 0 && (*out = GB_LIST_FIRST(&pool->line, struct slot, link))) {
		const struct gb_view *view = (*out)->buffer->view;

		if (!view)
			gb_list_remove(&(*out)->link);
		else if (is_idle(pool->device, view))
			return 0;
		else
			result = watch(*out);
	}
	*out = NULL;
	return result;
}

static void hand_out(struct slot *slot)
{
	gb_list_remove(&slot->link);
	slot->state = SLOT_ACQUIRED;
	/* Whoever failed a fence has finished with the buffer all the same. */
	slot->buffer->view->backing->failure = NULL;
}

/* Short of memory for a watch, the oldest acquire is due all the same, and tries again. */
static void offer(struct gembuf_pool *pool)
{
	struct slot *slot;

	if (pool->acquire_count == 0)
		gb_monitor_wake(&pool->device->monitor);
	else if (find_idle(pool, &slot) < 0 || slot)
		make_oldest_due(pool);
}

static bool deliver(struct gembuf_device *device, struct gb_notice *notice)
{
	struct acquire *pending = GB_CONTAINER_OF(notice, struct acquire, notice);
	const struct acquire acquire = *pending;
	struct gembuf_pool *pool = acquire.pool;
	struct gembuf_buffer *buffer = NULL;
	struct slot *slot = NULL;
	const int status = pool->end ? pool->end : gb_device_check(device);
	size_t index = 0;

	if (status == 0 && find_idle(pool, &slot) < 0 && gb_list_is_empty(&notice->link))
		gb_due_add(&device->due, notice);
	if (status == 0 && !slot)
		return false;

	gb_list_remove(&pending->notice.link);
	gb_list_remove(&pending->link);
	gb_cache_give(&device->acquire_cache, pending);
	pool->acquire_count--;
	if (slot) {
		hand_out(slot);
		index = slot->index;
		/* The pool may go while the callback uses the buffer. */
		buffer = gembuf_buffer_ref(slot->buffer);
		offer(pool);
	} else {
		gb_set_error("the %s while an acquire was pending",
			     status == -ENODEV ? "device was lost or destroyed" :
						 "pool was destroyed");
	}

	gb_device_unlock(device);
	acquire.callback(status, buffer, index, acquire.user_data);
	gembuf_buffer_unref(buffer);
	gb_device_lock(device);
	drop_reference(pool);
	return true;
}

/* ---- Life of a pool */

static void end_pool(struct gembuf_pool *pool, int status)
{
	struct gembuf_device *device = pool->device;

	if (pool->end)
		return;

	pool->end = status;
	gb_job_end(&device->sched, &pool->job);
	gb_list_for_each(link, &pool->acquires) {
		struct gb_notice *notice = &GB_CONTAINER_OF(link, struct acquire, link)->notice;

		if (gb_list_is_empty(&notice->link))
			gb_due_add(&device->due, notice);
	}
	gb_monitor_wake(&device->monitor);
}

static void cancel(struct gembuf_device *device, struct gb_job *job)
{
	(void)device;
	end_pool(GB_CONTAINER_OF(job, struct gembuf_pool, job), -ENODEV);
}

/* Without the lock: one of these may be the device's last reference, and run our callbacks. */
static void free_slots(struct slot *const *slots, size_t count)
{
	for (size_t i = 0; i < count; i++) {
		gembuf_buffer_unref(slots[i]->buffer);
		free(slots[i]);
	}
}

/* Without the lock. */
static int create_slot(struct gembuf_pool *pool, struct slot **out)
{
	struct slot *slot = calloc(1, sizeof(*slot));
	int result;

	if (!slot)
		return gb_error(ENOMEM, "out of memory for a pool's buffer");

	slot->pool = pool;
	if (pool->has_layout)
		result = gembuf_buffer_create_frame(pool->device, &pool->layout, pool->usage,
						    pool->flags, &slot->buffer);
	else
		result = gembuf_buffer_create(pool->device, pool->layout.size, pool->usage,
					      pool->flags, &slot->buffer);
	if (result < 0)
		free(slot);
	else
		*out = slot;
	return result;
}

static int check_growth(struct gembuf_pool *pool, size_t count)
{
	const int result = enter(pool);

	if (result == 0 && count > MAX_BUFFERS - pool->count)
		return gb_error(EINVAL, "a pool has up to %d buffers, not %zu and %zu more",
				MAX_BUFFERS, pool->count, count);
	return result;
}

static void add_slot(struct gembuf_pool *pool, struct slot *slot)
{
	slot->index = pool->count;
	slot->buffer->tell_destroyed = &pool->has_destroyed_buffer;
	pool->slots[pool->count++] = slot;
	put_in_line(slot);
}

GB_EXPORT int gembuf_pool_grow(struct gembuf_pool *pool, size_t count)
{
	struct slot *slots[MAX_BUFFERS];
	size_t made = 0;
	int result;

	if (!pool)
		return gb_null_error("pool");

	result = gb_device_leave(pool->device, check_growth(pool, count));
	while (result == 0 && made < count) {
		result = create_slot(pool, &slots[made]);
		made += result == 0;
	}

	if (result == 0) {
		/* Another thread may have grown it meanwhile. */
		result = check_growth(pool, count);
		for (size_t i = 0; result == 0 && i < made; i++)
			add_slot(pool, slots[i]);
		if (result == 0)
			offer(pool);
		gb_device_unlock(pool->device);
	}
	if (result < 0)
		free_slots(slots, made);
	return result;
}

/* The buffers are made for the layout or, without one, by size. */
static int create(struct gembuf_device *device, const struct gembuf_layout *layout, uint64_t size,
		  uint32_t usage, uint32_t flags, size_t count, struct gembuf_pool **out)
{
	static const struct gb_job_ops ops = { .cancel = cancel };
	struct gembuf_pool *pool;
	int result = device ? gb_device_probe(device) : gb_null_error("device");

	if (result < 0)
		return result;
	if (!out)
		return gb_null_error("out");
	if (count == 0 || count > MAX_BUFFERS)
		return gb_error(EINVAL, "a pool has 1 to %d buffers, not %zu", MAX_BUFFERS, count);
	if (flags & GEMBUF_BUFFER_MAPPED_AT_CREATION)
		return gb_error(EINVAL, "a pool's buffers cannot be mapped at creation");

	pool = malloc(sizeof(*pool));
	if (!pool)
		return gb_error(ENOMEM, "out of memory for a pool of %zu buffers", count);
	*pool = (struct gembuf_pool){
		.device = device,
		.references = 1,
		.has_layout = layout != NULL,
		.layout = layout ? *layout : (struct gembuf_layout){ .size = size },
		.usage = usage,
		.flags = flags | GEMBUF_BUFFER_SHARED,
	};
	gb_list_init(&pool->line);
	gb_list_init(&pool->acquires);
	gb_device_lock(device);
	gb_job_begin(&device->sched, &pool->job, &ops);
	gb_device_unlock(device);

	result = gembuf_pool_grow(pool, count);
	if (result < 0)
		gembuf_pool_unref(pool);
	else
		*out = pool;
	return result;
}

GB_EXPORT int gembuf_pool_create(struct gembuf_device *device, uint64_t size, uint32_t usage,
				 uint32_t flags, size_t count, struct gembuf_pool **out)
{
	return create(device, NULL, size, usage, flags, count, out);
}

GB_EXPORT int gembuf_pool_create_frames(struct gembuf_device *device,
					const struct gembuf_layout *layout, uint32_t usage,
					uint32_t flags, size_t count, struct gembuf_pool **out)
{
	if (!layout)
		return gb_error(EINVAL, "the layout is NULL");
	return create(device, layout, 0, usage, flags, count, out);
}

GB_EXPORT void gembuf_pool_unref(struct gembuf_pool *pool)
{
	struct slot *slots[MAX_BUFFERS];
	struct gembuf_device *device;
	size_t count;

	if (!pool)
		return;

	device = pool->device;
	gb_device_lock(device);
	end_pool(pool, -ECANCELED);
	count = pool->count;
	pool->count = 0;
	for (size_t i = 0; i < count; i++) {
		slots[i] = pool->slots[i];
		slots[i]->buffer->tell_destroyed = NULL;
		if (slots[i]->state == SLOT_WATCHED)
			gb_request_cancel(device, &slots[i]->watch);
	}
	drop_reference(pool);
	gb_device_unlock(device);
	free_slots(slots, count);
}

GB_EXPORT struct gembuf_buffer *gembuf_pool_get_buffer(struct gembuf_pool *pool, size_t index)
{
	struct gembuf_buffer *buffer;

	if (!pool)
		return NULL;

	gb_device_lock(pool->device);
	buffer = index < pool->count ? pool->slots[index]->buffer : NULL;
	gb_device_unlock(pool->device);
	return buffer;
}

/* ---- Acquire and release */

static int add_acquire(struct gembuf_pool *pool, gembuf_pool_callback callback, void *user_data)
{
	struct gembuf_device *device = pool->device;
	struct acquire *acquire;
	struct slot *slot = NULL;
	int result = check_buffers(pool);

	if (result == 0)
		result = gb_check_request_room(device, pool->acquire_count, "pool");
	if (result == 0)
		result = find_idle(pool, &slot);
	if (result < 0)
		return result;
	acquire = gb_cache_take(&device->acquire_cache, sizeof(*acquire));
	if (!acquire)
		return gb_error(ENOMEM, "out of memory for an acquire");

	*acquire = (struct acquire){
		.notice = { .deliver = deliver, .sequence = ++device->sched.sequence },
		.pool = pool,
		.callback = callback,
		.user_data = user_data,
	};
	gb_list_init(&acquire->notice.link);
	gb_list_append(&pool->acquires, &acquire->link);
	pool->acquire_count++;
	pool->references++;
	if (slot)
		make_oldest_due(pool);
	return 0;
}

GB_EXPORT int gembuf_pool_acquire(struct gembuf_pool *pool, gembuf_pool_callback callback,
				  void *user_data)
{
	int result;

	if (!pool || !callback)
		return gb_error(EINVAL, "the pool or the callback is NULL");

	result = enter(pool);
	if (result == 0)
		result = add_acquire(pool, callback, user_data);
	return gb_device_leave(pool->device, result);
}

/* So that what has signalled counts even with a timeout of 0. */
static void take_last_look(const struct gembuf_pool *pool)
{
	gb_stream_poll(&pool->device->stream);
	for (size_t i = 0; i < pool->count; i++) {
		const struct slot *slot = pool->slots[i];

		if (slot->state == SLOT_WATCHED)
			gb_gates_refresh(pool->device, slot->buffer->view->backing);
	}
}

static int take(struct gembuf_pool *pool, int64_t timeout_ns, size_t *out_index)
{
	struct gembuf_device *device = pool->device;
	const int64_t deadline = gb_deadline(timeout_ns);
	struct slot *slot = NULL;
	bool in_time = true;
	int result = check_buffers(pool);

	while (result == 0 && (result = find_idle(pool, &slot)) == 0 && !slot) {
		if (!in_time)
			return gb_error(ETIME,
					"no buffer of the pool was free within %" PRId64 " ns",
					timeout_ns);

		in_time = gb_monitor_sleep(&device->monitor, deadline);
		if (!in_time)
			take_last_look(pool);
		if (pool->end == -ECANCELED)
			return gb_error(ECANCELED,
					"the pool was destroyed while a take was pending");
		result = device->lost ? gb_device_check(device) : check_buffers(pool);
	}
	if (result < 0)
		return result;

	hand_out(slot);
	*out_index = slot->index;
	return 0;
}

GB_EXPORT int gembuf_pool_take(struct gembuf_pool *pool, int64_t timeout_ns, size_t *out_index)
{
	struct gembuf_device *device;
	int result;

	if (!pool)
		return gb_null_error("pool");

	/* Another thread may drop the pool, and with it the device. */
	device = gembuf_device_ref(pool->device);
	result = enter(pool);
	pool->references++;
	if (result == 0)
		result = out_index ? take(pool, timeout_ns, out_index) : gb_null_error("out_index");
	drop_reference(pool);
	gb_device_unlock(device);
	gembuf_device_unref(device);
	return result;
}

static int enter_for_release(struct gembuf_pool *pool, size_t index)
{
	const int result = enter(pool);

	if (result < 0)
		return result;
	if (index >= pool->count || pool->slots[index]->state != SLOT_ACQUIRED)
		return gb_error(EINVAL, "buffer %zu of a pool of %zu is not acquired", index,
				pool->count);
	if (!pool->slots[index]->buffer->view)
		return gb_error(EINVAL, "the buffer is destroyed");
	if (pool->slots[index]->buffer->state != GEMBUF_UNMAPPED)
		return gb_error(EBUSY, "buffer %zu of the pool is mapped or has a map pending",
				index);
	return 0;
}

static int finish_release(struct gembuf_pool *pool, size_t index, int result)
{
	if (result == 0) {
		put_in_line(pool->slots[index]);
		offer(pool);
	}
	return gb_device_leave(pool->device, result);
}

GB_EXPORT int gembuf_pool_release(struct gembuf_pool *pool, size_t index, int fence_fd)
{
	int result;

	if (!pool)
		return gb_error(EINVAL, "the pool is NULL");

	result = enter_for_release(pool, index);
	if (result == 0)
		result = gb_gate_add_fence(pool->slots[index]->buffer, GB_READ, fence_fd);
	return finish_release(pool, index, result);
}

GB_EXPORT int gembuf_pool_release_point(struct gembuf_pool *pool, size_t index,
					struct gembuf_timeline *timeline, uint64_t point)
{
	int result;

	if (!pool)
		return gb_error(EINVAL, "the pool is NULL");

	result = enter_for_release(pool, index);
	if (result == 0)
		result = gb_gate_add_point(pool->slots[index]->buffer, GB_READ, timeline, point);
	return finish_release(pool, index, result);
}
