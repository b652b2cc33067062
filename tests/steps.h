/* SPDX-License-Identifier: MIT */
/* Steps that many suites take. Each fails the test if the library refuses it. */
#ifndef TEST_STEPS_H
#define TEST_STEPS_H

#include "harness.h"

#include <pthread.h>

#define WHOLE GEMBUF_WHOLE_SIZE
/* An out-parameter starts as this, to show that a refused call leaves it alone. */
#define UNTOUCHED ((void *)8)

void write_bytes(struct gembuf_buffer *buffer, uint64_t offset, const void *data, size_t size);
/* All of the source, to the start of the destination. */
void copy_all(struct gembuf_buffer *source, struct gembuf_buffer *destination);
void map_all(struct gembuf_buffer *buffer, uint32_t mode);
uint8_t *get_range(struct gembuf_buffer *buffer, uint64_t offset, uint64_t size);
const uint8_t *get_const_range(struct gembuf_buffer *buffer, uint64_t offset, uint64_t size);
void finish_work(void);
/* What write_regions and copy_regions do, to plain arrays. */
void apply_regions(uint8_t *destination, const uint8_t *source, const struct gembuf_region *regions,
		   size_t count);
/* On another device than test_device(). */
struct gembuf_buffer *make_stranger(uint64_t size, uint32_t usage);
/* A device of the test's own with these budgets; 0 leaves the default. */
void use_budgets(uint64_t staging, uint64_t parking);

struct gembuf_buffer *import_all(int fd, uint32_t usage, uint32_t flags);
int export_memory(struct gembuf_buffer *buffer);
/* Puts the buffer behind a new pending fence of another party with that access. */
struct fence *block(struct gembuf_buffer *buffer, uint32_t access);
/* The same with an eventfd, which unlike a vgem fence never signals by itself. */
struct fence *block_for_ever(struct gembuf_buffer *buffer);

bool have_timelines(void);
/* Skips the test where no node has timelines. */
struct gembuf_timeline *make_timeline(void);
uint64_t query_point(struct gembuf_timeline *timeline);
/* Neither dispatches nor submits. */
void await_point(struct gembuf_timeline *timeline, uint64_t point);

/* Waits until the condition holds, for what the library's threads do with no call from us. */
#define expect_soon(condition)                                                                  \
	for (const int64_t deadline = now_ns() + PATIENCE; !(condition); sleep_ns(MILLISECOND)) \
		if (now_ns() > deadline)                                                        \
	fail_test("%s never came true", #condition)

pthread_t start_thread(void *(*run)(void *argument), void *argument);
void join_thread(pthread_t thread);

#endif
