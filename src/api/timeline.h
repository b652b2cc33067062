/* SPDX-License-Identifier: MIT */
/* Another party's timeline, or ours, and the gates that wait for its points. */
#ifndef GB_TIMELINE_H
#define GB_TIMELINE_H

#include "api/buffer.h"

/* Where a failure would lose the device, and the kernel may only have been short of memory. */
#define GB_TIMELINE_ATTEMPTS 3

struct gb_promise_line;

struct gembuf_timeline {
	struct gembuf_device *device;
	struct gb_syncobj syncobj;
	/* The user's, and one for each gate and promised point. Only the user's holds the device. */
	size_t references;
	uint64_t identity; /* of the syncobj, whatever the handle; 0 if unknown */

	struct gb_tree *gates; /* by point */
	struct gb_watch watch; /* one eventfd serves them all, while there are any */
	uint64_t notified_point; /* the least that the kernel will report, or 0 */

	struct gb_promise_line *line; /* while it has promises */
	size_t promises;
};

int gb_timeline_check(const struct gembuf_timeline *timeline, const struct gembuf_device *device);
/* Learns the identity anew, if the kernel tells it. */
void gb_timeline_identify(struct gembuf_timeline *timeline);
void gb_timeline_release(struct gembuf_timeline *timeline);

/* `access` is the other party's. Adds no gate for a point that has signalled. */
int gb_gate_add_point(struct gembuf_buffer *buffer, enum gb_access access,
		      struct gembuf_timeline *timeline, uint64_t point);

#endif
