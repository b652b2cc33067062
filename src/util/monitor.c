/* SPDX-License-Identifier: MIT */
/*
 * The CPU may let the holder count the contenders before its release can be seen, and so miss one
 * that arrives in that instant. That one is still watching the lock when the store lands. No
 * architecture puts a number on how soon it must, so a contender's sleep also has a time limit.
 */
#include "util/monitor.h"

/* In nanoseconds. Most holders are done by then, and falling asleep would cost more. */
#define WATCH_TIME 3000
#define PATIENCE 50000
#define LONGEST_SLEEP (10 * GB_MILLISECOND)

void gb_monitor_init(struct gb_monitor *monitor)
{
	atomic_init(&monitor->held, false);
	atomic_init(&monitor->contenders, 0);
	monitor->sleepers = 0;
	pthread_mutex_init(&monitor->parking, NULL);
	monitor->overdue = 0;
	monitor->is_offered = false;
	gb_cond_init(&monitor->offered);
	gb_cond_init(&monitor->released);
	gb_cond_init(&monitor->changed);
}

void gb_monitor_finish(struct gb_monitor *monitor)
{
	pthread_cond_destroy(&monitor->changed);
	pthread_cond_destroy(&monitor->released);
	pthread_cond_destroy(&monitor->offered);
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

static bool await_offer(struct gb_monitor *monitor)
{
	bool is_ours;

	monitor->overdue++;
	gb_cond_wait(&monitor->offered, &monitor->parking, gb_deadline(LONGEST_SLEEP));
	monitor->overdue--;

	is_ours = monitor->is_offered;
	monitor->is_offered = false;
	return is_ours;
}

/* Returns whether it was handed the lock. */
static bool sleep_for_lock(struct gb_monitor *monitor, bool is_overdue)
{
	bool is_ours = false;

	pthread_mutex_lock(&monitor->parking);
	if (is_held(monitor) && is_overdue)
		is_ours = await_offer(monitor);
	else if (is_held(monitor))
		gb_cond_wait(&monitor->released, &monitor->parking, gb_deadline(LONGEST_SLEEP));
	pthread_mutex_unlock(&monitor->parking);
	return is_ours;
}

void gb_monitor_contend(struct gb_monitor *monitor)
{
	const int64_t overdue_at = gb_deadline(PATIENCE);

	atomic_fetch_add(&monitor->contenders, 1);
	while (!watch_and_take(monitor) && !sleep_for_lock(monitor, gb_now() >= overdue_at))
		continue;
	atomic_fetch_sub(&monitor->contenders, 1);
}

/* After a release, with the mutex. Returns the condition to signal. */
static pthread_cond_t *choose_successor(struct gb_monitor *monitor)
{
	/* Whoever has taken the lock meanwhile will come here too. */
	if (monitor->overdue == 0 || !gb_monitor_try(monitor))
		return &monitor->released;

	monitor->is_offered = true;
	return &monitor->offered;
}

bool gb_monitor_wait(struct gb_monitor *monitor, pthread_cond_t *condition, int64_t deadline)
{
	bool in_time;

	if (deadline == 0)
		return false;

	pthread_mutex_lock(&monitor->parking);
	if (gb_monitor_release(monitor))
		pthread_cond_signal(choose_successor(monitor));
	in_time = gb_cond_wait(condition, &monitor->parking, deadline);
	pthread_mutex_unlock(&monitor->parking);

	gb_monitor_lock(monitor);
	return in_time;
}

void gb_monitor_pass_on(struct gb_monitor *monitor)
{
	pthread_cond_t *condition;

	pthread_mutex_lock(&monitor->parking);
	condition = choose_successor(monitor);
	pthread_mutex_unlock(&monitor->parking);
	pthread_cond_signal(condition);
}

void gb_monitor_signal(struct gb_monitor *monitor, pthread_cond_t *condition)
{
	/* Whoever has decided to wait keeps the mutex until it does. */
	pthread_mutex_lock(&monitor->parking);
	pthread_mutex_unlock(&monitor->parking);
	pthread_cond_broadcast(condition);
}
