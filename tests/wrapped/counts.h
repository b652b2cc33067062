/* SPDX-License-Identifier: MIT */
/* Counts of what the library calls. */
#ifndef TEST_COUNTS_H
#define TEST_COUNTS_H

#include <stdatomic.h>
#include <stddef.h>

/* Defines the function that the linker's --wrap=name sends calls to. */
#define COUNT_CALLS(counter, type, name, parameters, arguments) \
	__typeof__(name) __real_##name, __wrap_##name;          \
	type __wrap_##name parameters                           \
	{                                                       \
		(counter)++;                                    \
		return __real_##name arguments;                 \
	}

/* Calls of malloc and its kin, on any thread. Link allocations.c with $(COUNT_ALLOCATIONS). */
extern atomic_size_t allocations;

/*
 * Runs both functions on a new thread, and returns how many system calls of any
 * kind the second made there, as the kernel counts them. Skips without seccomp.
 */
size_t count_system_calls(void (*warm_up)(void), void (*work)(void));

#endif
