/* SPDX-License-Identifier: MIT */
/*
 * Copies from and to mappings of files that may shrink. Only the kernel touches those, on
 * the way through a scratch memfd, so a missing page is an error and not SIGBUS. Calls need
 * no lock.
 */
#ifndef GB_GUARD_H
#define GB_GUARD_H

#include "util/monitor.h"
#include "util/rows.h"

struct gb_guard {
	struct gb_monitor monitor;
	uint64_t next_ticket; /* threads take turns with the scratch */
	uint64_t served;
	unsigned int users;
	int fd;
	uint8_t *scratch;
};

struct gb_guarded_copy {
	uint8_t *destination;
	const uint8_t *source; /* NULL for zeros */
	unsigned int hints; /* of gb_copy_regions() */
	bool guarded[GB_ACCESS_COUNT];
	bool failed[GB_ACCESS_COUNT];
};

void gb_guard_init(struct gb_guard *guard);
void gb_guard_finish(struct gb_guard *guard);

/* The scratch exists while there are users. */
int gb_guard_add_user(struct gb_guard *guard);
void gb_guard_remove_user(struct gb_guard *guard);

/* From a failure on, the source reads as zeros and the destination is left alone. */
void gb_guard_copy(struct gb_guard *guard, struct gb_guarded_copy *copy,
		   const struct gembuf_region *regions, uint64_t size);

#endif
