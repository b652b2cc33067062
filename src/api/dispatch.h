/* SPDX-License-Identifier: MIT */
/* The running of callbacks. */
#ifndef GB_DISPATCH_H
#define GB_DISPATCH_H

#include "api/state.h"

/* Waits until a lost device has wound down, and runs its callbacks. Unlocks for each. */
void gb_dispatch_last(struct gembuf_device *device);

#endif
