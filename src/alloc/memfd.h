/* SPDX-License-Identifier: MIT */
#ifndef GB_MEMFD_H
#define GB_MEMFD_H

#include <stdint.h>

/* Returns a memfd whose size, and set of seals, nobody can change. */
int gb_memfd_create(uint64_t size);

#endif
