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
	struct gb_list promises; /* requests for points, sorted too */
};

/* Removes the gate when its point has signalled. The gate gets a reference. */
int gb_timeline_add_gate(struct gembuf_timeline *timeline, struct gb_gate *gate);
/* The request gets a reference. */
void gb_timeline_add_promise(struct gembuf_timeline *timeline, struct gb_request *request);
/* Signals and frees the promises that are due. A point implies all before it, so it waits for them. */
void gb_timeline_keep_promises(struct gembuf_timeline *timeline);
void gb_timeline_release(struct gembuf_timeline *timeline);

#endif
