/* SPDX-License-Identifier: MIT */
/*
 * All open accesses to one object share a claim to read, and those that write share one to
 * write beside it. So they never wait for each other, nor for what is parked behind them.
 */
#include "api/access.h"

#include <inttypes.h>

#include "api/gate.h"
#include "api/request.h"

struct access {
	struct gb_list link;
	uint32_t value;
	struct gb_view *view;
	struct gb_bracket bracket;
};

/* ---- The shared claims */

static void hold_granted(struct gembuf_device *device, struct gb_job *job)
{
	(void)job;
	gb_monitor_wake(&device->monitor);
}

static void cancel_hold(struct gembuf_device *device, struct gb_job *job)
{
	gb_job_end(&device->sched, job);
}

static void take_holds(struct gembuf_device *device, struct gb_backing *backing,
		       enum gb_access most)
{
	static const struct gb_job_ops ops = { .ready = hold_granted, .cancel = cancel_hold };
	struct gb_hold *holds = backing->share->holds;

	for (enum gb_access access = GB_READ; access <= most; access++) {
		struct gb_hold *hold = &holds[access];

		if (hold->users++ > 0)
			continue;

		gb_job_begin(&device->sched, &hold->job, &ops);
		if (access == GB_READ)
			gb_job_claim(&hold->job, &hold->claim, &backing->order, GB_READ);
		else
			gb_job_claim_beside(&hold->job, &hold->claim, &holds[GB_READ].claim);
		backing->stalls[access]++;
		device->foreign_waits++;
	}
}

static void drop_hold(struct gembuf_device *device, struct gb_backing *backing,
		      enum gb_access access)
{
	struct gb_hold *hold = &backing->share->holds[access];

	if (--hold->users > 0)
		return;

	gb_job_end(&device->sched, &hold->job);
	backing->stalls[access]--;
	device->foreign_waits--;
	gb_backing_prune(device, backing);
}

/* Also frees it. May unlock for a while. */
static void end(struct gembuf_device *device, struct access *access)
{
	struct gb_view *view = access->view;

	gb_list_remove(&access->link);
	gb_view_end_access(device, view, access->bracket);
	if (gb_to_access(access->value) == GB_WRITE)
		drop_hold(device, view->backing, GB_WRITE);
	drop_hold(device, view->backing, GB_READ);
	gb_view_unref(device, view);
	gb_cache_give(&device->access_cache, access);
	gb_clean_up(device);
}

/* ---- Beginning */

static int check_begin(const struct gembuf_buffer *buffer, uint32_t value, void *const *out)
{
	const uint32_t needed = (value & GEMBUF_ACCESS_READ ? GEMBUF_USAGE_MAP_READ : 0) |
				(value & GEMBUF_ACCESS_WRITE ? GEMBUF_USAGE_MAP_WRITE : 0);
	const int result = out ? gb_check_access(value) : gb_null_error("out");

	if (result < 0)
		return result;
	if (!buffer->view->backing->share)
		return gb_error(EINVAL,
				"only a shared, imported or wrapped buffer has counted access");
	if (needed & ~buffer->usage)
		return gb_error(EINVAL, "access 0x%x needs the usage %s, and 0x%x lacks it", value,
				needed & ~buffer->usage & GEMBUF_USAGE_MAP_READ ? "MAP_READ" :
										  "MAP_WRITE",
				buffer->usage);
	return buffer->state == GEMBUF_UNMAPPED ? 0 : gb_buffer_refuse_busy(buffer, "buffer");
}

/* A fence may have come after the shared claims, and still before this access. */
static bool has_turn(const struct gb_backing *backing, enum gb_access access, uint64_t sequence)
{
	const struct gb_hold *holds = backing->share->holds;

	return !gb_job_is_blocked(&holds[GB_READ].job) && !gb_job_is_blocked(&holds[access].job) &&
	       !gb_gates_precede(backing, access, sequence);
}

