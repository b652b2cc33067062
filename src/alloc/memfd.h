/* SPDX-License-Identifier: MIT */
#ifndef GB_MEMFD_H
#define GB_MEMFD_H

#include "alloc/alloc.h"

/* Returns a memfd whose size, and set of seals, nobody can change. */
int gb_memfd_create(uint64_t size);

/* What the memfd allocator does, for those who have not opened it. */
int gb_memfd_allocate(const struct gb_alloc_request *request, struct gb_allocation *out);

#endif
