/* SPDX-License-Identifier: MIT */
/* What the suites on scheduling have in common. */
#ifndef TEST_SCHEDULING_H
#define TEST_SCHEDULING_H

#include "steps.h"

/* A whole number of pages on every system. */
#define SIZE (64 * KIB)

#define READER GEMBUF_ACCESS_READ
#define WRITER GEMBUF_ACCESS_WRITE

/* ---- The ways in which another party holds a buffer ---- */

enum hold_kind {
	BY_EVENTFD,
	BY_SYNC_FILE,
	BY_POINT,
	BY_IMPLICIT_FENCE,
};

struct hold {
	struct fence *fence;
	struct gembuf_timeline *timeline;
};

#define TEST_WITH_HOLD(name, suffix, kind) \
	TEST(name##suffix)                 \
	{                                  \
		need_hold(kind);           \
		name(kind);                \
	}

/* A test for each way that belongs to one buffer, with `kind` as its parameter. */
#define TEST_EACH_EXPLICIT_HOLD(name)                     \
	static void name(enum hold_kind kind);            \
	TEST_WITH_HOLD(name, _by_eventfd, BY_EVENTFD)     \
	TEST_WITH_HOLD(name, _by_sync_file, BY_SYNC_FILE) \
	TEST_WITH_HOLD(name, _by_point, BY_POINT)         \
	static void name(enum hold_kind kind)

#define TEST_EACH_HOLD(name)                                        \
	static void name(enum hold_kind kind);                      \
	TEST_WITH_HOLD(name, _by_implicit_fence, BY_IMPLICIT_FENCE) \
	TEST_EACH_EXPLICIT_HOLD(name)

/* Skips the test where the machine lacks that kind. */
void need_hold(enum hold_kind kind);
/* For an implicit fence the buffer must be exportable. */
struct hold hold(struct gembuf_buffer *buffer, uint32_t access, enum hold_kind kind);
void lift(struct hold hold);
/* vgem lifts a hold after 10 seconds, which must not pass for progress. */
bool is_held(struct hold hold);

/* ---- Other parties ---- */

/* SIZE bytes that a client sees at `bytes`, and our import with every usage. */
struct client {
	int fd;
	uint8_t *bytes;
	struct gembuf_buffer *buffer;
};

/* Its memory holds make_pattern(SIZE, seed). */
struct client make_client(uint32_t seed);

struct gembuf_pool *make_pool(size_t count);
/* A gembuf_pool_callback whose user_data is an outcome. */
void record_acquire(int status, struct gembuf_buffer *buffer, size_t index, void *outcome);
struct outcome *request_acquire(struct gembuf_pool *pool);

/* ---- The process ---- */

/* The sizes of its shared mappings, added up. */
uint64_t shared_mapping_bytes(void);
/* Sets the soft limit until the test ends. */
void limit_resource(int resource, uint64_t value);

/* Conditions for TEST_IF(). */
bool engine_is_cpu(void);
/* One pairing at native speed, for costly tests that no part has a bearing on. */
bool is_main_pairing(void);

#endif
