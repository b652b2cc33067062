/* SPDX-License-Identifier: MIT */
#ifndef GB_TIMELINE_H
#define GB_TIMELINE_H

#include "core/gate.h"

struct gembuf_timeline {
	struct gembuf_device *device;
	struct gb_syncobj syncobj;
	/* The user's, and one for each gate and promised point. Only the user's holds the device. */
	size_t references;
	/* One eventfd serves all its gates, which are sorted by point. */
	struct gb_watch watch;
	struct gb_list gates;
};

/* Removes the gate when its point has signalled. The gate gets a reference. */
int gb_timeline_add_gate(struct gembuf_timeline *timeline, struct gb_gate *gate);
void gb_timeline_release(struct gembuf_timeline *timeline);

#endif
