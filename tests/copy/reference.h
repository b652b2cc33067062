/* SPDX-License-Identifier: MIT */
#ifndef TEST_COPY_REFERENCE_H
#define TEST_COPY_REFERENCE_H

#include "harness.h"

/* What a copy of regions must do, by a memcpy or memset for each row. */
void copy_by_reference(uint8_t *destination, const uint8_t *source,
		       const struct gembuf_region *regions, size_t count);

/* The same bytes, from the last row to the first. */
struct gembuf_region flip_source(struct gembuf_region region);
struct gembuf_region flip_destination(struct gembuf_region region);

/* These tests use no device, so few pairings need to run them. */
bool is_plainest_pairing(void);

#endif
