/* SPDX-License-Identifier: MIT */
/* How long one thread waits for a small buffer of its own, while another works on large ones. */
#include <pthread.h>
#include <stdlib.h>
#include <sys/eventfd.h>
#include <time.h>
#include <unistd.h>

#include "bench.h"

#define SAMPLES_PER_ROUND 100
#define PROBE_PERIOD (500 * MICROSECOND)
/* These fit the half of the parking budget that one buffer may take. */
#define PARKED_WRITES 24576
#define PARKED_SIZE ((size_t)4096)

struct load {
	struct job *job;
	uint8_t *data; /* zeros, and the pattern in the last SMALL_SIZE bytes */
	void *buffers[2];
	void (*work)(struct load *load);
	atomic_bool stopping;
};

static void await_work(struct backend *backend)
{
	library_call(backend, gembuf_queue_wait_idle(gembuf_device_get_queue(backend->device), -1));
}

/* A write, many small writes that a fence lets go at once, and a copy. */
static void move_bytes(struct load *load)
{
	struct backend *backend = &load->job->backend;
	const size_t size = load->job->amount;

	backend->ops->write(backend, load->buffers[0], 0, load->data, size);

	const int fence = library_add_fence(backend, load->buffers[0]);
	if (fence < 0)
		return;
	for (size_t i = 0; i < PARKED_WRITES; i++)
		backend->ops->write(backend, load->buffers[0], i * PARKED_SIZE, load->data,
				    PARKED_SIZE);
	eventfd_write(fence, 1);
	close(fence);

	backend->ops->copy(backend, load->buffers[0], 0, load->buffers[1], size);
	await_work(backend);
}

static void zero_bytes(struct load *load)
{
	struct backend *backend = &load->job->backend;

	library_call(backend, gembuf_queue_clear_buffer(gembuf_device_get_queue(backend->device),
							load->buffers[1], 0, GEMBUF_WHOLE_SIZE));
	await_work(backend);
}

/* Only pages that have been written cost anything to free. */
static void free_bytes(struct load *load)
{
	struct backend *backend = &load->job->backend;
	const size_t size = load->job->amount;

	gembuf_buffer_unref(load->buffers[1]);
	load->buffers[1] = backend->ops->create(backend, size, USAGE_COPY);
	backend->ops->write(backend, load->buffers[1], 0, load->data, size);
	await_work(backend);
}

static const struct phase {
	const char *name;
	void (*work)(struct load *load);
	bool leaves_zeros;
} phases[] = {
	{ "move", move_bytes, false },
	{ "zero", zero_bytes, true },
	{ "free", free_bytes, false },
};

static void *run_load(void *argument)
{
	struct load *load = argument;

	do
		load->work(load);
	while (!load->stopping && !load->job->backend.failed);
	return NULL;
}

static int64_t probe(struct job *job)
{
	struct backend *backend = &job->backend;
	const int64_t start = now();

	backend->ops->map(backend, job->readback, SMALL_SIZE);
	backend->ops->unmap(backend, job->readback);

	const int fence = library_add_fence(backend, job->readback);
	if (fence >= 0) {
		eventfd_write(fence, 1);
		library_await_idle(backend, job->readback);
		close(fence);
	}
	return now() - start;
}

/*
 * A stall also delays the probes that were due during it. They count with what they would have
 * waited, or a stall of any length would be one sample among thousands.
 */
static void take_samples(struct job *job, double *samples, size_t count)
{
	size_t taken = 0;

	while (taken < count && !job->backend.failed) {
		nanosleep(&(struct timespec){ .tv_nsec = PROBE_PERIOD }, NULL);
		for (int64_t wait = probe(job); wait > 0 && taken < count; wait -= PROBE_PERIOD)
			samples[taken++] = (double)wait;
	}
}

static void verify_phase(const struct load *load, const struct phase *phase)
{
	struct job *job = load->job;
	struct backend *backend = &job->backend;

	backend->ops->copy(backend, load->buffers[1], job->amount - SMALL_SIZE, job->readback,
			   SMALL_SIZE);
	job_compare(job, backend->ops->map(backend, job->readback, SMALL_SIZE),
		    phase->leaves_zeros ? load->data : job->pattern, SMALL_SIZE);
	backend->ops->unmap(backend, job->readback);
}

static void run_phase(struct load *load, const struct phase *phase, double *samples, size_t count)
{
	pthread_t thread;

	load->work = phase->work;
	load->stopping = false;
	if (pthread_create(&thread, NULL, run_load, load) != 0) {
		backend_fail(&load->job->backend, "cannot start a thread");
		return;
	}
	take_samples(load->job, samples, count);
	load->stopping = true;
	pthread_join(thread, NULL);
	if (!load->job->backend.failed)
		verify_phase(load, phase);
}

static void prepare_load(struct load *load)
{
	struct job *job = load->job;
	struct backend *backend = &job->backend;
	const uint64_t memory = (uint64_t)sysconf(_SC_PHYS_PAGES) * (uint64_t)getpagesize();

	if (memory < 8 * (uint64_t)job->amount) {
		backend_skip(backend, "this machine has too little memory");
		return;
	}
	job_prepare(job, SMALL_SIZE);
	for (size_t i = 0; i < ARRAY_SIZE(load->buffers); i++)
		load->buffers[i] = backend->ops->create(backend, job->amount, USAGE_COPY);
	load->data = calloc(1, job->amount);
	if (!load->data)
		backend_fail(backend, "out of memory");
	else if (job->pattern)
		memcpy(load->data + job->amount - SMALL_SIZE, job->pattern, SMALL_SIZE);
}

static void measure_contestant(struct bench *bench, struct job *job, double *samples, size_t count)
{
	struct load load = { .job = job };

	prepare_load(&load);
	for (size_t i = 0; i < ARRAY_SIZE(phases) && !job->backend.failed; i++) {
		run_phase(&load, &phases[i], samples, count);
		if (!job->backend.failed)
			results_add(&bench->results, job->backend.contestant->name, phases[i].name,
				    UNIT_NANOSECONDS, samples, count);
	}
	for (size_t i = 0; i < ARRAY_SIZE(load.buffers); i++)
		gembuf_buffer_unref(load.buffers[i]);
	free(load.data);
}

enum status measure_neighbour(struct bench *bench, const struct row *row)
{
	const size_t count = (size_t)bench->settings->rounds * SAMPLES_PER_ROUND;
	double *samples = calloc(count, sizeof(*samples));
	enum status status = STATUS_OK;

	if (!samples)
		return fail_errno("allocate", "the samples");
	for (size_t i = 0; i < bench->contestant_count && status == STATUS_OK; i++) {
		struct job job = { .amount = row->amount };

		if (!(bench->contestants[i]->kind & row->kinds))
			continue;
		backend_open(&job.backend, bench->contestants[i], &bench->settings->device);
		job.backend.event_loop = row->event_loop;
		if (!job.backend.failed)
			measure_contestant(bench, &job, samples, count);
		if (job.backend.failed)
			status = bench_stop_row(bench, &job);
		job_release(&job);
		backend_close(&job.backend);
	}
	free(samples);
	return status;
}
