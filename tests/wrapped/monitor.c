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
