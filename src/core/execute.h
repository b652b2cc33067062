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

#endif
