/* SPDX-License-Identifier: MIT */
/* What this kind of CPU lets a program do about its caches, without the kernel. */
#ifndef GB_LINES_H
#define GB_LINES_H

#include <stddef.h>

enum gb_caches {
	GB_CACHES_SNOOPED, /* x86: all devices see them but Intel's GPUs; lines can be flushed */
	GB_CACHES_FLUSHABLE, /* arm64 */
	GB_CACHES_KERNEL_ONLY,
};

enum gb_caches gb_get_caches(void);

/*
 * Writes the dirty lines of the range back, and drops all its lines. Unlike an invalidation
 * this loses no write, and unlike the kernel it waits for no fence. Does nothing with
 * GB_CACHES_KERNEL_ONLY.
 */
void gb_flush_lines(const void *start, size_t size);

#endif
