/* SPDX-License-Identifier: MIT */
#ifndef TEST_MAPPED_FILE_H
#define TEST_MAPPED_FILE_H

#include <sys/types.h>

#include "harness.h"

struct mapped_file {
	ino_t inode;
	uint64_t offset; /* of the address */
	char name[128];
};

/* What /proc/self/maps says is behind an address. */
struct mapped_file find_mapped_file(const void *address);

#endif
