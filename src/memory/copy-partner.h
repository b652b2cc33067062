/* SPDX-License-Identifier: MIT */
/*
 * A second thread that takes a share of large copies. It starts with the first such copy, and
 * sleeps until the next. Any thread may call; while one has the partner, the others copy alone.
 */
#ifndef GB_COPY_PARTNER_H
#define GB_COPY_PARTNER_H

#include "memory/copy.h"
#include "util/util.h"

/* A smaller region is done before the partner has woken, unless it is a slice. */
#define GB_SHARED_COPY_SIZE (3 * GB_MIB)
/* A larger operation leaves a CPU free, or the program's threads would queue behind its two. */
#define GB_LASTING_COPY_SIZE (64 * GB_MIB)

struct gb_copy_partner;

int gb_copy_partner_create(struct gb_copy_partner **out);
/* No copy may be running. NULL is fine. */
void gb_copy_partner_destroy(struct gb_copy_partner *partner);

/*
 * gb_copy_regions(), with the partner's help unless that is NULL. The partner blocks all signals,
 * so neither end may be able to fault: never pass the caller's own pointers. The regions keep
 * their order but the rows of one do not, so none may read what it writes.
 */
void gb_copy_regions_shared(struct gb_copy_partner *partner, uint8_t *destination,
			    const uint8_t *source, const struct gembuf_region *regions,
			    size_t count, unsigned int hints);

#endif
