/* SPDX-License-Identifier: MIT */
/*
 * Turns bytes into calls on a device, and checks each result and each byte that
 * a map shows against plain arrays. Any bytes are a valid program, and the same
 * bytes make the same calls. A difference fails the test; outside one it aborts.
 * GEMBUF_MODEL_TRACE=1 prints the calls.
 *
 * The programs create, map, access, write, copy, clear, destroy and abandon, legally and
 * not. They share and import buffers, and put them behind fences and timeline points
 * that signal in any order. Several models may run on one device, a thread for each.
 */
#ifndef TEST_MODEL_H
#define TEST_MODEL_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include <gembuf.h>

struct model_options {
	/* Other threads use the device too, so nothing may wait for the whole queue. */
	bool concurrent;
	/*
	 * Optional. Asked about an error that the model does not expect, from a call or
	 * a callback. If it is excused, the call must have changed nothing; after an
	 * excused -ENODEV the run ends, and only releases what it holds.
	 */
	bool (*excuse)(int error, void *user_data);
	/*
	 * Optional. Called with true before the model's own system calls (for fences
	 * and foreign memory) and with false after them.
	 */
	void (*on_own_calls)(bool entering, void *user_data);
	void *user_data;
};

/* What a run did, to show that it was no empty one. */
struct model_totals {
	uint64_t accepted;
	uint64_t refused;
	uint64_t excused;
	uint64_t parked; /* operations behind a fence that had not signalled */
	uint64_t imports;
	uint64_t accesses;
	uint64_t dropped; /* operations of abandoned buffers */
	uint64_t bytes_compared;
	bool lost;
};

/*
 * Runs the program, signals the remaining fences, compares every buffer and
 * releases all that it made. options may be NULL.
 */
struct model_totals model_run(struct gembuf_device *device, const struct model_options *options,
			      const uint8_t *program, size_t size);

/* The same with size bytes drawn from the seed. A step takes about 8 of them. */
struct model_totals model_run_seed(struct gembuf_device *device,
				   const struct model_options *options, uint64_t seed, size_t size);

#endif
