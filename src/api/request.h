/* SPDX-License-Identifier: MIT */
/*
 * Something that the user waits for. It passes the earlier claims and implicit fences, then
 * the engine, and holds up no work itself.
 */
#ifndef GB_REQUEST_H
#define GB_REQUEST_H

#include "api/buffer.h"
#include "api/implicit.h"

struct gb_request;

/* Who notices the end of its serial. */
enum gb_noticer {
	GB_BY_CALLER,
	GB_BY_DISPATCH,
	GB_BY_WAITER,
};

struct gb_request_kind {
	enum gb_noticer noticer;
	bool reports_failures;
	bool outlives_buffer;
	bool passes_claims; /* its caller has waited for those */
	bool holds_up_work_done;
	/* It is over, with its status set. Runs once, perhaps inside the call that starts it. */
	void (*finished)(struct gembuf_device *device, struct gb_request *request);
	const char *cancellation; /* what -ECANCELED means */
};

enum gb_request_stage {
	GB_STAGE_CLAIMS,
	GB_STAGE_ENGINE,
	GB_STAGE_OVER,
};

struct gb_request {
	const struct gb_request_kind *kind;
	enum gb_request_stage stage;
	enum gb_access access;
	int status;
	uint64_t serial;
	struct gb_notice notice; /* has the sequence number */
	gembuf_callback callback;
	void *user_data;
	size_t *account; /* the count of pending requests that it is in, or NULL */

	struct gembuf_buffer *buffer; /* NULL once the buffer has let go of it */
	struct gb_list buffer_link;
	struct gb_backing *backing; /* NULL for a request on the queue */
	struct gb_snapshot *snapshot;
	struct gb_listener listener;

	bool has_job; /* most are over at once, and never need one */
	struct gb_job job;
	struct gb_claim claims[4];
};

/* For a request in the caller's own memory. The second must be followed by gb_request_start(). */
void gb_request_init(struct gb_request *request, const struct gb_request_kind *kind);
int gb_request_prepare(struct gb_request *request, struct gembuf_buffer *buffer,
		       enum gb_access access);

/* For one with a callback, which is initialised and counted. With no buffer it is the queue's. */
int gb_request_create(struct gembuf_device *device, struct gembuf_buffer *buffer,
		      enum gb_access access, const struct gb_request_kind *kind,
		      struct gb_request **out);
/* Frees it, and runs its callback without the lock. */
void gb_request_report(struct gembuf_device *device, struct gb_request *request, int status);
/* A notice's deliver() for a request that needs no more than its conclusion. */
bool gb_request_deliver(struct gembuf_device *device, struct gb_notice *notice);
/* Two ways to finish. */
void gb_request_make_due(struct gembuf_device *device, struct gb_request *request);
void gb_request_wake(struct gembuf_device *device, struct gb_request *request);

/* May leave a flush wanted. */
void gb_request_start(struct gembuf_device *device, struct gb_request *request);
/* Waits for all earlier work instead, and for the earlier maps if `with_maps`. */
void gb_request_start_on_queue(struct gembuf_device *device, struct gb_request *request,
			       bool with_maps);
/* Stops waiting for any claim or fence but the work on the view, and lets that go to the engine. */
void gb_request_give_up_fences(struct gembuf_device *device, struct gb_request *request,
			       struct gb_view *view);

/* Unlocks until it is over. Past the deadline it ends with -ETIME, which has no message. */
void gb_request_await(struct gembuf_device *device, struct gb_request *request, int64_t deadline);
/* The same end for one that was prepared and will not be started. */
void gb_request_time_out(struct gembuf_device *device, struct gb_request *request);
/* Parts it from its buffer, and has it end with -ECANCELED. */
void gb_request_cancel(struct gembuf_device *device, struct gb_request *request);
/* Its buffer is being destroyed. */
void gb_request_orphan(struct gembuf_device *device, struct gb_request *request);
/* For one that is over: parts it from its buffer. Returns its status, explained as the last error. */
int gb_request_conclude(struct gembuf_device *device, struct gb_request *request);

#endif
