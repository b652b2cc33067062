/* SPDX-License-Identifier: MIT */
/* The work that is timed. */
#ifndef TOOL_BENCH_WORKLOADS_H
#define TOOL_BENCH_WORKLOADS_H

#include "backend.h"

#define SMALL_SIZE ((size_t)256)
#define USAGE_COPY (GEMBUF_USAGE_COPY_SRC | GEMBUF_USAGE_COPY_DST)
#define USAGE_READ (GEMBUF_USAGE_MAP_READ | GEMBUF_USAGE_COPY_DST)

/* Where a frame's pixels come from. */
enum origin {
	FROM_MEMORY,
	FROM_BUFFER,
	FROM_POOL, /* a client's file that may shrink, as wl_shm has them */
};

/* For frames: the size of each box. */
struct shape {
	enum origin origin;
	uint32_t width;
	uint32_t height;
};

/* One contestant at one workload. */
struct job {
	struct backend backend;
	const struct workload *workload;
	size_t amount; /* bytes, buffers, fences or threads, as the workload takes it */
	struct shape shape;
	uint64_t done; /* operations so far */
	uint8_t *pattern;
	void *target;
	void *readback;
	void **buffers;
	size_t buffer_count;
	void *state; /* the workload's own */
};

struct workload {
	void (*prepare)(struct job *job);
	/* Does enough operations to dwarf a look at the clock, and counts them in done. */
	void (*step)(struct job *job);
	/* Optional; checks, outside the timing, what the steps left behind. */
	void (*verify)(struct job *job);
	/* Optional; lets go of what job->state holds, even after a failure. */
	void (*release)(struct job *job);
	/* Buffers stay behind fences, so the queue is never idle. */
	bool never_idle;
};

/* amount is the size of the buffer. */
extern const struct workload workload_write;
extern const struct workload workload_write_submit;
extern const struct workload workload_upload;
extern const struct workload workload_round_trip;
extern const struct workload workload_map;
extern const struct workload workload_create;
extern const struct workload workload_uniforms;
/* amount is the number of boxes. */
extern const struct workload workload_repaint;
/* amount is how many are pending at once. An operation makes them all, and ends them. */
extern const struct workload workload_many_fences;
extern const struct workload workload_many_points;
extern const struct workload workload_many_promises;
extern const struct workload workload_many_requests;
extern const struct workload workload_dropped_waits;
/* amount is the size of a frame, which divides that of a 4K one. */
extern const struct workload workload_frame_size;
/* amount is how many buffers, fences or threads there are. */
extern const struct workload workload_live_buffers;
extern const struct workload workload_beside_fences;
extern const struct workload workload_among_fences;
extern const struct workload workload_pool_size;
extern const struct workload workload_threads;

#define FRAME_1080P ((size_t)1920 * 1080 * 4)
#define FRAME_4K (4 * FRAME_1080P)

/* Makes the pattern, and a target and a readback buffer of this size. */
void job_prepare(struct job *job, size_t size);
/* Makes room in job->buffers. */
void job_reserve(struct job *job, size_t count);
/* Zeroed memory for job->state. NULL fails the job. */
void *job_make_state(struct job *job, size_t size);
void job_release(struct job *job);

/* The bytes of operation number n, which differ from those of its neighbours. */
static inline const uint8_t *job_data(const struct job *job, uint64_t n)
{
	return job->pattern + n % 61 * 64;
}

/* Fails the job unless the bytes are equal. actual is NULL after a failed map. */
void job_compare(struct job *job, const void *actual, const void *expected, size_t size);
/* Copies the start of the buffer to the readback buffer, maps that and compares. */
void job_expect(struct job *job, void *buffer, const void *expected, size_t size);
/* Writes, copies, maps, reads the first SMALL_SIZE bytes and unmaps; counts one operation. */
void job_round_trip(struct job *job, void *buffer, size_t size);

#endif