static void await_turn(struct gembuf_device *device, struct gb_request *request, int64_t deadline)
{
	struct gb_backing *backing = request->backing;
	const uint64_t sequence = device->sched.sequence;
	bool in_time = true;

	while (in_time && request->buffer && !device->lost &&
	       !has_turn(backing, request->access, sequence)) {
		in_time = gb_monitor_sleep(&device->monitor, deadline);
		/* A last look, so that what has signalled counts even with a timeout of 0. */
		if (!in_time)
			gb_gates_refresh(device, backing);
	}

	if (!request->buffer)
		return;
	if (device->lost || !has_turn(backing, request->access, sequence)) {
		gb_request_time_out(device, request);
		return;
	}
	gb_request_start(device, request);
	gb_request_await(device, request, deadline);
}

/* Unlocks for the cache maintenance, and looks at the buffer again. */
static int open_access(struct gembuf_buffer *buffer, struct access *access)
{
	const struct gb_view *view = access->view;
	const char *fault;

	access->bracket = gb_view_begin_access(buffer->device, view, gb_to_access(access->value),
					       (struct gb_extent){ 0, view->size });
	if (!buffer->view)
		return gb_error(ECANCELED, "the buffer was destroyed while its access was pending");
	if (buffer->state != GEMBUF_UNMAPPED)
		return gb_buffer_refuse_busy(buffer, "buffer");

	fault = gb_memory_take_fault(view->span.memory);
	return fault ? gb_error(EIO, "%s", fault) : 0;
}

static int begin(struct gembuf_buffer *buffer, uint32_t value, int64_t timeout_ns)
{
	static const struct gb_request_kind kind = {
		.noticer = GB_BY_CALLER,
		.reports_failures = true,
		.passes_claims = true,
		.finished = gb_request_wake,
		.cancellation = "the buffer was destroyed while its access was pending",
	};
	struct gembuf_device *device = buffer->device;
	struct access *access = gb_cache_take(&device->access_cache, sizeof(*access));
	struct gb_request request;
	int result;

	if (!access)
		return gb_error(ENOMEM, "out of memory for an access");

	gb_request_init(&request, &kind);
	result = gb_request_prepare(&request, buffer, gb_to_access(value));
	if (result < 0) {
		gb_cache_give(&device->access_cache, access);
		return result;
	}

	*access = (struct access){ .value = value, .view = gb_view_ref(buffer->view) };
	gb_list_init(&access->link);
	take_holds(device, request.backing, request.access);
	await_turn(device, &request, gb_deadline(timeout_ns));

	result = gb_request_conclude(device, &request);
	if (result == -ETIME)
		gb_set_error("the access was not ready within %" PRId64 " ns", timeout_ns);
	if (result == 0)
		result = open_access(buffer, access);
	if (result == 0)
		gb_list_insert_after(&buffer->accesses, &access->link);
	else
		end(device, access);
	return result;
}

GB_EXPORT int gembuf_buffer_begin_access(struct gembuf_buffer *buffer, uint32_t access,
					 int64_t timeout_ns, void **out)
{
	int result;

	if (!buffer)
		return gb_null_error("buffer");

	result = gb_buffer_enter(buffer);
	if (result == 0)
		result = check_begin(buffer, access, out);
	if (result == 0)
		result = begin(buffer, access, timeout_ns);
	if (result == 0)
		*out = gb_view_pointer(buffer->view);
	return gb_device_leave(buffer->device, result);
}

/* ---- Ending */

bool gb_access_end_any(struct gembuf_buffer *buffer)
{
	struct access *access = GB_LIST_FIRST(&buffer->accesses, struct access, link);

	if (access)
		end(buffer->device, access);
	return access;
}

static int end_one(struct gembuf_buffer *buffer, uint32_t value)
{
	gb_list_for_each(link, &buffer->accesses) {
		struct access *access = GB_CONTAINER_OF(link, struct access, link);

		if (access->value == value) {
			end(buffer->device, access);
			return 0;
		}
	}
	return gb_error(EINVAL, "the buffer has no open access 0x%x", value);
}

GB_EXPORT int gembuf_buffer_end_access(struct gembuf_buffer *buffer, uint32_t access)
{
	if (!buffer)
		return gb_null_error("buffer");

	gb_device_lock(buffer->device);
	return gb_device_leave(buffer->device, end_one(buffer, access));
}
