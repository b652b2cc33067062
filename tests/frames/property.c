/* SPDX-License-Identifier: MIT */
/* Seeded blits of every format, against the per-pixel model. */
#include "harness.h"

#include <stdlib.h>

#include "frames/pixels.h"
#include "frames/scenario.h"

/* A blit takes about 80 bytes of choices. */
#define BYTES_PER_SEED 4096

static void run_seed(unsigned int seed, struct scenario_counts *counts)
{
	uint8_t bytes[BYTES_PER_SEED];

	for (size_t i = 0; i < sizeof(bytes); i++)
		bytes[i] = (uint8_t)(rand_r(&seed) >> 8);
	scenario_run(test_device(), counts->accepted + counts->refused, bytes, sizeof(bytes),
		     counts);
}

/* GEMBUF_TEST_ROUNDS=N tries each format N times. */
TEST(blits_of_every_format_match_the_model)
{
	const char *wish = getenv("GEMBUF_TEST_ROUNDS");
	const size_t rounds = wish ? strtoul(wish, NULL, 10) : test_scaled(5);
	const size_t blits = rounds * count_formats();
	struct scenario_counts counts = { 0 };

	for (unsigned int seed = 1; counts.accepted + counts.refused < blits; seed++)
		run_seed(seed, &counts);

	expect_at_least(counts.accepted, blits / 2);
	expect_at_least(counts.refused, blits / 20);
	expect_at_least(counts.in_one_object, blits / 10);
	expect_at_least(counts.behind_fence, blits / 10);
	expect_at_least(counts.counted_once, blits / 30);
}
