/* SPDX-License-Identifier: MIT */
/* The library's lock, with more threads than most machines have cores. */
#include "util/monitor.h"

#include <sched.h>

#include "harness.h"

#define THREADS 6

struct game {
	struct gb_monitor monitor;
	size_t rounds;
	size_t players;
	size_t count;
};

static struct game *play(void *(*player)(void *), size_t rounds)
{
	struct game *game = test_alloc(sizeof(*game));
	pthread_t threads[THREADS];

	game->rounds = rounds;
	gb_monitor_init(&game->monitor);
	for (size_t i = 0; i < THREADS; i++)
		expect_eq(pthread_create(&threads[i], NULL, player, game), 0);
	for (size_t i = 0; i < THREADS; i++)
		pthread_join(threads[i], NULL);
	gb_monitor_finish(&game->monitor);
	return game;
}

/* Now and then the holder gives up its CPU, so that the others fall asleep. */
static void *count_up(void *argument)
{
	struct game *game = argument;

	for (size_t i = 0; i < game->rounds; i++) {
		gb_monitor_lock(&game->monitor);
		const size_t count = game->count;

		if (i % 1024 == 0)
			sched_yield();
		game->count = count + 1;
		gb_monitor_unlock(&game->monitor);
	}
	return NULL;
}

TEST(one_thread_holds_the_lock_at_a_time)
{
	const size_t rounds = test_scaled(20000);

	expect_eq(play(count_up, rounds)->count, THREADS * rounds);
}

static void *take_turns(void *argument)
{
	struct game *game = argument;

	gb_monitor_lock(&game->monitor);
	const size_t seat = game->players++;

	for (size_t i = 0; i < game->rounds; i++) {
		while (game->count % THREADS != seat)
			expect(gb_monitor_sleep(&game->monitor, gb_deadline(PATIENCE)));
		game->count++;
		gb_monitor_wake(&game->monitor);
	}
	gb_monitor_unlock(&game->monitor);
	return NULL;
}

TEST(no_sleeper_misses_its_wake_up)
{
	const size_t rounds = test_scaled(100);

	expect_eq(play(take_turns, rounds)->count, THREADS * rounds);
}

static void *count_once(void *argument)
{
	struct game *game = argument;

	gb_monitor_lock(&game->monitor);
	game->count++;
	gb_monitor_unlock(&game->monitor);
	return NULL;
}

static bool has_overdue_contender(struct gb_monitor *monitor)
{
	pthread_mutex_lock(&monitor->parking);
	const bool has_one = monitor->overdue > 0;

	pthread_mutex_unlock(&monitor->parking);
	return has_one;
}

/* Or a thread that calls in a loop would starve the others. */
TEST(a_thread_that_has_waited_long_goes_before_the_last_holder)
{
	struct game *game = test_alloc(sizeof(*game));
	size_t releases = 0;
	pthread_t thread;

	gb_monitor_init(&game->monitor);
	gb_monitor_lock(&game->monitor);
	expect_eq(pthread_create(&thread, NULL, count_once, game), 0);
	for (; game->count == 0; releases++) {
		while (!has_overdue_contender(&game->monitor))
			sched_yield();
		gb_monitor_unlock(&game->monitor);
		gb_monitor_lock(&game->monitor);
	}
	gb_monitor_unlock(&game->monitor);
	pthread_join(thread, NULL);
	gb_monitor_finish(&game->monitor);

	/* A release can fall into the moment in which the contender renews its sleep. */
	expect(releases <= 3);
}
