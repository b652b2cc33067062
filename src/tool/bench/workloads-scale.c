/* SPDX-License-Identifier: MIT */
/* Workloads that show how a cost grows with the frame, or the buffers, fences or threads. */
#include <pthread.h>
#include <sys/eventfd.h>
#include <unistd.h>

#include "workloads.h"

#define OPERATIONS_PER_STEP 32
#define BUFFERS_IN_USE 1000
#define MAX_THREADS 2
#define FRAMES_PER_THREAD 16

static void create_buffers(struct job *job, size_t size, uint32_t usage)
{
	struct backend *backend = &job->backend;

	job_prepare(job, size);
	job_reserve(job, job->amount);
	for (size_t i = 0; i < job->buffer_count && !backend->failed; i++)
		job->buffers[i] = backend->ops->create(backend, size, usage);
}

/* As many buffers take turns whatever the total, or this would measure the CPU's caches. */
static void step_live_buffers(struct job *job)
{
	struct backend *backend = &job->backend;
	const size_t spacing = job->amount / BUFFERS_IN_USE;

	for (int i = 0; i < OPERATIONS_PER_STEP && !backend->failed; i++) {
		void **buffer = &job->buffers[job->done % BUFFERS_IN_USE * spacing];

		backend->ops->release(backend, *buffer);
		*buffer = backend->ops->create(backend, SMALL_SIZE, USAGE_COPY);
		job_round_trip(job, *buffer, SMALL_SIZE);
	}
}

/* One round is too short to fault in the pages of all the buffers that take turns. */
static void prepare_live_buffers(struct job *job)
{
	create_buffers(job, SMALL_SIZE, USAGE_COPY);
	while (job->done < BUFFERS_IN_USE && !job->backend.failed)
		step_live_buffers(job);
}

const struct workload workload_live_buffers = {
	.prepare = prepare_live_buffers,
	.step = step_live_buffers,
};

/* Each buffer has a write and a map behind a fence of its own that never signals. */
static void prepare_fences(struct job *job)
{
	struct backend *backend = &job->backend;

	create_buffers(job, SMALL_SIZE, USAGE_READ);
	for (size_t i = 0; i < job->buffer_count && !backend->failed; i++) {
		struct gembuf_buffer *buffer = job->buffers[i];
		const int fence = library_add_fence(backend, buffer);

		if (fence < 0)
			return;
		close(fence);
		backend->ops->write(backend, buffer, 0, job->pattern, SMALL_SIZE);
		library_call(backend,
			     gembuf_buffer_map_async(buffer, GEMBUF_MAP_READ, 0, SMALL_SIZE,
						     library_ignore_status, NULL));
	}
}

static void step_beside_fences(struct job *job)
{
	for (int i = 0; i < OPERATIONS_PER_STEP; i++)
		job_round_trip(job, job->target, SMALL_SIZE);
}

const struct workload workload_beside_fences = {
	.prepare = prepare_fences,
	.step = step_beside_fences,
	.never_idle = true,
};

static void step_among_fences(struct job *job)
{
	struct backend *backend = &job->backend;
	const uint8_t *data = job_data(job, job->done++);
	const int fence = library_add_fence(backend, job->target);

	if (fence < 0)
		return;
	backend->ops->write(backend, job->target, 0, data, SMALL_SIZE);
	eventfd_write(fence, 1);
	close(fence);
	job_expect(job, job->target, data, SMALL_SIZE);
}

const struct workload workload_among_fences = {
	.prepare = prepare_fences,
	.step = step_among_fences,
	.never_idle = true,
};

struct pool_state {
	struct gembuf_pool *pool;
	int status;
	size_t index;
};

static void on_acquired(int status, struct gembuf_buffer *buffer, size_t index, void *user_data)
{
	struct pool_state *state = user_data;

	(void)buffer;
	state->status = status;
	state->index = index;
}

