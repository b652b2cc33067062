/* SPDX-License-Identifier: MIT */
/*
 * Something that the user waits for. A request on a buffer passes the claims
 * before it, the implicit fences and the engine, and holds up nothing itself.
 */
#ifndef GB_REQUEST_H
#define GB_REQUEST_H

#include <gembuf.h>

#include "core/hook.h"
#include "core/span.h"
#include "util/cache.h"

#define GB_MAX_REQUESTS ((size_t)1 << 20)

/* In the order in which a lost device ends them. */
enum gb_request_kind {
	GB_REQUEST_MAP,
	GB_REQUEST_BLOCKING_MAP,
	GB_REQUEST_IDLE,
	GB_REQUEST_POINT,
	GB_REQUEST_WORK_DONE,
	GB_REQUEST_KIND_COUNT,
};

enum gb_request_stage {
	GB_STAGE_CLAIMS,
	GB_STAGE_FENCES,
	GB_STAGE_ENGINE,
	GB_STAGE_DUE,
};

struct gb_request {
	struct gb_list link; /* among the pending of its kind, or the due */
	struct gb_hook hook;
	enum gb_request_kind kind;
	enum gb_request_stage stage;
	enum gb_access access;
	int status;
	uint64_t serial;
	uint64_t ticket; /* its place among the due */
	struct gb_span span;

	struct gembuf_buffer *buffer; /* NULL once the buffer has let go of it */
	struct gb_list owner_link; /* in its buffer's idle requests, or its timeline's promises */
	gembuf_callback callback;
	void *user_data;
	struct gembuf_timeline *timeline;
	uint64_t point;
};

struct gb_requests {
	struct gb_list pending[GB_REQUEST_KIND_COUNT]; /* in call order */
	size_t count; /* with those that are due, and the gates on points */
	struct gb_cache cache;
};

void gb_requests_init(struct gb_requests *requests);
int gb_requests_check_room(const struct gb_requests *requests);
/* Ends all that are pending with -ENODEV, and signals their points. */
void gb_requests_end_all(struct gembuf_device *device);

void gb_request_init(struct gembuf_device *device, struct gb_request *request,
		     enum gb_request_kind kind);
/* The caller fills in the rest and starts it. */
int gb_request_create(struct gembuf_device *device, enum gb_request_kind kind,
		      struct gb_request **out);
void gb_request_free(struct gembuf_device *device, struct gb_request *request);

void gb_request_start(struct gembuf_device *device, struct gb_request *request,
		      const struct gb_span *span, enum gb_access access);
/* Has the request resume when its serial, which is unfinished, ends. */
void gb_request_await_engine(struct gembuf_device *device, struct gb_request *request);
/* Makes it due, unless it is already. */
void gb_request_finish(struct gembuf_device *device, struct gb_request *request, int status);
/* Parts it from its buffer, and has it report -ECANCELED. */
void gb_request_cancel(struct gembuf_device *device, struct gb_request *request);
/* For a request that is due and about to report: its status, explained as the last error. */
int gb_request_conclude(struct gembuf_device *device, struct gb_request *request);

/* Finishes the work-done requests that nothing precedes any more. */
void gb_work_done_advance(struct gembuf_device *device);

#endif
