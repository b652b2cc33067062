/* SPDX-License-Identifier: MIT */
/* A lock, and a way to sleep until something that it guards has changed. */
#ifndef GB_MONITOR_H
#define GB_MONITOR_H

#include "util/util.h"

struct gb_monitor {
	pthread_mutex_t mutex;
	pthread_cond_t changed;
	unsigned int sleepers;
};

static inline void gb_monitor_init(struct gb_monitor *monitor)
{
	pthread_mutex_init(&monitor->mutex, NULL);
	gb_cond_init(&monitor->changed);
	monitor->sleepers = 0;
}

static inline void gb_monitor_finish(struct gb_monitor *monitor)
{
	pthread_cond_destroy(&monitor->changed);
	pthread_mutex_destroy(&monitor->mutex);
}

static inline void gb_monitor_lock(struct gb_monitor *monitor)
{
	pthread_mutex_lock(&monitor->mutex);
}

static inline void gb_monitor_unlock(struct gb_monitor *monitor)
{
	pthread_mutex_unlock(&monitor->mutex);
}

/* Unlocks until gb_monitor_wake(). False once the deadline has passed. */
static inline bool gb_monitor_sleep(struct gb_monitor *monitor, int64_t deadline)
{
	bool in_time;

	monitor->sleepers++;
	in_time = gb_cond_wait(&monitor->changed, &monitor->mutex, deadline);
	monitor->sleepers--;
	return in_time;
}

static inline void gb_monitor_wake(struct gb_monitor *monitor)
{
	if (monitor->sleepers > 0)
		pthread_cond_broadcast(&monitor->changed);
}

#endif
