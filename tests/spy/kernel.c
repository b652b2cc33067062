/* SPDX-License-Identifier: MIT */
#include "spy.h"

#include <linux/dma-buf.h>
#include <pthread.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>
#include <xf86drm.h>

#define MAX_OPEN_BRACKETS 1024

/* With 64-bit offsets, glibc's headers rename the call. */
#if defined(_FILE_OFFSET_BITS) && _FILE_OFFSET_BITS == 64
#define __wrap_mmap __wrap_mmap64
#define __real_mmap __real_mmap64
#endif

int __real_gb_ioctl(int fd, unsigned long request, void *argument);
int __wrap_gb_ioctl(int fd, unsigned long request, void *argument);
__typeof__(mmap) __real_mmap, __wrap_mmap;
__typeof__(drmGetCap) __real_drmGetCap, __wrap_drmGetCap;

struct bracket {
	ino_t object;
	uint64_t direction;
};

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static struct bracket open_brackets[MAX_OPEN_BRACKETS];
static size_t open_count;
static ino_t watched;
static struct brackets watched_brackets;

static atomic_bool sync_files_hidden, timelines_hidden, mmap_refused;
static struct stat unmappable;

static ino_t inode_of(int fd)
{
	struct stat status;

	return fstat(fd, &status) == 0 ? status.st_ino : 0;
}

static bool start_bracket(struct bracket bracket)
{
	if (open_count == MAX_OPEN_BRACKETS)
		return false;

	open_brackets[open_count++] = bracket;
	if (bracket.object == watched && (bracket.direction & DMA_BUF_SYNC_WRITE))
		watched_brackets.writes++;
	else if (bracket.object == watched)
		watched_brackets.reads++;
	return true;
}

static bool end_bracket(struct bracket bracket)
{
	for (size_t i = 0; i < open_count; i++) {
		if (open_brackets[i].object == bracket.object &&
		    open_brackets[i].direction == bracket.direction) {
			open_brackets[i] = open_brackets[--open_count];
			return true;
		}
	}
	return false;
}

static void note_bracket(int fd, uint64_t flags)
{
	const struct bracket bracket = { inode_of(fd), flags & DMA_BUF_SYNC_RW };
	bool matched = false;

	pthread_mutex_lock(&lock);
	matched = flags & DMA_BUF_SYNC_END ? end_bracket(bracket) : start_bracket(bracket);
	pthread_mutex_unlock(&lock);

	/* The library may hold its lock, so the test cannot be unwound. */
	if (!matched) {
		printf("FAIL: DMA_BUF_IOCTL_SYNC with flags %#x has no partner\n", (unsigned)flags);
		_exit(EXIT_FAILURE);
	}
}

__attribute__((destructor)) static void check_brackets_at_exit(void)
{
	if (open_count > 0) {
		printf("FAIL: %zu starts of DMA_BUF_IOCTL_SYNC have no end\n", open_count);
		_exit(EXIT_FAILURE);
	}
}

int __wrap_gb_ioctl(int fd, unsigned long request, void *argument)
{
	if (sync_files_hidden && (request == DMA_BUF_IOCTL_EXPORT_SYNC_FILE ||
				  request == DMA_BUF_IOCTL_IMPORT_SYNC_FILE))
		return -ENOTTY;
	if (request == DMA_BUF_IOCTL_SYNC)
		note_bracket(fd, ((const struct dma_buf_sync *)argument)->flags);
	return __real_gb_ioctl(fd, request, argument);
}

static void stop_watching(void *unused)
{
	(void)unused;
	pthread_mutex_lock(&lock);
	watched = 0;
	pthread_mutex_unlock(&lock);
}

struct brackets spy_brackets(int dmabuf)
{
	const ino_t object = inode_of(dmabuf);
	struct brackets brackets;

	test_defer(stop_watching, NULL);
	pthread_mutex_lock(&lock);
	if (watched != object)
		watched_brackets = (struct brackets){ 0 };
	watched = object;
	brackets = watched_brackets;
	for (size_t i = 0; i < open_count; i++)
		brackets.open += open_brackets[i].object == object;
	pthread_mutex_unlock(&lock);
	return brackets;
}

static void switch_off(void *flag)
{
	*(atomic_bool *)flag = false;
}

static void switch_on(atomic_bool *flag)
{
	*flag = true;
	test_defer(switch_off, flag);
}

void spy_hide_sync_file_ioctls(void)
{
	switch_on(&sync_files_hidden);
}

int __wrap_drmGetCap(int fd, uint64_t capability, uint64_t *value)
{
	if (timelines_hidden && capability == DRM_CAP_SYNCOBJ_TIMELINE) {
		*value = 0;
		return 0;
	}
	return __real_drmGetCap(fd, capability, value);
}

void spy_hide_timelines(void)
{
	switch_on(&timelines_hidden);
}

void *__wrap_mmap(void *address, size_t size, int protection, int flags, int fd, off_t offset)
{
	struct stat status;

	if (mmap_refused && fstat(fd, &status) == 0 && status.st_dev == unmappable.st_dev &&
	    status.st_ino == unmappable.st_ino) {
		/* What the kernel says where the exporter has no mmap. */
		errno = EINVAL;
		return MAP_FAILED;
	}
	return __real_mmap(address, size, protection, flags, fd, offset);
}

void spy_refuse_mmap(int fd)
{
	expect_eq(fstat(fd, &unmappable), 0);
	switch_on(&mmap_refused);
}
