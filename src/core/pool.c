/* SPDX-License-Identifier: MIT */
/*
 * A pool of shared buffers, over the public API.
 *
 * While an acquire waits, every released buffer is watched with on_idle, and the first to report
 * serves the oldest acquire. The pool's lock is taken before the device's, and never held during
 * a callback.
 *
 * With every buffer acquired there is nothing to watch, yet a waiting acquire must hear of
 * teardown. So the pool has a sentinel, an empty buffer that is never idle: its on_idle reports
 * only when the pool drops it or the device goes.
 */
#include <errno.h>
#include <gembuf.h>
#include <inttypes.h>
#include <stdlib.h>

#include "core/device.h"
#include "util/error.h"
#include "util/util.h"

#define MAX_BUFFERS 256

enum slot_state {
	SLOT_RELEASED,
	SLOT_WATCHED, /* released, with an on_idle pending */
	SLOT_ACQUIRED,
};

struct slot {
	struct gembuf_pool *pool;
	struct gembuf_buffer *buffer;
	enum slot_state state;
	struct slot *next_released;
};

struct request {
	struct request *next;
	gembuf_pool_callback callback;
	void *user_data;
};

struct gembuf_pool {
	pthread_mutex_t lock;
	size_t references; /* the caller's, and one for each pending on_idle */
	int end; /* 0 while it works, then -ECANCELED or -ENODEV */
	struct gembuf_buffer *sentinel;

	struct request *waiting; /* oldest first */
	struct request **waiting_tail;
	struct request *spare;
	uint64_t waiting_count;
	uint64_t waiting_limit;

	struct slot *released; /* oldest first, so that idle buffers take turns */
	size_t count;
	struct slot slots[];
};

static void drop_reference(struct gembuf_pool *pool)
{
	bool last;

	pthread_mutex_lock(&pool->lock);
	last = --pool->references == 0;
	pthread_mutex_unlock(&pool->lock);
	if (!last)
		return;

	while (pool->spare) {
		struct request *request = pool->spare;

		pool->spare = request->next;
		free(request);
	}
	pthread_mutex_destroy(&pool->lock);
	free(pool);
}

static int check_alive(const struct gembuf_pool *pool)
{
	if (pool->end == -ENODEV)
		return gb_error(ENODEV, "the pool's device is lost or destroyed");
	if (pool->end)
		return gb_error(EINVAL, "the pool is destroyed");
	return 0;
}

/* ---- The two queues; the caller holds the lock */

static int push_request(struct gembuf_pool *pool, gembuf_pool_callback callback, void *user_data)
{
	struct request *request = pool->spare;

	if (pool->waiting_count >= pool->waiting_limit)
		return gb_error(EAGAIN,
				"the pool has %" PRIu64 " pending acquires, which is the limit",
				pool->waiting_count);
	if (request)
		pool->spare = request->next;
	else
		request = malloc(sizeof(*request));
	if (!request)
		return gb_error(ENOMEM, "out of memory for an acquire");

	*request = (struct request){ .callback = callback, .user_data = user_data };
	*pool->waiting_tail = request;
	pool->waiting_tail = &request->next;
	pool->waiting_count++;
	return 0;
}

/* Returns a copy of the oldest request; its callback is NULL if none waits. */
static struct request pop_request(struct gembuf_pool *pool)
{
	struct request *request = pool->waiting;

	if (!request)
		return (struct request){ 0 };

	pool->waiting = request->next;
	if (!pool->waiting)
		pool->waiting_tail = &pool->waiting;
	pool->waiting_count--;
	request->next = pool->spare;
	pool->spare = request;
	return *request;
}

/* The link that points to a released slot, or with NULL the end of the list. */
static struct slot **find_link(struct gembuf_pool *pool, const struct slot *slot)
{
	struct slot **link = &pool->released;

	while (*link != slot)
		link = &(*link)->next_released;
	return link;
}

static void append_released(struct slot *slot)
{
	slot->next_released = NULL;
	*find_link(slot->pool, NULL) = slot;
}

/* ---- Callbacks from the device */

