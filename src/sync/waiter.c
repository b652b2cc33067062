/* SPDX-License-Identifier: MIT */
#include "sync/waiter.h"

#include <errno.h>
#include <semaphore.h>
#include <stdlib.h>

#include "util/error.h"
#include "util/util.h"

#define FIRST_SLOT_COUNT 16
#define GENERATION (UINT64_C(1) << 32)

struct start_up {
	struct gb_waiter *waiter;
	sem_t done;
	int result;
	char message[GB_MESSAGE_SIZE];
};

static int add_slots(struct gb_waiter *waiter)
{
	const uint32_t count = waiter->slot_count ? 2 * waiter->slot_count : FIRST_SLOT_COUNT;
	struct gb_watch_slot *slots = realloc(waiter->slots, count * sizeof(*slots));

	if (!slots)
		return gb_error(ENOMEM, "out of memory for %u waits", count);

	for (uint32_t i = waiter->slot_count; i < count; i++) {
		slots[i] = (struct gb_watch_slot){
			.token = GENERATION + i,
			.next_free = waiter->first_free,
		};
		waiter->first_free = i;
	}
	waiter->slots = slots;
	waiter->slot_count = count;
	return 0;
}

int gb_watch_start(struct gb_waiter *waiter, struct gb_watch *watch)
{
	struct gb_watch_slot *slot;
	int result = waiter->first_free == GB_NO_SLOT ? add_slots(waiter) : 0;

	if (result < 0)
		return result;

	watch->slot = waiter->first_free;
	slot = &waiter->slots[watch->slot];
	slot->watch = watch;
	result = waiter->ops->add(waiter, watch->slot);
	if (result < 0) {
		slot->watch = NULL;
		return result;
	}

	waiter->first_free = slot->next_free;
	watch->running = true;
	return 0;
}

void gb_watch_stop(struct gb_waiter *waiter, struct gb_watch *watch)
{
	struct gb_watch_slot *slot;

	if (!watch->running)
		return;

	waiter->ops->remove(waiter, watch->slot);
	watch->running = false;

	slot = &waiter->slots[watch->slot];
	slot->watch = NULL;
	slot->token += GENERATION;
	if (slot->token < GENERATION)
		slot->token += GENERATION;
	slot->next_free = waiter->first_free;
	waiter->first_free = watch->slot;
}

static bool is_transient(int error)
{
	return error == EINTR || error == EAGAIN || error == ENOMEM || error == ECANCELED;
}

static int deliver(struct gb_waiter *waiter, const struct gb_waiter_event *event)
{
	struct gb_watch *watch = NULL;

	if (waiter->ops->reaped)
		waiter->ops->reaped(waiter, event->token);
	if (event->token >= GENERATION) {
		const struct gb_watch_slot *slot = &waiter->slots[gb_token_slot(event->token)];

		watch = slot->token == event->token ? slot->watch : NULL;
	}
	if ((!watch && event->token != GB_WAKE_TOKEN) || is_transient(event->error))
		return 0;
	if (event->error)
		return gb_system_error(event->error, "%s cannot poll a descriptor",
				       waiter->ops->name);

	if (watch) {
		waiter->wakeups++;
		watch->fire(waiter->host.device, watch);
	} else {
		gb_eventfd_clear(waiter->wake_fd);
	}
	return 0;
}

/* False when the thread should end. */
static bool serve(struct gb_waiter *waiter)
{
	const struct gb_waiter_host *host = &waiter->host;
	struct gb_waiter_event events[GB_WAITER_EVENTS];
	const int count = waiter->ops->wait(waiter, events);
	int result = count;
	bool goes_on;

	host->lock(host->device);
	for (int i = 0; i < count && result >= 0; i++)
		result = deliver(waiter, &events[i]);

	goes_on = result >= 0 && !waiter->stopping;
	if (result < 0)
		host->fail(host->device);
	if (goes_on && waiter->ops->rearm)
		waiter->ops->rearm(waiter);
	host->unlock(host->device);
	return goes_on;
}

static void *run_thread(void *argument)
{
	struct start_up *start_up = argument;
	struct gb_waiter *waiter = start_up->waiter;
	const int result = waiter->ops->open(waiter);

	start_up->result = result;
	gb_format_text(start_up->message, sizeof(start_up->message), "%s", gembuf_last_error());
	sem_post(&start_up->done);
	if (result < 0)
		return NULL;

	while (serve(waiter))
		continue;

	/* After a failure, other threads may still be stopping their watches. */
	waiter->host.lock(waiter->host.device);
	waiter->ops->close(waiter);
	waiter->host.unlock(waiter->host.device);
	return NULL;
}

static int start_thread(struct gb_waiter *waiter)
{
	struct start_up start_up = { .waiter = waiter };
	int result;

	sem_init(&start_up.done, 0, 0);
	result = gb_thread_start(&waiter->thread, "gembuf-wait", run_thread, &start_up);
	while (result == 0 && sem_wait(&start_up.done) < 0)
		continue;

	if (result == 0 && start_up.result < 0) {
		pthread_join(waiter->thread, NULL);
		gb_set_error("%s", start_up.message);
		result = start_up.result;
	}
	sem_destroy(&start_up.done);
	return result;
}

static void free_waiter(struct gb_waiter *waiter)
{
	gb_close(&waiter->wake_fd);
	free(waiter->state);
	free(waiter->slots);
	free(waiter);
}

int gb_waiter_open(const struct gb_waiter_ops *ops, const struct gb_waiter_host *host,
		   struct gb_waiter **out)
{
	struct gb_waiter *waiter = calloc(1, sizeof(*waiter));
	int result;

	if (!waiter)
		return gb_error(ENOMEM, "out of memory for a waiter");

	waiter->ops = ops;
	waiter->host = *host;
	waiter->first_free = GB_NO_SLOT;
	waiter->wake_fd = gb_eventfd_create();
	result = waiter->wake_fd < 0 ? waiter->wake_fd : start_thread(waiter);
	if (result < 0) {
		free_waiter(waiter);
		return result;
	}
	*out = waiter;
	return 0;
}

void gb_waiter_close(struct gb_waiter *waiter)
{
	if (!waiter)
		return;

	waiter->host.lock(waiter->host.device);
	waiter->stopping = true;
	gb_eventfd_signal(waiter->wake_fd);
	waiter->host.unlock(waiter->host.device);
	pthread_join(waiter->thread, NULL);
	free_waiter(waiter);
}
