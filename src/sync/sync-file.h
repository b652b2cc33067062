/* SPDX-License-Identifier: MIT */
/* Fences as descriptors, and the implicit fences of a dma-buf. */
#ifndef GB_SYNC_FILE_H
#define GB_SYNC_FILE_H

#include "memory/memory.h"

enum gb_fence_state {
	GB_FENCE_PENDING,
	GB_FENCE_SIGNALLED,
	GB_FENCE_FAILED,
	GB_FENCE_NOT_OPEN,
};

/* For a sync_file, or anything else that signals by becoming readable. */
enum gb_fence_state gb_fence_get_state(int fd);
bool gb_fence_is_sync_file(int fd);

/* Makes *merged, a sync_file of the caller's or -1, wait for the borrowed fd too. */
int gb_sync_file_merge(int *merged, int fd);

/* Whether each pending fence of `fd` is in `ours`, or precedes one that is. False in doubt. */
bool gb_sync_file_is_covered(int fd, int ours);

/*
 * The fence context of a timeline's point, which the kernel shows only in the sync_file's name.
 * 0 for another kind of fence, for a context of more than 7 digits, and on kernels that take a
 * fence's name away once it is known to have signalled.
 */
uint64_t gb_sync_file_get_chain_context(int fd);

/* Returns a sync_file for the fences that conflict with the access. -ENOTTY before Linux 6.0. */
int gb_dmabuf_export_fences(int dmabuf, enum gb_access access);
bool gb_dmabuf_add_fence(int dmabuf, enum gb_access access, int sync_file);

#endif
