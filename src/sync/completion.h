/* SPDX-License-Identifier: MIT */
/*
 * Carries the end of each submission to the waiter: as a point on the device's
 * timeline, else as a sync_file, else as an eventfd. Calls need the device's
 * lock, but for gb_completion_finish().
 */
#ifndef GB_COMPLETION_H
#define GB_COMPLETION_H

#include "sync/relay.h"
#include "sync/waiter.h"

struct gb_completion;

struct gb_submission {
	struct gb_watch watch; /* its fd is the sync_file, or -1 */
	struct gb_completion *completion;
	uint64_t serial;
};

/* Something has ended: everything up to `serial`, and perhaps more. */
typedef void (*gb_completion_report)(struct gembuf_device *device, uint64_t serial);

struct gb_completion {
	struct gb_waiter *waiter; /* NULL until it is initialised */
	gb_completion_report report;
	struct gb_syncobj timeline;
	struct gb_watch event;
	struct gb_relay relay;
	uint64_t submitted;
	uint64_t completed;
	uint64_t watched; /* up to here, each will be reported */
	uint64_t last_point;
	uint64_t reported_by_point;
	struct gb_submission submissions[GB_MAX_IN_FLIGHT];
};

/* `serial` is the last one that the engine has run. Call finish after a failure too. */
int gb_completion_init(struct gb_completion *completion, struct gb_waiter *waiter,
		       struct gb_engine *engine, const struct gb_syncobj_node *node,
		       gb_completion_report report, uint64_t serial);
/* After the waiter has closed. */
void gb_completion_finish(struct gb_completion *completion);

/* Takes the next submission's sync_file, which may be -1. */
void gb_completion_add(struct gb_completion *completion, int sync_file);
/*
 * A submission with neither point nor sync_file is reported only on request,
 * since that costs two thread hops which a blocking caller does not need.
 */
void gb_completion_watch(struct gb_completion *completion, uint64_t serial);
/* For one that was reported before the engine knew of its end. */
void gb_completion_watch_again(struct gb_completion *completion, uint64_t serial);
/* Forgets everything up to `serial`. */
void gb_completion_retire(struct gb_completion *completion, uint64_t serial);
/* Borrows an unfinished submission's sync_file; -1 if it has none. */
int gb_completion_get_sync_file(const struct gb_completion *completion, uint64_t serial);
/* Whether all the dma-buf's fences that conflict with the access are our submissions'. */
bool gb_completion_explains_fences(const struct gb_completion *completion, int dmabuf,
				   enum gb_access access);

#endif
