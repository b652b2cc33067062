/* SPDX-License-Identifier: MIT */
/* The time from a fence's signal on another thread to the callback in a sleeping event loop. */
#include <pthread.h>
#include <stdlib.h>
#include <sys/eventfd.h>
#include <time.h>
#include <unistd.h>

#include "bench.h"

#define SAMPLES_PER_ROUND 100
/* Long enough for the loop and the library's threads to fall asleep. */
#define SIGNAL_DELAY (300 * MICROSECOND)

struct probe {
	int fence;
	int status;
	int64_t signalled;
	int64_t reported;
	/* Holds the signalling thread, so that its exit is not part of the time. */
	pthread_barrier_t done;
};

static void *signal_later(void *argument)
{
	struct probe *probe = argument;

	nanosleep(&(struct timespec){ .tv_nsec = SIGNAL_DELAY }, NULL);
	probe->signalled = now();
	eventfd_write(probe->fence, 1);
	pthread_barrier_wait(&probe->done);
	return NULL;
}

static void on_mapped(int status, void *user_data)
{
	struct probe *probe = user_data;

	probe->reported = now();
	probe->status = status;
}

static void signal_and_await(struct backend *backend, struct probe *probe)
{
	pthread_t thread;

	pthread_barrier_init(&probe->done, NULL, 2);
	if (pthread_create(&thread, NULL, signal_later, probe) == 0) {
		library_await(backend, &probe->status);
		pthread_barrier_wait(&probe->done);
		pthread_join(thread, NULL);
	} else {
		backend_fail(backend, "cannot start a thread");
		gembuf_device_destroy(backend->device);
	}
	pthread_barrier_destroy(&probe->done);
}

static double take_sample(struct job *job)
{
	struct backend *backend = &job->backend;
	struct gembuf_buffer *buffer = job->readback;
	struct probe probe = { .fence = library_add_fence(backend, buffer),
			       .status = LIBRARY_PENDING };
	const uint8_t *data = job_data(job, job->done++);
	const void *range = NULL;

	if (probe.fence < 0)
		return 0;
	if (job->amount > 0)
		backend->ops->write(backend, buffer, 0, data, job->amount);
	if (library_call(backend, gembuf_buffer_map_async(buffer, GEMBUF_MAP_READ, 0, SMALL_SIZE,
							  on_mapped, &probe)))
		signal_and_await(backend, &probe);
	close(probe.fence);

	if (probe.reported < probe.signalled)
		backend_fail(backend, "a map did not wait for its fence");
	library_call(backend, gembuf_buffer_get_const_mapped_range(buffer, 0, SMALL_SIZE, &range));
	job_compare(job, range, data, job->amount);
	gembuf_buffer_unmap(buffer);
	return (double)(probe.reported - probe.signalled);
}

static bool measure_contestant(struct bench *bench, const struct row *row,
			       const struct contestant *contestant, double *samples, size_t count)
{
	struct job job = { .amount = row->amount };

	backend_open(&job.backend, contestant, &bench->settings->device);
	job.backend.event_loop = row->event_loop;
	if (!job.backend.failed)
		job_prepare(&job, SMALL_SIZE);
	for (size_t i = 0; i < count && !job.backend.failed; i++)
		samples[i] = take_sample(&job);
	if (!job.backend.failed)
		results_add(&bench->results, contestant->name, "time", UNIT_NANOSECONDS, samples,
			    count);
	job_release(&job);
	backend_close(&job.backend);
	return !job.backend.failed;
}

enum status measure_latency(struct bench *bench, const struct row *row)
{
	const size_t count = (size_t)bench->settings->rounds * SAMPLES_PER_ROUND;
	double *samples = calloc(count, sizeof(*samples));
	bool good = true;

	if (!samples)
		return fail_errno("allocate", "the samples");
	for (size_t i = 0; i < bench->contestant_count && good; i++) {
		if (bench->contestants[i]->kind & row->kinds)
			good = measure_contestant(bench, row, bench->contestants[i], samples,
						  count);
	}
	free(samples);
	return good ? STATUS_OK : STATUS_FAILED;
}
