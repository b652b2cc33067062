/* SPDX-License-Identifier: MIT */
/* A device's whole life, through every call of the API that can run out of something. */
#ifndef TEST_WORKLOAD_H
#define TEST_WORKLOAD_H

#include <stdbool.h>

/* Once in each test, before any injection. */
void workload_prepare(void);

/*
 * Checks every error, callback and byte, and that nothing is left afterwards.
 * False if the device was lost.
 */
bool workload_run(void);

/* The same for a device that is only created, proven usable and dropped. */
bool workload_run_briefly(void);

#endif
