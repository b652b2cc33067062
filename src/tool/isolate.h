/* SPDX-License-Identifier: MIT */
/* Work in a child process, where a driver can crash or hang without ending the report. */
#ifndef TOOL_ISOLATE_H
#define TOOL_ISOLATE_H

#include "common.h"

/*
 * Calls work on the size bytes at state, and keeps what it wrote there even if
 * it dies. Returns false with a reason if it did not finish in a minute. The
 * caller must not have made a device yet.
 */
bool run_isolated(void (*work)(void *state), void *state, size_t size, char reason[REASON_SIZE]);

#endif
