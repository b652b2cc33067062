/* SPDX-License-Identifier: MIT */
/* Small helpers that every layer uses. */
#ifndef GB_UTIL_H
#define GB_UTIL_H

#include <pthread.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
/* Older kernel headers define requests without including what _IOW needs. */
#include <sys/ioctl.h>

#include "util/export.h"

#define GB_ARRAY_SIZE(array) (sizeof(array) / sizeof((array)[0]))
#define GB_CONTAINER_OF(pointer, type, member) \
	((type *)(void *)((char *)(pointer) - (offsetof(type, member))))

#define GB_KIB UINT64_C(1024)
#define GB_MIB (1024 * GB_KIB)
#define GB_GIB (1024 * GB_MIB)

/* Of the CPU's caches. */
#define GB_LINE_SIZE 64

#define GB_MILLISECOND INT64_C(1000000)
#define GB_SECOND (1000 * GB_MILLISECOND)

/* Deadlines are nanoseconds of CLOCK_MONOTONIC. */
#define GB_NEVER INT64_MAX

static inline uint64_t gb_min(uint64_t a, uint64_t b)
{
	return a < b ? a : b;
}

static inline uint64_t gb_max(uint64_t a, uint64_t b)
{
	return a > b ? a : b;
}

/* The caller makes sure that the result fits. */
static inline uint64_t gb_round_up(uint64_t value, uint64_t multiple)
{
	return (value + multiple - 1) / multiple * multiple;
}

static inline bool gb_range_fits(uint64_t offset, uint64_t size, uint64_t limit)
{
	return offset <= limit && size <= limit - offset;
}

uint64_t gb_page_size(void);

/* Closes *fd unless it is negative, and sets it to -1. Keeps errno. */
void gb_close(int *fd);
/* These return a close-on-exec descriptor, or a negative errno with a message. */
int gb_dup(int fd);
int gb_eventfd_create(void);
/* Whether both are one open file. Before Linux 6.10, false where kcmp() is refused. */
bool gb_is_same_file(int fd, int other);
void gb_eventfd_signal(int fd);
void gb_eventfd_clear(int fd);
/* The poll events that fd has now. */
int gb_poll_now(int fd, short events);
/* Retries on EINTR and EAGAIN. Returns 0 or a negative errno, with no message. */
int gb_ioctl(int fd, unsigned long request, void *argument);

/* Sleeps briefly, before another try at what failed for lack of memory. */
void gb_back_off(void);
int64_t gb_now(void);
int64_t gb_deadline(int64_t timeout_ns);
void gb_cond_init(pthread_cond_t *cond);
/* False once the deadline has passed. */
bool gb_cond_wait(pthread_cond_t *cond, pthread_mutex_t *mutex, int64_t deadline);
/* The thread has every signal blocked, so it takes none that the host expects. */
int gb_thread_start(pthread_t *thread, const char *name, void *(*run)(void *), void *argument);

#endif
