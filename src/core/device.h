/* SPDX-License-Identifier: MIT */
/*
 * The device and its one lock, which guards everything that it owns. Functions
 * of the core expect the lock to be held, and keep it unless they say otherwise.
 */
#ifndef GB_DEVICE_H
#define GB_DEVICE_H

#include <errno.h>

#include "api/parts.h"
#include "core/dispatch.h"
#include "core/request.h"
#include "core/submit.h"
#include "memory/slab.h"
#include "sync/completion.h"
#include "util/cache.h"

#define GB_SHARE_BUCKETS 256

/* What an event leaves to be done before the lock is released, so that hooks need not recurse. */
enum gb_chore {
	GB_CHORE_WIND_DOWN = 0x1,
	GB_CHORE_PRUNE = 0x2,
	GB_CHORE_JOBS = 0x4,
	GB_CHORE_WORK_DONE = 0x8,
	GB_CHORE_FLUSH = 0x10,
};

struct gembuf_device {
	pthread_mutex_t lock;
	unsigned int chores;
	unsigned int sleepers;
	bool lost;
	bool wound_down;
	bool direct;
	uint64_t sequence; /* numbers claims and requests in call order */
	uint64_t bytes_direct;
	uint64_t bytes_staged;
	uint64_t bytes_copied;
	struct gembuf_queue queue;

	pthread_cond_t changed;
	atomic_uint references;
	struct gb_requests requests;
	struct gb_dispatcher dispatcher;
	struct gb_list gates;
	size_t foreign_waits; /* gates, and waits for implicit fences */
	struct gb_list orphans; /* backings to prune */
	uint64_t retired_bytes;
	struct gb_list shares[GB_SHARE_BUCKETS];

	struct gb_cache buffer_cache;
	struct gb_cache backing_cache;
	struct gb_cache range_cache;
	struct gb_cache gate_cache;

	struct gb_log log;
	struct gb_parts parts;
	struct gb_syncobj_node syncobj_node;
	struct gb_completion completion;
	struct gb_arena arena;
	struct gb_slabs slabs;
	uint64_t max_buffer_size;
	char loss[GB_MESSAGE_SIZE];
};

/* Does the chores. May unlock for a while. */
void gb_device_settle(struct gembuf_device *device);

/* Loses the device, with the last error as the cause. Returns -ENODEV. */
int gb_device_lose(struct gembuf_device *device);

/* Unlocks until gb_device_wake(). False once the deadline has passed. */
bool gb_device_sleep(struct gembuf_device *device, int64_t deadline);

static inline void gb_device_lock(struct gembuf_device *device)
{
	pthread_mutex_lock(&device->lock);
}

/* For a caller that will lock again, and so can leave the chores until then. */
static inline void gb_device_step_out(struct gembuf_device *device)
{
	pthread_mutex_unlock(&device->lock);
}

static inline void gb_device_unlock(struct gembuf_device *device)
{
	if (device->chores)
		gb_device_settle(device);
	pthread_mutex_unlock(&device->lock);
}

static inline void gb_device_wake(struct gembuf_device *device)
{
	if (device->sleepers > 0)
		pthread_cond_broadcast(&device->changed);
}

static inline int gb_device_check(const struct gembuf_device *device)
{
	return device->lost ? gb_error(ENODEV, "%s", device->loss) : 0;
}

/* Locks, and checks what every call checks first. The caller unlocks either way. */
static inline int gb_device_enter(struct gembuf_device *device)
{
	gb_device_lock(device);
	return gb_device_check(device);
}

/* Unlocks and passes the result on. */
static inline int gb_device_leave(struct gembuf_device *device, int result)
{
	gb_device_unlock(device);
	return result;
}

/* The same check for a caller that does not hold the lock, and needs it for nothing else. */
static inline int gb_device_probe(struct gembuf_device *device)
{
	return gb_device_leave(device, gb_device_enter(device));
}

#endif
