/* SPDX-License-Identifier: MIT */
/* What the allocators that speak to one GPU driver's render node have in common. */
#ifndef GB_GEM_H
#define GB_GEM_H

#include "alloc/alloc.h"

/* The start of such an allocator's own struct. */
struct gb_gem_allocator {
	struct gb_allocator base;
	int fd;
};

/*
 * Makes a zeroed struct of struct_size bytes on the first render node of that
 * kernel driver. probe() fills in max_size and the rest.
 */
int gb_gem_open(const char *driver, const struct gb_alloc_config *config, size_t struct_size,
		int (*probe)(struct gb_gem_allocator *gem), struct gb_allocator **out);
void gb_gem_close(struct gb_allocator *allocator);

/* These GPUs have their own page tables, so their drivers promise no contiguous memory. */
int gb_gem_refuse_contiguous(const struct gb_allocator *allocator);

/* Reports that the driver refused to create an object, with the given negative errno. */
int gb_gem_create_error(const struct gb_allocator *allocator, uint64_t size, int result);

#endif
