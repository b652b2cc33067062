/* SPDX-License-Identifier: MIT */
#ifndef GB_COPY_H
#define GB_COPY_H

#include <stdbool.h>
#include <stddef.h>

#define GB_LINE_SIZE 64

/* memcpy, with streaming loads where the source is write-combined, and tuned for large sizes. */
void gb_copy(void *destination, const void *source, size_t size, bool source_write_combined);

#endif
