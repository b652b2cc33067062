/* SPDX-License-Identifier: MIT */
/* Workloads that pile up one kind of thing behind a fence or a point, and then end it all. */
#include <sys/eventfd.h>
#include <sys/resource.h>
#include <unistd.h>

#include "workloads.h"

/* Beside those of the fences. */
#define OTHER_DESCRIPTORS 256

struct points {
	struct gembuf_timeline *timeline;
	uint64_t last;
};

static void prepare_buffers(struct job *job)
{
	job_prepare(job, SMALL_SIZE);
}

/* The library may keep a duplicate for each wait. */
static void prepare_for_fences(struct job *job)
{
	struct rlimit limit;

	if (getrlimit(RLIMIT_NOFILE, &limit) == 0 &&
	    limit.rlim_cur < job->amount + OTHER_DESCRIPTORS)
		backend_skip(&job->backend, "the limit on descriptors is too low");
	else
		prepare_buffers(job);
}

static void open_gate(int fence)
{
	eventfd_write(fence, 1);
	close(fence);
}

/* Returns the one eventfd that they all are, or -1. */
static int add_fences(struct job *job, struct gembuf_buffer *buffer)
{
	struct backend *backend = &job->backend;
	const int fence = library_add_fence(backend, buffer);

	for (size_t i = 1; i < job->amount && !backend->failed; i++)
		library_call(backend, gembuf_buffer_wait_fence(buffer, GEMBUF_ACCESS_WRITE, fence));
	return fence;
}

static void step_many_fences(struct job *job)
{
	const int fence = add_fences(job, job->target);

	if (fence < 0)
		return;
	open_gate(fence);
	library_await_idle(&job->backend, job->target);
	job->done++;
}

const struct workload workload_many_fences = {
	.prepare = prepare_for_fences,
	.step = step_many_fences,
};

/* The fence that follows reports only when the library's waiter has dealt with the dropped ones. */
static void step_dropped_waits(struct job *job)
{
	struct backend *backend = &job->backend;
	struct gembuf_buffer *buffer = backend->ops->create(backend, SMALL_SIZE, USAGE_COPY);
	int fence = buffer ? add_fences(job, buffer) : -1;

	gembuf_buffer_unref(buffer);
	if (fence < 0)
		return;
	close(fence);

	fence = library_add_fence(backend, job->target);
	if (fence < 0)
		return;
	open_gate(fence);
	library_await_idle(backend, job->target);
	job->done++;
}

const struct workload workload_dropped_waits = {
	.prepare = prepare_for_fences,
	.step = step_dropped_waits,
};

struct countdown {
	size_t left;
	int status;
};

static void count_down(int status, void *user_data)
{
	struct countdown *countdown = user_data;

	if (--countdown->left == 0 || status < 0)
		countdown->status = status;
}

static void step_many_requests(struct job *job)
{
	struct backend *backend = &job->backend;
	struct gembuf_queue *queue = gembuf_device_get_queue(backend->device);
	struct countdown countdown = { .left = job->amount, .status = LIBRARY_PENDING };
	const int fence = library_add_fence(backend, job->target);

	if (fence < 0)
		return;
	backend->ops->write(backend, job->target, 0, job->pattern, SMALL_SIZE);
	for (size_t i = 0; i < job->amount && !backend->failed; i++)
		library_call(backend,
			     i % 2 ? gembuf_queue_on_work_done(queue, count_down, &countdown) :
				     gembuf_buffer_on_idle(job->target, count_down, &countdown));
	open_gate(fence);
	/* No callback may outlive the countdown. */
	if (backend->failed || !library_await(backend, &countdown.status))
		gembuf_device_destroy(backend->device);
	job->done++;
}

const struct workload workload_many_requests = {
	.prepare = prepare_buffers,
	.step = step_many_requests,
};

static void prepare_points(struct job *job)
{
	struct points *points = job_make_state(job, sizeof(*points));

	if (!points)
		return;

	const int result = gembuf_timeline_create(job->backend.device, &points->timeline);
	if (result == -EOPNOTSUPP)
		backend_skip(&job->backend, gembuf_last_error());
	else if (library_call(&job->backend, result))
		prepare_buffers(job);
}

static void release_points(struct job *job)
{
	const struct points *points = job->state;

	gembuf_timeline_unref(points->timeline);
}

static void step_many_points(struct job *job)
{
	struct backend *backend = &job->backend;
	struct points *points = job->state;

	for (size_t i = 0; i < job->amount && !backend->failed; i++)
		library_call(backend, gembuf_buffer_wait_point(job->target, GEMBUF_ACCESS_WRITE,
							       points->timeline, ++points->last));
	if (library_call(backend, gembuf_timeline_signal(points->timeline, points->last)))
		library_await_idle(backend, job->target);
	job->done++;
}

const struct workload workload_many_points = {
	.prepare = prepare_points,
	.step = step_many_points,
	.release = release_points,
};

/* The readback buffer waits for the last of the promised points. */
static void step_many_promises(struct job *job)
{
	struct backend *backend = &job->backend;
	struct points *points = job->state;
	const int fence = library_add_fence(backend, job->target);

	if (fence < 0)
		return;
	for (size_t i = 0; i < job->amount && !backend->failed; i++)
		library_call(backend, gembuf_buffer_signal_point(job->target, GEMBUF_ACCESS_WRITE,
								 points->timeline, ++points->last));
	library_call(backend, gembuf_buffer_wait_point(job->readback, GEMBUF_ACCESS_WRITE,
						       points->timeline, points->last));
	open_gate(fence);
	if (!backend->failed)
		library_await_idle(backend, job->readback);
	job->done++;
}

const struct workload workload_many_promises = {
	.prepare = prepare_points,
	.step = step_many_promises,
	.release = release_points,
};
