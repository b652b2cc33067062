/* SPDX-License-Identifier: MIT */
/*
 * The device and its one lock, which guards everything that it owns. Functions of this
 * layer expect the lock to be held, and keep it unless they say otherwise.
 *
 * Whoever gives the scheduler an event calls gb_advance(), or one of the two calls that
 * include it, before letting go of the lock. Unlocking itself does nothing else.
 */
#ifndef GB_STATE_H
#define GB_STATE_H

#include "api/due.h"
#include "api/parts.h"
#include "exec/worker.h"
#include "memory/slab.h"
#include "sched/sched.h"
#include "util/cache.h"
#include "util/tree.h"

/* For each object, for each pool, and for the queue. */
#define GB_MAX_REQUESTS ((size_t)1 << 20)

/* None of these unlocks. */
struct gb_job_ops {
	/* Its last block has gone. May be NULL. */
	void (*ready)(struct gembuf_device *device, struct gb_job *job);
	/* The device is lost and its engine has drained. Ends the job. */
	void (*cancel)(struct gembuf_device *device, struct gb_job *job);
	/*
	 * The claim's object has no buffer left, and no later claim needs it: ends the job if
	 * nobody can see its result. False if it needs the earlier claims. May be NULL.
	 */
	bool (*prune)(struct gembuf_device *device, struct gb_claim *claim);
};

/* All work has a claim to read `work`, and each pending map one on `maps`. */
struct gembuf_queue {
	struct gembuf_device *device;
	struct gb_order work; /* its charges are the parked bytes */
	struct gb_order maps;
	struct gb_list unfenced_work; /* on implicitly synced dma-bufs, not yet recorded */
	size_t moving_work; /* on the worker or a caller's thread */
	uint64_t doomed_bytes; /* of destroyed buffers that such work still uses */
	uint64_t last_work_serial;
	uint64_t parking_budget;
	size_t requests;
};

struct gembuf_device {
	struct gb_monitor monitor;
	bool lost;
	bool wound_down;
	atomic_uint references;
	struct gb_sched sched;
	struct gembuf_queue queue;
	struct gb_due due;
	struct gb_stream stream;
	struct gb_worker worker;
	struct gb_fence serial_fences[GB_SERIAL_SLOTS];

	size_t foreign_waits; /* what only another party or thread can end */
	size_t orphaned_requests; /* due, for buffers that are destroyed */
	uint64_t retired_bytes;
	struct gb_tree *shares; /* by inode */
	struct gb_tree *promise_lines; /* by syncobj */

	struct gb_cache buffer_cache;
	struct gb_cache view_cache;
	struct gb_cache backing_cache;
	struct gb_cache range_cache;
	struct gb_cache gate_cache;
	struct gb_cache fence_cache;
	struct gb_cache request_cache;
	struct gb_cache promise_cache;
	struct gb_cache line_cache;
	struct gb_cache acquire_cache;
	struct gb_cache access_cache;

	struct gb_log log;
	struct gb_parts parts;
	struct gb_syncobj_node syncobj_node;
	struct gb_arena arena;
	struct gb_slabs slabs;
	uint64_t max_buffer_size;
	char loss[GB_MESSAGE_SIZE];
};

/* Tells each job that the scheduler has unblocked. That only passes it on: it moves no byte. */
void gb_advance(struct gembuf_device *device);
/* Advances, and leaves what was discarded to the reaper: for those who must not linger. */
void gb_react(struct gembuf_device *device);
/* Advances, and frees what was discarded, unless it is much. May unlock for a while. */
void gb_clean_up(struct gembuf_device *device);

/* What a call does that the header says submits. May unlock for a while. */
int gb_device_submit(struct gembuf_device *device);

/* Refuses all later calls, with `loss` as the reason. Work goes on. */
void gb_device_close(struct gembuf_device *device);
/* Closes the device, and has the worker wind it down. */
void gb_device_stop(struct gembuf_device *device);
/* Loses the device, with the last error as the cause. */
void gb_device_lose(struct gembuf_device *device);

/* Whether one more request fits beside the `pending` ones of that owner. */
int gb_check_request_room(const struct gembuf_device *device, size_t pending, const char *owner);

static inline void gb_device_lock(struct gembuf_device *device)
{
	gb_monitor_lock(&device->monitor);
}

static inline void gb_device_unlock(struct gembuf_device *device)
{
	gb_monitor_unlock(&device->monitor);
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

/* Signalled when the serial, which is unfinished, ends. */
static inline struct gb_fence *gb_serial_fence(struct gembuf_device *device, uint64_t serial)
{
	return &device->serial_fences[serial % GB_SERIAL_SLOTS];
}

#endif
