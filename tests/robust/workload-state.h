/* SPDX-License-Identifier: MIT */
/*
 * What the workload's files share. A queue operation that fails is not made again, and
 * leaves `contents` alone, so the comparison at the end shows that it has changed nothing.
 */
#ifndef TEST_WORKLOAD_STATE_H
#define TEST_WORKLOAD_STATE_H

#include "attempt.h"

#define SIZE (4 * KIB)
#define STAGING_BUDGET (64 * KIB)
/* Over the budget, so that a staged write goes in pieces. */
#define LARGE_SIZE (96 * KIB)

enum role {
	WITNESS, /* mapped from start to end */
	UPLOAD,
	PRIVATE,
	LARGE,
	READBACK,
	SHARED,
	IMPORTED,
	ROLE_COUNT,
};

/* The same in every run. */
struct given {
	const uint8_t *pattern;
	int foreign_fd;
	uint8_t *foreign_map;
	bool has_timelines;
};

/* What a run has made so far, and what each buffer must hold. */
struct made {
	struct gembuf_device_options *options;
	struct gembuf_device *device;
	struct gembuf_queue *queue;
	struct gembuf_buffer *buffers[ROLE_COUNT];
	uint8_t contents[ROLE_COUNT][LARGE_SIZE];
	void *witness_range;
	struct gembuf_buffer *second_import;
	struct gembuf_timeline *timeline, *second_timeline;
	struct gembuf_pool *pool;
	size_t acquired_index;
	struct fence fence;
	int exported_fd;
};

extern struct given given;
extern struct made made;

/* Single steps. Each survives a failure. */
void create_buffer(enum role role, size_t size, uint32_t usage, uint32_t flags);
void *fill_mapping(enum role role, size_t skip);
void write_to(enum role role, size_t offset, size_t size);
void copy_between(enum role from, enum role to, size_t offset, size_t size);
void map_blocking(struct gembuf_buffer *buffer, uint32_t mode);
struct outcome *map_async(enum role role);
struct outcome *on_idle(enum role role);
struct outcome *on_work_done(void);
void compare_and_unmap(struct gembuf_buffer *buffer, const uint8_t *wanted, size_t size);
void finish_map(enum role role, const struct outcome *outcome);
void close_exported(void);
void close_fence(void);

/* What a run can be. */
void all_stages(void);
void one_round_trip(void);

#endif