static void on_slot_idle(int status, void *user_data)
{
	struct slot *slot = user_data;
	struct gembuf_pool *pool = slot->pool;
	struct gembuf_buffer *buffer = NULL;
	struct request request = { 0 };

	pthread_mutex_lock(&pool->lock);
	slot->state = SLOT_RELEASED;
	/* Whoever failed a fence has finished with the buffer all the same. */
	if (!pool->end && (status == 0 || status == -EIO))
		request = pop_request(pool);
	if (request.callback) {
		slot->state = SLOT_ACQUIRED;
		*find_link(pool, slot) = slot->next_released;
		/* The pool may go while the callback uses the buffer. */
		buffer = gembuf_buffer_ref(slot->buffer);
	}
	pthread_mutex_unlock(&pool->lock);

	if (request.callback)
		request.callback(0, buffer, (size_t)(slot - pool->slots), request.user_data);
	gembuf_buffer_unref(buffer);
	drop_reference(pool);
}

static void on_sentinel_gone(int status, void *user_data)
{
	struct gembuf_pool *pool = user_data;

	pthread_mutex_lock(&pool->lock);
	if (!pool->end)
		pool->end = status;

	while (pool->waiting) {
		const struct request request = pop_request(pool);
		const int end = pool->end;

		pthread_mutex_unlock(&pool->lock);
		gb_set_error("the %s while an acquire was pending",
			     end == -ENODEV ? "device was lost or destroyed" :
					      "pool was destroyed");
		request.callback(end, NULL, 0, request.user_data);
		pthread_mutex_lock(&pool->lock);
	}
	pthread_mutex_unlock(&pool->lock);
	drop_reference(pool);
}

/* The caller holds the lock, so the callback cannot overtake the bookkeeping. */
static int watch_slot(struct slot *slot)
{
	const int error = gembuf_buffer_on_idle(slot->buffer, on_slot_idle, slot);

	if (error)
		return error;
	slot->state = SLOT_WATCHED;
	slot->pool->references++;
	return 0;
}

/* ---- Life of a pool */

static int post_sentinel(struct gembuf_pool *pool, struct gembuf_device *device)
{
	int never = gb_eventfd_create();
	int error;

	if (never < 0)
		return never;

	error = gembuf_buffer_create(device, 0, GEMBUF_USAGE_COPY_DST, 0, &pool->sentinel);
	if (!error)
		error = gembuf_buffer_wait_fence(pool->sentinel, GEMBUF_ACCESS_WRITE, never);
	gb_close(&never);
	if (error)
		return error;

	pthread_mutex_lock(&pool->lock);
	error = gembuf_buffer_on_idle(pool->sentinel, on_sentinel_gone, pool);
	if (!error)
		pool->references++;
	pthread_mutex_unlock(&pool->lock);
	return error;
}

/* The buffers are made for the layout or, without one, by size. */
static int create(struct gembuf_device *device, const struct gembuf_layout *layout, uint64_t size,
		  uint32_t usage, uint32_t flags, size_t count, struct gembuf_pool **out)
{
	struct gembuf_pool *pool;
	int error = device ? gb_device_probe(device) : gb_null_error("device");

	if (error)
		return error;
	if (!out)
		return gb_null_error("out");
	if (count == 0 || count > MAX_BUFFERS)
		return gb_error(EINVAL, "a pool has 1 to %d buffers, not %zu", MAX_BUFFERS, count);
	if (flags & GEMBUF_BUFFER_MAPPED_AT_CREATION)
		return gb_error(EINVAL, "a pool's buffers cannot be mapped at creation");

	pool = calloc(1, sizeof(*pool) + count * sizeof(pool->slots[0]));
	if (!pool)
		return gb_error(ENOMEM, "out of memory for a pool of %zu buffers", count);
	pthread_mutex_init(&pool->lock, NULL);
	pool->references = 1;
	pool->waiting_tail = &pool->waiting;
	pool->waiting_limit = gembuf_device_get_limit(device, GEMBUF_LIMIT_REQUESTS);
	pool->count = count;

	flags |= GEMBUF_BUFFER_SHARED;
	for (size_t i = 0; i < count && !error; i++) {
		struct slot *slot = &pool->slots[i];

		slot->pool = pool;
		append_released(slot);
		if (layout)
			error = gembuf_buffer_create_frame(device, layout, usage, flags,
							   &slot->buffer);
		else
			error = gembuf_buffer_create(device, size, usage, flags, &slot->buffer);
	}
	if (!error)
		error = post_sentinel(pool, device);
	if (error) {
		gembuf_pool_unref(pool);
		return error;
	}
	*out = pool;
	return 0;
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
	size_t count;

	if (!pool)
		return;

	pthread_mutex_lock(&pool->lock);
	if (!pool->end)
		pool->end = -ECANCELED;
	count = pool->count;
	pool->count = 0;
	pthread_mutex_unlock(&pool->lock);

	/* Unlocked: one of these may be the device's last reference, and run our callbacks. */
	for (size_t i = 0; i < count; i++)
		gembuf_buffer_unref(pool->slots[i].buffer);
	gembuf_buffer_unref(pool->sentinel);
	drop_reference(pool);
}

