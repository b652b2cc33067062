/* SPDX-License-Identifier: MIT */
#include "memory/reaper.h"

/* Freeing this much takes about as long as a slice of a copy. */
#define MAX_SWEPT_SIZE (16 * GB_MIB)

static void dispose_all(struct gb_monitor *monitor, struct gb_list *list)
{
	struct gb_list own;
	struct gb_trash *trash;

	gb_list_move_all(&own, list);
	gb_monitor_unlock(monitor);
	while ((trash = GB_LIST_FIRST(&own, struct gb_trash, link))) {
		gb_list_remove(&trash->link);
		trash->dispose(trash);
	}
	gb_monitor_lock(monitor);
}

static void *run_thread(void *argument)
{
	struct gb_reaper *reaper = argument;

	gb_monitor_lock(reaper->monitor);
	while (reaper->running || !gb_list_is_empty(&reaper->delegated)) {
		const uint64_t size = reaper->delegated_size;

		if (gb_list_is_empty(&reaper->delegated)) {
			gb_monitor_wait(reaper->monitor, &reaper->has_work, GB_NEVER);
			continue;
		}
		dispose_all(reaper->monitor, &reaper->delegated);
		reaper->disposed_size = size;
		gb_monitor_wake(reaper->monitor);
	}
	gb_monitor_unlock(reaper->monitor);
	return NULL;
}

void gb_reaper_init(struct gb_reaper *reaper, struct gb_monitor *monitor)
{
	*reaper = (struct gb_reaper){ .monitor = monitor };
	gb_list_init(&reaper->fresh);
	gb_list_init(&reaper->delegated);
	gb_cond_init(&reaper->has_work);
}

int gb_reaper_start(struct gb_reaper *reaper)
{
	int result;

	reaper->running = true;
	result = gb_thread_start(&reaper->thread, "gembuf-free", run_thread, reaper);
	if (result < 0)
		reaper->running = false;
	return result;
}

void gb_reaper_finish(struct gb_reaper *reaper)
{
	const bool has_thread = reaper->running;

	gb_monitor_lock(reaper->monitor);
	reaper->running = false;
	gb_monitor_signal(reaper->monitor, &reaper->has_work);
	dispose_all(reaper->monitor, &reaper->fresh);
	gb_monitor_unlock(reaper->monitor);
	if (has_thread)
		pthread_join(reaper->thread, NULL);
	pthread_cond_destroy(&reaper->has_work);
}

void gb_reaper_discard(struct gb_reaper *reaper, struct gb_trash *trash, uint64_t size,
		       void (*dispose)(struct gb_trash *trash))
{
	trash->dispose = dispose;
	gb_list_append(&reaper->fresh, &trash->link);
	reaper->fresh_size += size;
}

void gb_reaper_delegate(struct gb_reaper *reaper)
{
	if (reaper->fresh_size == 0 || !reaper->running)
		return;

	gb_list_append_all(&reaper->delegated, &reaper->fresh);
	reaper->delegated_size += reaper->fresh_size;
	reaper->fresh_size = 0;
	gb_monitor_signal(reaper->monitor, &reaper->has_work);
}

void gb_reaper_sweep(struct gb_reaper *reaper)
{
	if (reaper->fresh_size > MAX_SWEPT_SIZE)
		gb_reaper_delegate(reaper);
	if (reaper->fresh_size == 0)
		return;

	reaper->fresh_size = 0;
	dispose_all(reaper->monitor, &reaper->fresh);
}

void gb_reaper_catch_up(struct gb_reaper *reaper, uint64_t size, int64_t deadline)
{
	uint64_t total;

	gb_reaper_sweep(reaper);
	total = reaper->delegated_size;
	while (reaper->disposed_size + size < total && gb_monitor_sleep(reaper->monitor, deadline))
		continue;
}
