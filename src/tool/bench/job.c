/* SPDX-License-Identifier: MIT */
/* What the workloads have in common. */
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "workloads.h"

/* More than job_data() ever adds. */
#define PATTERN_SLACK 4096

void job_prepare(struct job *job, size_t size)
{
	struct backend *backend = &job->backend;

	job->pattern = backend_allocate(backend, size + PATTERN_SLACK, (size_t)getpagesize());
	if (job->pattern)
		fill_pattern(job->pattern, size + PATTERN_SLACK, 1);
	job->target = backend->ops->create(backend, size, USAGE_COPY);
	job->readback = backend->ops->create(backend, size, USAGE_READ);
}

void job_reserve(struct job *job, size_t count)
{
	job->buffers = calloc(count, sizeof(*job->buffers));
	if (job->buffers)
		job->buffer_count = count;
	else
		backend_fail(&job->backend, "out of memory");
}

void *job_make_state(struct job *job, size_t size)
{
	job->state = calloc(1, size);
	if (!job->state)
		backend_fail(&job->backend, "out of memory");
	return job->state;
}

static void release(struct backend *backend, void *buffer)
{
	if (buffer)
		backend->ops->release(backend, buffer);
}

void job_release(struct job *job)
{
	if (job->state)
		job->workload->release(job);
	free(job->state);
	for (size_t i = 0; i < job->buffer_count; i++)
		release(&job->backend, job->buffers[i]);
	release(&job->backend, job->target);
	release(&job->backend, job->readback);
	free(job->buffers);
	free(job->pattern);
}

void job_compare(struct job *job, const void *actual, const void *expected, size_t size)
{
	if (!actual || memcmp(actual, expected, size) != 0)
		backend_fail(&job->backend, "the bytes that came back are wrong");
}

void job_expect(struct job *job, void *buffer, const void *expected, size_t size)
{
	struct backend *backend = &job->backend;

	backend->ops->copy(backend, buffer, 0, job->readback, size);
	job_compare(job, backend->ops->map(backend, job->readback, size), expected, size);
	backend->ops->unmap(backend, job->readback);
}

void job_round_trip(struct job *job, void *buffer, size_t size)
{
	struct backend *backend = &job->backend;
	const uint8_t *data = job_data(job, job->done++);

	backend->ops->write(backend, buffer, 0, data, size);
	backend->ops->copy(backend, buffer, 0, job->readback, size);
	job_compare(job, backend->ops->map(backend, job->readback, size), data, SMALL_SIZE);
	backend->ops->unmap(backend, job->readback);
}
