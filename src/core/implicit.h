/* SPDX-License-Identifier: MIT */
/*
 * Waits for a dma-buf's implicit fences. The dma-buf is asked when something's
 * turn has come, and all who wait share one descriptor for each kind of access.
 */
#ifndef GB_IMPLICIT_H
#define GB_IMPLICIT_H

#include "core/hook.h"
#include "core/span.h"
#include "sync/waiter.h"

struct gb_share;

struct gb_implicit_wait {
	struct gb_watch watch;
	struct gb_share *share;
	bool owns_fd;
	struct gb_list hooks;
};

void gb_implicit_init(struct gb_share *share);

/* Whether work must wait. Our own fences are no reason: the engine keeps its order. */
bool gb_implicit_holds_up(const struct gembuf_device *device, const struct gb_span *span,
			  enum gb_access access);

/*
 * False if no fence conflicts with the access. Otherwise the hook resumes when
 * some have signalled, and is `covered` if those were all that exist now.
 */
bool gb_implicit_wait(struct gembuf_device *device, const struct gb_span *span,
		      enum gb_access access, struct gb_hook *hook);

/* Notices fences that have signalled before the waiter does. */
void gb_implicit_refresh(struct gembuf_device *device, struct gb_share *share);
/* No hook may be waiting. */
void gb_implicit_finish(struct gembuf_device *device, struct gb_share *share);

#endif
