/* SPDX-License-Identifier: MIT */
/*
 * A lock, and a way to sleep until something that it guards has changed.
 *
 * A pthread mutex's two atomic exchanges would be half of the time of a small call. This lock
 * needs one, since it is released by a plain store. Unlike a mutex it is still read after that, so
 * it must outlive every call on it, not only the last holder.
 *
 * Any thread may take it while it is free. A thread that calls in a loop would so keep it for ever,
 * so one that has waited too long is handed the lock, held, at the next release.
 */
#ifndef GB_MONITOR_H
#define GB_MONITOR_H

#include <stdatomic.h>

#include "util/util.h"

struct gb_monitor {
	atomic_bool held;
	atomic_uint contenders;
	unsigned int sleepers;
	/* Every wait on a condition goes through this mutex, which guards only the next two. */
	pthread_mutex_t parking;
	unsigned int overdue; /* contenders that wait to be handed the lock */
	bool is_offered; /* it is held for one of them */
	pthread_cond_t offered;
	pthread_cond_t released;
	pthread_cond_t changed;
};

void gb_monitor_init(struct gb_monitor *monitor);
void gb_monitor_finish(struct gb_monitor *monitor);

/* The slow halves of locking and unlocking. */
void gb_monitor_contend(struct gb_monitor *monitor);
void gb_monitor_pass_on(struct gb_monitor *monitor);

/* Unlocks until the condition is signalled. False once the deadline has passed. */
bool gb_monitor_wait(struct gb_monitor *monitor, pthread_cond_t *condition, int64_t deadline);
/* Wakes all who wait for the condition. */
void gb_monitor_signal(struct gb_monitor *monitor, pthread_cond_t *condition);

static inline bool gb_monitor_try(struct gb_monitor *monitor)
{
	return !atomic_exchange_explicit(&monitor->held, true, memory_order_acquire);
}

static inline void gb_monitor_lock(struct gb_monitor *monitor)
{
	if (!gb_monitor_try(monitor))
		gb_monitor_contend(monitor);
}

/* Whether some thread may be asleep for want of the lock. */
static inline bool gb_monitor_release(struct gb_monitor *monitor)
{
	atomic_store_explicit(&monitor->held, false, memory_order_release);
	atomic_signal_fence(memory_order_seq_cst);
	return atomic_load_explicit(&monitor->contenders, memory_order_relaxed) > 0;
}

static inline void gb_monitor_unlock(struct gb_monitor *monitor)
{
	if (gb_monitor_release(monitor))
		gb_monitor_pass_on(monitor);
}

/* Unlocks until gb_monitor_wake(). False once the deadline has passed. */
static inline bool gb_monitor_sleep(struct gb_monitor *monitor, int64_t deadline)
{
	bool in_time;

	monitor->sleepers++;
	in_time = gb_monitor_wait(monitor, &monitor->changed, deadline);
	monitor->sleepers--;
	return in_time;
}

static inline void gb_monitor_wake(struct gb_monitor *monitor)
{
	if (monitor->sleepers > 0)
		gb_monitor_signal(monitor, &monitor->changed);
}

#endif
