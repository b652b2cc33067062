/* SPDX-License-Identifier: MIT */
#ifndef TEST_SYSTEM_CALLS_H
#define TEST_SYSTEM_CALLS_H

#include <stddef.h>

/*
 * Runs work() on a new thread, and returns how many system calls of any kind it
 * made there, as the kernel counts them. Skips the test without seccomp.
 */
size_t count_system_calls(void (*warm_up)(void), void (*work)(void));

#endif
