/* SPDX-License-Identifier: MIT */
#include "exec/worker.h"

static void take_turn(struct gb_worker *worker, struct gb_run *run)
{
	gb_list_remove(&run->link);
	if (gb_run_step(worker->stream, run))
		worker->host.finished(worker->host.device, run);
	else
		gb_list_append(&worker->runs, &run->link);
}

static void *run_thread(void *argument)
{
	struct gb_worker *worker = argument;
	struct gb_stream *stream = worker->stream;

	gb_monitor_lock(stream->monitor);
	while (!stream->stopped || !gb_list_is_empty(&worker->runs)) {
		struct gb_run *run = GB_LIST_FIRST(&worker->runs, struct gb_run, link);

		if (!gb_worker_is_needed(worker)) {
			worker->asleep = true;
			gb_monitor_wait(stream->monitor, &worker->has_work, GB_NEVER);
			worker->asleep = false;
		} else if (run) {
			take_turn(worker, run);
		}
		if (stream->flush_wanted)
			gb_stream_flush(stream, GB_NEVER);
	}
	worker->host.stopped(worker->host.device);
	gb_monitor_unlock(stream->monitor);
	return NULL;
}

int gb_worker_start(struct gb_worker *worker, struct gb_stream *stream,
		    const struct gb_worker_host *host)
{
	int result;

	worker->stream = stream;
	worker->host = *host;
	gb_list_init(&worker->runs);
	gb_cond_init(&worker->has_work);

	result = gb_thread_start(&worker->thread, "gembuf-work", run_thread, worker);
	if (result < 0) {
		pthread_cond_destroy(&worker->has_work);
		worker->stream = NULL;
	}
	return result;
}

void gb_worker_join(struct gb_worker *worker)
{
	if (!worker->stream)
		return;

	pthread_join(worker->thread, NULL);
	pthread_cond_destroy(&worker->has_work);
}

void gb_worker_add(struct gb_worker *worker, struct gb_run *run)
{
	run->in_slices = true;
	gb_list_append(&worker->runs, &run->link);
}
