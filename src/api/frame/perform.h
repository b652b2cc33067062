/* SPDX-License-Identifier: MIT */
/* Makes one operation of a move between linear frames. These calls take the lock themselves. */
#ifndef GB_PERFORM_H
#define GB_PERFORM_H

#include "api/call.h"
#include "api/frame/move.h"

/* What becomes of a move whose source and destination overlap. */
enum gb_overlap {
	GB_OVERLAP_REFUSED,
	GB_OVERLAP_READ_FIRST,
};

/* Checks the buffers too. Has the errors of gb_call_perform(), and -EINVAL. */
int gb_move_perform(struct gembuf_device *device, struct gb_move *move, enum gb_overlap overlap);

/* For a rule that was checked without the lock: a lost device comes first. */
static inline int gb_refuse_unless_lost(struct gembuf_device *device, int error)
{
	const int loss = gb_device_probe(device);

	return loss ? loss : error;
}

#endif
