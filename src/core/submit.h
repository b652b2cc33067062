/* SPDX-License-Identifier: MIT */
/*
 * The queue's batch and its submissions. Each submission has a serial; the open
 * batch has the next one. Any failure of the engine loses the device.
 */
#ifndef GB_SUBMIT_H
#define GB_SUBMIT_H

#include "api/options.h"
#include "core/hook.h"
#include "engine/engine.h"
#include "memory/staging.h"

/* More than there can be unfinished serials. */
#define GB_SERIAL_BUCKETS (2 * (size_t)GB_MAX_IN_FLIGHT)

struct gembuf_queue {
	struct gembuf_device *device;
	struct gb_batch *batch;
	uint64_t submitted;
	uint64_t completed;
	uint64_t watched; /* the last serial whose end must be noticed without a call */
	uint64_t submission_count;
	uint64_t barrier_count;
	struct gb_staging staging;

	/* Jobs: operations that are parked, or at work without the lock. */
	struct gb_list jobs; /* in call order */
	struct gb_list ready_jobs;
	bool unparking; /* a thread is running the ready jobs */
	size_t running_jobs;
	uint64_t last_job_serial;
	uint64_t parked_bytes;
	uint64_t parking_budget;

	struct gb_list hooks[GB_SERIAL_BUCKETS];
};

int gb_queue_init(struct gembuf_queue *queue, struct gembuf_device *device,
		  const struct gembuf_device_options *options);
void gb_queue_finish(struct gembuf_queue *queue);
/* After the engine has drained: drops the open batch and counts everything as done. */
void gb_queue_abandon(struct gembuf_queue *queue);

/* Adds a command to the open batch, after submitting it if it is full. */
int gb_queue_record(struct gembuf_queue *queue, const struct gb_command *command,
		    struct gb_tracking source, struct gb_tracking destination);
int gb_queue_flush(struct gembuf_queue *queue);

/* Takes note of what has ended, without waiting. */
int gb_queue_poll(struct gembuf_queue *queue);
/* Submits if need be, and unlocks while it waits on the engine. -ETIME has no message. */
int gb_queue_wait(struct gembuf_queue *queue, uint64_t serial, int64_t deadline);
void gb_queue_report(struct gembuf_device *device, uint64_t serial);

/* Resumes the hook once some thread has noticed the end of the serial, which is unfinished. */
void gb_queue_add_hook(struct gembuf_queue *queue, uint64_t serial, struct gb_hook *hook);
/* Makes sure that the waiter notices it. */
void gb_queue_watch(struct gembuf_queue *queue, uint64_t serial);
/* Has the serial submitted before the lock is released. */
void gb_queue_need(struct gembuf_queue *queue, uint64_t serial);

static inline uint64_t gb_queue_open_serial(const struct gembuf_queue *queue)
{
	return queue->submitted + 1;
}

/* The serial after which all that has been recorded is done. */
static inline uint64_t gb_queue_last_serial(const struct gembuf_queue *queue)
{
	return queue->submitted + (queue->batch->command_count > 0);
}

#endif