static void acquire_and_release(struct job *job, int fence)
{
	struct backend *backend = &job->backend;
	struct pool_state *state = job->state;

	state->status = LIBRARY_PENDING;
	if (library_call(backend, gembuf_pool_acquire(state->pool, on_acquired, state)) &&
	    library_await(backend, &state->status))
		library_call(backend, gembuf_pool_release(state->pool, state->index, fence));
}

/* Half of the buffers stay behind a fence that never signals. */
static void prepare_pool_size(struct job *job)
{
	struct backend *backend = &job->backend;
	struct pool_state *state = job_make_state(job, sizeof(*state));

	if (!state ||
	    !library_call(backend, gembuf_pool_create(backend->device, SMALL_SIZE, USAGE_COPY, 0,
						      job->amount, &state->pool)))
		return;

	const int fence = eventfd(0, EFD_CLOEXEC);
	if (fence < 0) {
		backend_fail(backend, strerror(errno));
		return;
	}
	for (size_t i = 0; i < job->amount / 2 && !backend->failed; i++)
		acquire_and_release(job, fence);
	close(fence);
}

static void step_pool_size(struct job *job)
{
	for (int i = 0; i < OPERATIONS_PER_STEP && !job->backend.failed; i++)
		acquire_and_release(job, -1);
	job->done += OPERATIONS_PER_STEP;
}

static void release_pool(struct job *job)
{
	const struct pool_state *state = job->state;

	gembuf_pool_unref(state->pool);
}

const struct workload workload_pool_size = {
	.prepare = prepare_pool_size,
	.step = step_pool_size,
	.release = release_pool,
	.never_idle = true,
};

static void prepare_frame_size(struct job *job)
{
	job_prepare(job, FRAME_4K);
}

/* Smaller frames take turns in the memory of a 4K one, or only they would fit the caches. */
static void step_frame_size(struct job *job)
{
	struct backend *backend = &job->backend;
	const size_t frames = FRAME_4K / job->amount;
	const uint8_t *data = job_data(job, job->done / frames);

	for (size_t offset = 0; offset < FRAME_4K; offset += job->amount) {
		backend->ops->write(backend, job->target, offset, data + offset, job->amount);
		backend->ops->finish(backend);
	}
	job->done += frames;
}

static void verify_frame_size(struct job *job)
{
	const size_t frames = FRAME_4K / job->amount;

	job_expect(job, job->target, job_data(job, job->done / frames - 1), FRAME_4K);
}

const struct workload workload_frame_size = {
	.prepare = prepare_frame_size,
	.step = step_frame_size,
	.verify = verify_frame_size,
};

struct writer {
	struct job *job;
	void *buffer;
	pthread_t thread;
};

static void prepare_threads(struct job *job)
{
	create_buffers(job, FRAME_1080P, USAGE_COPY);
}

static void *write_frames(void *argument)
{
	const struct writer *writer = argument;
	struct job *job = writer->job;

	for (uint64_t i = 0; i < FRAMES_PER_THREAD; i++)
		job->backend.ops->write(&job->backend, writer->buffer, 0,
					job_data(job, job->done + i), FRAME_1080P);
	return NULL;
}

/* An operation is one frame from every thread, so threads that never wait cost what one does. */
static void step_threads(struct job *job)
{
	struct writer writers[MAX_THREADS];
	size_t started;

	for (started = 0; started < job->amount && started < MAX_THREADS; started++) {
		struct writer *writer = &writers[started];

		*writer = (struct writer){ .job = job, .buffer = job->buffers[started] };
		if (pthread_create(&writer->thread, NULL, write_frames, writer) != 0)
			break;
	}
	if (started < job->amount)
		backend_fail(&job->backend, "cannot start a thread");
	for (size_t i = 0; i < started; i++)
		pthread_join(writers[i].thread, NULL);
	job->done += FRAMES_PER_THREAD;
}

static void verify_threads(struct job *job)
{
	for (size_t i = 0; i < job->buffer_count; i++)
		job_expect(job, job->buffers[i], job_data(job, job->done - 1), FRAME_1080P);
}

const struct workload workload_threads = {
	.prepare = prepare_threads,
	.step = step_threads,
	.verify = verify_threads,
};
