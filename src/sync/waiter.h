/* SPDX-License-Identifier: MIT */
/*
 * The waiter seam: one library thread that sleeps on descriptors. Callers'
 * threads never touch the ring, so their system calls are not interrupted and
 * a wait outlives the thread that asked for it.
 */
#ifndef GB_WAITER_H
#define GB_WAITER_H

#include <pthread.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "sync/poll-set.h"

#define GB_NO_SLOT UINT32_MAX
/* Tokens of watches are at least 2^32. */
#define GB_WAKE_TOKEN 0
#define GB_IGNORED_TOKEN 1

struct gembuf_device;
struct gb_waiter;

/* Fires, with the host's lock held, for as long as fd has the events and the watch runs. */
struct gb_watch {
	void (*fire)(struct gembuf_device *device, struct gb_watch *watch);
	int fd;
	short events;
	bool running;
	uint32_t slot;
};

struct gb_waiter_host {
	struct gembuf_device *device;
	void (*lock)(struct gembuf_device *device);
	void (*unlock)(struct gembuf_device *device);
	/* Waiting no longer works; the last error says why. */
	void (*fail)(struct gembuf_device *device);
};

/* Events name a slot and its generation, so a late one cannot reach a watch that has gone. */
struct gb_watch_slot {
	struct gb_watch *watch;
	uint64_t token;
	uint32_t next_free;
	bool overflows;
	/* For an implementation that applies changes later. */
	uint64_t armed_token;
	uint32_t next_changed;
	bool changed;
};

/* Only add() and remove() run on other threads. Only open() and wait() run without the lock. */
struct gb_waiter_ops {
	const char *name;
	uint32_t capacity; /* further watches overflow */
	int (*open)(struct gb_waiter *waiter);
	void (*close)(struct gb_waiter *waiter);
	int (*add)(struct gb_waiter *waiter, uint32_t slot);
	void (*remove)(struct gb_waiter *waiter, uint32_t slot);
	/* For one-shot polls, on the waiter's thread: before an event fires, and after the last. */
	void (*reaped)(struct gb_waiter *waiter, uint64_t token);
	void (*rearm)(struct gb_waiter *waiter);
	/* Returns the number of events, which may be 0. */
	int (*wait)(struct gb_waiter *waiter, struct gb_waiter_event events[GB_WAITER_EVENTS]);
};

struct gb_waiter {
	const struct gb_waiter_ops *ops;
	void *state; /* the implementation allocates it, and it outlives close() */
	struct gb_waiter_host host;
	pthread_t thread;
	int wake_fd;
	bool stopping;
	uint64_t wakeups;
	struct gb_watch_slot *slots;
	uint32_t slot_count;
	uint32_t first_free;
	uint32_t direct_count;
	/* Watches a poll set of the watches that overflow, for as long as there are any. */
	struct gb_watch overflow;
	uint32_t overflow_count;
};

extern const struct gb_waiter_ops gb_waiter_io_uring;
extern const struct gb_waiter_ops gb_waiter_epoll;

static inline uint32_t gb_token_slot(uint64_t token)
{
	return (uint32_t)token;
}

/* These two are called without the lock. */
int gb_waiter_open(const struct gb_waiter_ops *ops, const struct gb_waiter_host *host,
		   struct gb_waiter **out);
void gb_waiter_close(struct gb_waiter *waiter);

/* These need the lock. The descriptor must stay open until the watch has stopped. */
int gb_watch_start(struct gb_waiter *waiter, struct gb_watch *watch);
void gb_watch_stop(struct gb_waiter *waiter, struct gb_watch *watch);

#endif
