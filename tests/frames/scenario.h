/* SPDX-License-Identifier: MIT */
/* Turns bytes into blits, valid or not, and checks each result and byte against the model. */
#ifndef TEST_SCENARIO_H
#define TEST_SCENARIO_H

#include <gembuf.h>

/* What the blits were, so that a test can see that it tried all that it means to. */
struct scenario_counts {
	unsigned int accepted;
	unsigned int refused;
	unsigned int in_one_object;
	unsigned int behind_fence;
	unsigned int counted_once;
};

/*
 * Runs until the bytes are used up, and adds to the counts. The formats take turns, from the one
 * with the given index on. A difference from the model fails the test.
 */
void scenario_run(struct gembuf_device *device, size_t first_format, const uint8_t *bytes,
		  size_t size, struct scenario_counts *counts);

#endif
