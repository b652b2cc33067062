/* SPDX-License-Identifier: MIT */
#include "counts.h"

#include <stdlib.h>

atomic_size_t allocations;

COUNT_CALLS(allocations, void *, malloc, (size_t size), (size))
COUNT_CALLS(allocations, void *, calloc, (size_t count, size_t size), (count, size))
COUNT_CALLS(allocations, void *, realloc, (void *old, size_t size), (old, size))
COUNT_CALLS(allocations, void *, aligned_alloc, (size_t align, size_t size), (align, size))
COUNT_CALLS(allocations, int, posix_memalign, (void **out, size_t align, size_t size),
	    (out, align, size))
