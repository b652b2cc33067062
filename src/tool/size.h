/* SPDX-License-Identifier: MIT */
/* Sizes as people write them. */
#ifndef TOOL_SIZE_H
#define TOOL_SIZE_H

#include <stdint.h>

#define KIB UINT64_C(1024)
#define MIB (1024 * KIB)

/*
 * Reads 4096, 4k, 64M or 1.5MiB. Every unit is a power of 1024, and a fraction
 * is rounded down to whole bytes. Case, and blanks around the number and the
 * unit, are ignored. Returns 0, -EINVAL, or -ERANGE past 64 bits; only success
 * writes *out.
 */
int size_parse(const char *text, uint64_t *out);

struct size_text {
	char text[16];
};

/* "512 B" or "1.5 MiB", returned by value for use as a printf argument. */
struct size_text size_format(uint64_t bytes);

#endif
