/* SPDX-License-Identifier: MIT */
/* The implicit fences that a dma-buf had when a call was made. Later ones do not count. */
#ifndef GB_IMPLICIT_H
#define GB_IMPLICIT_H

#include "api/view.h"

struct gb_snapshot;

/*
 * Gives a reference, or NULL if no fence conflicts with the access. The caller keeps the
 * backing alive until it drops that.
 */
int gb_snapshot_take(struct gembuf_device *device, const struct gb_view *view,
		     enum gb_access access, struct gb_snapshot **out);
/* The same for work, which need not wait for our own fences: the engine keeps its order. */
int gb_snapshot_take_foreign(struct gembuf_device *device, const struct gb_view *view,
			     enum gb_access access, struct gb_snapshot **out);

/* These three take NULL. */
bool gb_snapshot_is_pending(const struct gb_snapshot *snapshot);
/* Blocks the job while it is pending. */
void gb_snapshot_await(struct gb_snapshot *snapshot, struct gb_job *job, struct gb_claim *claim);
void gb_snapshot_unref(struct gembuf_device *device, struct gb_snapshot *snapshot);

/* Notices fences that have signalled before the waiter does. */
void gb_snapshots_refresh(struct gembuf_device *device, struct gb_share *share);

#endif
