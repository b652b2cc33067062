/* SPDX-License-Identifier: MIT */
/*
 * The thread for what no caller should wait for: long runs, and those that a fence has
 * released. They take turns, a slice each. Calls need the lock, but for start and join.
 */
#ifndef GB_WORKER_H
#define GB_WORKER_H

#include "exec/run.h"

/* Both calls may unlock. */
struct gb_worker_host {
	/* The worker has let go of the run. */
	void (*finished)(struct gembuf_device *device, struct gb_run *run);
	/* The stream has stopped and no run is left. The last thing that the worker does. */
	void (*stopped)(struct gembuf_device *device);
	struct gembuf_device *device;
};

struct gb_worker {
	struct gb_stream *stream; /* NULL until it has started */
	struct gb_worker_host host;
	struct gb_list runs;
	pthread_t thread;
	pthread_cond_t has_work;
	bool asleep;
};

int gb_worker_start(struct gb_worker *worker, struct gb_stream *stream,
		    const struct gb_worker_host *host);
/* After the stream has stopped. For a worker that is zeroed too. */
void gb_worker_join(struct gb_worker *worker);

/* The stream must not have stopped. */
void gb_worker_add(struct gb_worker *worker, struct gb_run *run);

static inline bool gb_worker_is_needed(const struct gb_worker *worker)
{
	return !gb_list_is_empty(&worker->runs) || worker->stream->flush_wanted ||
	       worker->stream->stopped;
}

static inline void gb_worker_wake(struct gb_worker *worker)
{
	if (worker->asleep && gb_worker_is_needed(worker)) {
		worker->asleep = false;
		gb_monitor_signal(worker->stream->monitor, &worker->has_work);
	}
}

#endif
