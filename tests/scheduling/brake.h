/* SPDX-License-Identifier: MIT */
/*
 * Stops the library in the middle of long work, through the linker's --wrap, so that a test
 * can show without a clock what goes on meanwhile.
 */
#ifndef TEST_BRAKE_H
#define TEST_BRAKE_H

#include "harness.h"

/* A copy of exactly this many bytes is a neighbour's, and is never stopped. */
#define NEIGHBOUR_SIZE 4444

enum brake_target {
	BRAKE_LIBRARY_COPIES, /* copies and zeroing on the library's threads */
	BRAKE_CALLER_COPIES, /* those on the program's threads */
	BRAKE_UNMAPPING, /* an munmap of 16 MiB or more, on any thread */
};

/* What has been copied since the brake was applied. */
struct brake_record {
	uint64_t bytes;
	uint64_t largest_copy;
	uint64_t bytes_before_neighbour; /* before its last copy */
	bool on_waiter;
};

/* It is released when the test ends, at the latest. */
void brake_apply(enum brake_target target);
/* Waits until a thread has stopped. */
void brake_await_stop(void);
/* Fails the test if a thread has stood for as long as PATIENCE, and gone on. */
void brake_release(void);
struct brake_record brake_read(void);

#endif
