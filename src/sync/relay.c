/* SPDX-License-Identifier: MIT */
#include "sync/relay.h"

static void relay_one(const struct gb_relay *relay, uint64_t serial, bool by_point)
{
	/* A failed wait is reported too: whoever wakes asks the engine and learns of it. */
	const bool done = relay->engine->ops->wait(relay->engine, serial, GB_NEVER) == 0;
	const bool signalled = done && relay->timeline.handle &&
			       gb_syncobj_signal(&relay->timeline, serial) == 0;

	if (!signalled || !by_point)
		gb_eventfd_signal(relay->event_fd);
}

static void *run_thread(void *argument)
{
	struct gb_relay *relay = argument;

	pthread_mutex_lock(&relay->lock);
	while (!relay->stopping) {
		uint64_t serial;
		bool by_point;

		if (relay->relayed >= relay->wanted) {
			pthread_cond_wait(&relay->has_work, &relay->lock);
			continue;
		}

		serial = ++relay->relayed;
		by_point = serial > relay->last_without_point;
		pthread_mutex_unlock(&relay->lock);
		relay_one(relay, serial, by_point);
		pthread_mutex_lock(&relay->lock);
	}
	pthread_mutex_unlock(&relay->lock);
	return NULL;
}

static void release(struct gb_relay *relay)
{
	pthread_cond_destroy(&relay->has_work);
	pthread_mutex_destroy(&relay->lock);
	relay->engine = NULL;
}

int gb_relay_start(struct gb_relay *relay, struct gb_engine *engine, struct gb_syncobj timeline,
		   int event_fd)
{
	int result;

	*relay = (struct gb_relay){ .engine = engine, .timeline = timeline, .event_fd = event_fd };
	pthread_mutex_init(&relay->lock, NULL);
	gb_cond_init(&relay->has_work);

	result = gb_thread_start(&relay->thread, "gembuf-relay", run_thread, relay);
	if (result < 0)
		release(relay);
	return result;
}

void gb_relay_stop(struct gb_relay *relay)
{
	if (!relay->engine)
		return;

	pthread_mutex_lock(&relay->lock);
	relay->stopping = true;
	pthread_cond_signal(&relay->has_work);
	pthread_mutex_unlock(&relay->lock);
	pthread_join(relay->thread, NULL);
	release(relay);
}

void gb_relay_request(struct gb_relay *relay, uint64_t completed, uint64_t serial, bool by_point)
{
	pthread_mutex_lock(&relay->lock);
	relay->relayed = gb_max(relay->relayed, completed);
	relay->wanted = gb_max(relay->wanted, serial);
	if (!by_point)
		relay->last_without_point = relay->wanted;
	pthread_mutex_unlock(&relay->lock);
	pthread_cond_signal(&relay->has_work);
}
