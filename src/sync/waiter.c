/* SPDX-License-Identifier: MIT */
#include "sync/waiter.h"

#include <errno.h>
#include <poll.h>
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

static int take_slot(struct gb_waiter *waiter, struct gb_watch *watch, bool overflows)
{
	const int result = waiter->first_free == GB_NO_SLOT ? add_slots(waiter) : 0;
	struct gb_watch_slot *slot;

	if (result < 0)
		return result;

	watch->slot = waiter->first_free;
	watch->running = true;
	slot = &waiter->slots[watch->slot];
	slot->watch = watch;
	slot->overflows = overflows;
	waiter->first_free = slot->next_free;
	return 0;
}

static void free_slot(struct gb_waiter *waiter, struct gb_watch *watch)
{
	struct gb_watch_slot *slot = &waiter->slots[watch->slot];

	watch->running = false;
	slot->watch = NULL;
	slot->token += GENERATION;
	if (slot->token < GENERATION)
		slot->token += GENERATION;
	slot->next_free = waiter->first_free;
	waiter->first_free = watch->slot;
}

static int start_directly(struct gb_waiter *waiter, struct gb_watch *watch)
{
	int result = take_slot(waiter, watch, false);

	if (result < 0)
		return result;

	result = waiter->ops->add(waiter, watch->slot);
	if (result < 0)
		free_slot(waiter, watch);
	else
		waiter->direct_count++;
	return result;
}

static void stop_directly(struct gb_waiter *waiter, struct gb_watch *watch)
{
	waiter->ops->remove(waiter, watch->slot);
	waiter->direct_count--;
	free_slot(waiter, watch);
}

static int open_overflow(struct gb_waiter *waiter)
{
	const int set = gb_poll_set_create();
	int result;

	if (set < 0)
		return set;

	waiter->overflow = (struct gb_watch){ .fd = set, .events = POLLIN };
	result = start_directly(waiter, &waiter->overflow);
	if (result < 0)
		gb_close(&waiter->overflow.fd);
	return result;
}

static void leave_overflow(struct gb_waiter *waiter)
{
	if (--waiter->overflow_count > 0)
		return;

	stop_directly(waiter, &waiter->overflow);
	gb_close(&waiter->overflow.fd);
}

static int start_in_overflow(struct gb_waiter *waiter, struct gb_watch *watch)
{
	int result = waiter->overflow_count == 0 ? open_overflow(waiter) : 0;

	if (result < 0)
		return result;

	waiter->overflow_count++;
	result = take_slot(waiter, watch, true);
	if (result == 0) {
		result = gb_poll_set_add(waiter->overflow.fd, watch->fd, watch->events,
					 waiter->slots[watch->slot].token);
		if (result < 0)
			free_slot(waiter, watch);
	}
	if (result < 0)
		leave_overflow(waiter);
	return result;
}

int gb_watch_start(struct gb_waiter *waiter, struct gb_watch *watch)
{
	if (waiter->direct_count < waiter->ops->capacity)
		return start_directly(waiter, watch);
	return start_in_overflow(waiter, watch);
}

void gb_watch_stop(struct gb_waiter *waiter, struct gb_watch *watch)
{
	if (!watch->running)
		return;

	if (waiter->slots[watch->slot].overflows) {
		gb_poll_set_remove(waiter->overflow.fd, watch->fd);
		free_slot(waiter, watch);
		leave_overflow(waiter);
	} else {
		stop_directly(waiter, watch);
	}
}

static bool is_transient(int error)
{
	return error == EINTR || error == EAGAIN || error == ENOMEM || error == ECANCELED;
}

/* NULL if the watch has stopped since. */
static struct gb_watch *find_watch(const struct gb_waiter *waiter, uint64_t token)
{
	const struct gb_watch_slot *slot;

	if (token < GENERATION)
		return NULL;

	slot = &waiter->slots[gb_token_slot(token)];
	return slot->token == token ? slot->watch : NULL;
}

static void fire(struct gb_waiter *waiter, struct gb_watch *watch)
{
	waiter->wakeups++;
	watch->fire(waiter->host.device, watch);
}

/* One batch. The set stays readable if there is more. */
static int fire_overflow(struct gb_waiter *waiter)
{
	struct gb_waiter_event events[GB_WAITER_EVENTS];
	const int count = gb_poll_set_wait(waiter->overflow.fd, 0, events);

	for (int i = 0; i < count; i++) {
		struct gb_watch *watch = find_watch(waiter, events[i].token);

		if (watch)
			fire(waiter, watch);
	}
	return count < 0 ? count : 0;
}

static int deliver(struct gb_waiter *waiter, const struct gb_waiter_event *event)
{
	struct gb_watch *watch = find_watch(waiter, event->token);

	if (waiter->ops->reaped)
		waiter->ops->reaped(waiter, event->token);
	if ((!watch && event->token != GB_WAKE_TOKEN) || is_transient(event->error))
		return 0;
	if (event->error)
		return gb_system_error(event->error, "%s cannot poll a descriptor",
				       waiter->ops->name);

	if (watch == &waiter->overflow)
		return fire_overflow(waiter);
	if (watch)
		fire(waiter, watch);
	else
		gb_eventfd_clear(waiter->wake_fd);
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
	gb_close(&waiter->overflow.fd);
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
	waiter->overflow.fd = -1;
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
