/* SPDX-License-Identifier: MIT */
/*
 * The CPU may let the holder count the contenders before its release can be seen, and so miss one
 * that arrives in that instant. That one is still watching the lock when the store lands. No
 * architecture puts a number on how soon it must, so a contender's sleep also has a time limit.
 */
#include "util/monitor.h"

/* In nanoseconds. Most holders are done by then, and falling asleep would cost more. */
#define WATCH_TIME 3000
#define LONGEST_SLEEP (10 * GB_MILLISECOND)

void gb_monitor_init(struct gb_monitor *monitor)
{
	atomic_init(&monitor->held, false);
	atomic_init(&monitor->contenders, 0);
	monitor->sleepers = 0;
	pthread_mutex_init(&monitor->parking, NULL);
	gb_cond_init(&monitor->released);
	gb_cond_init(&monitor->changed);
}

void gb_monitor_finish(struct gb_monitor *monitor)
{
	pthread_cond_destroy(&monitor->changed);
	pthread_cond_destroy(&monitor->released);
	pthread_mutex_destroy(&monitor->parking);
}

static bool is_held(struct gb_monitor *monitor)
{
	return atomic_load_explicit(&monitor->held, memory_order_relaxed);
}

static bool watch_and_take(struct gb_monitor *monitor)
{
	const int64_t deadline = gb_deadline(WATCH_TIME);

	do {
		if (!is_held(monitor) && gb_monitor_try(monitor))
			return true;
	} while (gb_now() < deadline);
	return false;
}

void gb_monitor_contend(struct gb_monitor *monitor)
{
	atomic_fetch_add(&monitor->contenders, 1);
	while (!watch_and_take(monitor)) {
		pthread_mutex_lock(&monitor->parking);
		if (is_held(monitor))
			gb_cond_wait(&monitor->released, &monitor->parking,
				     gb_deadline(LONGEST_SLEEP));
		pthread_mutex_unlock(&monitor->parking);
	}
	atomic_fetch_sub(&monitor->contenders, 1);
}

bool gb_monitor_wait(struct gb_monitor *monitor, pthread_cond_t *condition, int64_t deadline)
{
	bool in_time;

	if (deadline == 0)
		return false;

	pthread_mutex_lock(&monitor->parking);
	if (gb_monitor_release(monitor))
		pthread_cond_signal(&monitor->released);
	in_time = gb_cond_wait(condition, &monitor->parking, deadline);
	pthread_mutex_unlock(&monitor->parking);

	gb_monitor_lock(monitor);
	return in_time;
}

/* Whoever has decided to wait keeps the mutex until it does. */
static void let_waiters_settle(struct gb_monitor *monitor)
{
	pthread_mutex_lock(&monitor->parking);
	pthread_mutex_unlock(&monitor->parking);
}

void gb_monitor_pass_on(struct gb_monitor *monitor)
{
	let_waiters_settle(monitor);
	pthread_cond_signal(&monitor->released);
}

void gb_monitor_signal(struct gb_monitor *monitor, pthread_cond_t *condition)
{
	let_waiters_settle(monitor);
	pthread_cond_broadcast(condition);
}
