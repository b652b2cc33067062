/* SPDX-License-Identifier: MIT */
/* Chooses how an operation's bytes travel, and moves them or records the commands. */
#ifndef GB_EXECUTE_H
#define GB_EXECUTE_H

#include "core/job.h"

/* The CPU copies up to this much with the lock held, and in place of the engine. */
#define GB_BRIEF_COPY_SIZE (64 * GB_KIB)

/* The job's turn has come. May unlock for a while. Fails only if the device is lost. */
int gb_execute(struct gembuf_device *device, struct gb_job *job);

/* Zeroes a recycled chunk before its first use, on the engine if the CPU cannot see it. */
int gb_zero_if_needed(struct gembuf_device *device, const struct gb_span *span);
/* The same for an accepted operation, unless it overwrites everything. */
int gb_zero_for(struct gembuf_device *device, const struct gb_operation *operation);

/* Whether a brief memcpy is all that gb_job_submit() would do for a write. */
static inline bool gb_is_writable_in_place(const struct gembuf_device *device,
					   const struct gb_span *span)
{
	const struct gb_backing *backing = span->backing;

	if (!device->direct || !backing || span->implicit)
		return false;
	if (!span->memory->cpu_visible || gb_memory_needs_window(span->memory))
		return false;
	return !backing->needs_zeroing && gb_list_is_empty(&backing->order.claims) &&
	       gb_backing_serial(backing, GB_WRITE) <= device->queue.completed;
}

#endif