GB_EXPORT struct gembuf_buffer *gembuf_pool_get_buffer(struct gembuf_pool *pool, size_t index)
{
	struct gembuf_buffer *buffer;

	if (!pool)
		return NULL;

	pthread_mutex_lock(&pool->lock);
	buffer = index < pool->count ? pool->slots[index].buffer : NULL;
	pthread_mutex_unlock(&pool->lock);
	return buffer;
}

/* ---- Acquire and release */

GB_EXPORT int gembuf_pool_acquire(struct gembuf_pool *pool, gembuf_pool_callback callback,
				  void *user_data)
{
	int error;

	if (!pool || !callback)
		return gb_error(EINVAL, "the pool or the callback is NULL");

	pthread_mutex_lock(&pool->lock);
	error = check_alive(pool);
	/* A buffer that was idle before is asked again: it may have new implicit fences. */
	for (struct slot *slot = pool->released; slot && !error; slot = slot->next_released) {
		if (slot->state == SLOT_RELEASED)
			error = watch_slot(slot);
	}
	if (!error)
		error = push_request(pool, callback, user_data);
	pthread_mutex_unlock(&pool->lock);
	return error;
}

static int check_release(const struct gembuf_pool *pool, size_t index)
{
	const int error = check_alive(pool);

	if (error)
		return error;
	if (index >= pool->count || pool->slots[index].state != SLOT_ACQUIRED)
		return gb_error(EINVAL, "buffer %zu of a pool of %zu is not acquired", index,
				pool->count);
	if (gembuf_buffer_get_map_state(pool->slots[index].buffer) != GEMBUF_UNMAPPED)
		return gb_error(EBUSY, "buffer %zu of the pool is mapped or has a map pending",
				index);
	return 0;
}

static int finish_release(struct slot *slot)
{
	if (slot->pool->waiting) {
		const int error = watch_slot(slot);

		if (error)
			return error;
	} else {
		slot->state = SLOT_RELEASED;
	}
	append_released(slot);
	return 0;
}

GB_EXPORT int gembuf_pool_release(struct gembuf_pool *pool, size_t index, int fence_fd)
{
	int error;

	if (!pool)
		return gb_error(EINVAL, "the pool is NULL");

	pthread_mutex_lock(&pool->lock);
	error = check_release(pool, index);
	if (!error)
		error = gembuf_buffer_wait_fence(pool->slots[index].buffer, GEMBUF_ACCESS_READ,
						 fence_fd);
	if (!error)
		error = finish_release(&pool->slots[index]);
	pthread_mutex_unlock(&pool->lock);
	return error;
}

GB_EXPORT int gembuf_pool_release_point(struct gembuf_pool *pool, size_t index,
					struct gembuf_timeline *timeline, uint64_t point)
{
	int error;

	if (!pool)
		return gb_error(EINVAL, "the pool is NULL");

	pthread_mutex_lock(&pool->lock);
	error = check_release(pool, index);
	if (!error)
		error = gembuf_buffer_wait_point(pool->slots[index].buffer, GEMBUF_ACCESS_READ,
						 timeline, point);
	if (!error)
		error = finish_release(&pool->slots[index]);
	pthread_mutex_unlock(&pool->lock);
	return error;
}
