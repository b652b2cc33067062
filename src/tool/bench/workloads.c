/* SPDX-License-Identifier: MIT */
/* The workloads that any implementation of WebGPU can run. */
#include "workloads.h"

#define WRITES_PER_STEP 1024
#define UNIFORMS_PER_FRAME 1000
#define SMALL_TRIPS_PER_STEP 32
#define MAPS_PER_STEP 256
#define BUFFERS_PER_STEP 500

static void prepare_buffers(struct job *job)
{
	job_prepare(job, job->amount);
}

/*
 * Where write number n goes. Each stage is one-to-one, so every slot is written
 * once in each pass, in an order that no prefetcher follows. The size of the
 * buffer is a power of two.
 */
static size_t scattered_offset(const struct job *job, uint64_t n)
{
	const size_t mask = job->amount / SMALL_SIZE - 1;
	size_t slot = ((size_t)n * 40503) & mask;

	slot ^= slot >> 7;
	return ((slot * 11213) & mask) * SMALL_SIZE;
}

static void write_scattered(struct job *job, uint64_t count)
{
	struct backend *backend = &job->backend;
	const uint64_t end = job->done + count;

	for (uint64_t n = job->done; n < end; n++)
		backend->ops->write(backend, job->target, scattered_offset(job, n),
				    job_data(job, n), SMALL_SIZE);
	job->done = end;
}

static void step_write(struct job *job)
{
	write_scattered(job, WRITES_PER_STEP);
}

static void verify_write(struct job *job)
{
	struct backend *backend = &job->backend;
	const uint64_t slots = job->amount / SMALL_SIZE;

	backend->ops->copy(backend, job->target, 0, job->readback, job->amount);
	const uint8_t *bytes = backend->ops->map(backend, job->readback, job->amount);
	if (!bytes)
		return;
	for (uint64_t n = job->done > slots ? job->done - slots : 0; n < job->done; n++)
		job_compare(job, bytes + scattered_offset(job, n), job_data(job, n), SMALL_SIZE);
	backend->ops->unmap(backend, job->readback);
}

const struct workload workload_write = {
	.prepare = prepare_buffers,
	.step = step_write,
	.verify = verify_write,
};

static void step_write_submit(struct job *job)
{
	struct backend *backend = &job->backend;

	step_write(job);
	backend->ops->copy(backend, job->target, scattered_offset(job, job->done - 1),
			   job->readback, SMALL_SIZE);
}

/* The readback buffer must hold the bytes of the last operation. */
static void verify_readback(struct job *job, size_t size)
{
	struct backend *backend = &job->backend;

	job_compare(job, backend->ops->map(backend, job->readback, size),
		    job_data(job, job->done - 1), size);
	backend->ops->unmap(backend, job->readback);
}

static void verify_write_submit(struct job *job)
{
	verify_readback(job, SMALL_SIZE);
	verify_write(job);
}

const struct workload workload_write_submit = {
	.prepare = prepare_buffers,
	.step = step_write_submit,
	.verify = verify_write_submit,
};

static void prepare_uniforms(struct job *job)
{
	struct backend *backend = &job->backend;

	prepare_buffers(job);
	if (backend->failed)
		return;
	backend->ops->release(backend, job->target);
	job->target = backend->ops->create(backend, job->amount, USAGE_COPY | GEMBUF_USAGE_UNIFORM);
}

static void step_uniforms(struct job *job)
{
	write_scattered(job, UNIFORMS_PER_FRAME);
	job->backend.ops->end_frame(&job->backend, job->target);
}

const struct workload workload_uniforms = {
	.prepare = prepare_uniforms,
	.step = step_uniforms,
	.verify = verify_write,
};

static void step_upload(struct job *job)
{
	struct backend *backend = &job->backend;

	backend->ops->write(backend, job->target, 0, job_data(job, job->done++), job->amount);
	backend->ops->finish(backend);
}

static void verify_upload(struct job *job)
{
	job_expect(job, job->target, job_data(job, job->done - 1), job->amount);
}

const struct workload workload_upload = {
	.prepare = prepare_buffers,
	.step = step_upload,
	.verify = verify_upload,
};

static void step_round_trip(struct job *job)
{
	const int trips = job->amount > SMALL_SIZE ? 1 : SMALL_TRIPS_PER_STEP;

	for (int i = 0; i < trips; i++)
		job_round_trip(job, job->target, job->amount);
}

static void verify_round_trip(struct job *job)
{
	verify_readback(job, job->amount);
}

const struct workload workload_round_trip = {
	.prepare = prepare_buffers,
	.step = step_round_trip,
	.verify = verify_round_trip,
};

static void prepare_map(struct job *job)
{
	struct backend *backend = &job->backend;

	prepare_buffers(job);
	if (!backend->failed)
		backend->ops->write(backend, job->readback, 0, job->pattern, job->amount);
}

static void step_map(struct job *job)
{
	struct backend *backend = &job->backend;

	for (int i = 0; i < MAPS_PER_STEP; i++) {
		backend->ops->map(backend, job->readback, job->amount);
		backend->ops->unmap(backend, job->readback);
	}
	job->done += MAPS_PER_STEP;
}

static void verify_map(struct job *job)
{
	struct backend *backend = &job->backend;

	job_compare(job, backend->ops->map(backend, job->readback, job->amount), job->pattern,
		    job->amount);
	backend->ops->unmap(backend, job->readback);
}

const struct workload workload_map = {
	.prepare = prepare_map,
	.step = step_map,
	.verify = verify_map,
};

static void prepare_create(struct job *job)
{
	prepare_buffers(job);
	job_reserve(job, BUFFERS_PER_STEP);
}

/* A step releases the batch before it, which leaves the last one for checking. */
static void step_create(struct job *job)
{
	struct backend *backend = &job->backend;
	const uint32_t usage = GEMBUF_USAGE_VERTEX | GEMBUF_USAGE_COPY_SRC;

	for (size_t i = 0; i < BUFFERS_PER_STEP && job->buffers[i]; i++) {
		backend->ops->release(backend, job->buffers[i]);
		job->buffers[i] = NULL;
	}
	/* Lets an implementation that frees lazily reuse the memory. */
	backend->ops->finish(backend);
	for (size_t i = 0; i < BUFFERS_PER_STEP && !backend->failed; i++)
		job->buffers[i] = backend->ops->create_filled(backend, job->amount, usage,
							      job_data(job, job->done++));
}

static void verify_create(struct job *job)
{
	const uint64_t first = job->done - BUFFERS_PER_STEP;

	for (size_t i = 0; i < BUFFERS_PER_STEP; i++)
		job_expect(job, job->buffers[i], job_data(job, first + i), job->amount);
}

const struct workload workload_create = {
	.prepare = prepare_create,
	.step = step_create,
	.verify = verify_create,
};
