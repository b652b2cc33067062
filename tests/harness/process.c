/* SPDX-License-Identifier: MIT */
/* Time, descriptors and memory of this process. */
#include "harness.h"

#include <dirent.h>
#include <dlfcn.h>
#include <malloc.h>
#include <poll.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/prctl.h>
#include <time.h>
#include <unistd.h>

#define SECOND (1000 * MILLISECOND)

typedef size_t (*heap_counter)(void);

static void release_fd(void *fd)
{
	/* This fails if the library has closed a descriptor that it only borrowed. */
	expect_eq(close(*(int *)fd), 0);
}

int keep_fd(int fd)
{
	if (fd < 0)
		fail_test("no descriptor: %s", strerror(errno));

	int *kept = test_alloc(sizeof(*kept));

	*kept = fd;
	test_defer(release_fd, kept);
	return fd;
}

bool is_readable(int fd, int64_t timeout_ns)
{
	struct pollfd entry = { .fd = fd, .events = POLLIN };

	/* No retry: nothing in the library may interrupt its host's system calls. */
	if (poll(&entry, 1, (int)(timeout_ns / MILLISECOND)) < 0)
		fail_test("poll failed: %s", strerror(errno));
	expect(!(entry.revents & POLLNVAL));
	return entry.revents & POLLIN;
}

int64_t now_ns(void)
{
	struct timespec now;

	clock_gettime(CLOCK_MONOTONIC, &now);
	return now.tv_sec * SECOND + now.tv_nsec;
}

void sleep_ns(int64_t duration)
{
	struct timespec left = { (time_t)(duration / SECOND), (long)(duration % SECOND) };

	while (nanosleep(&left, &left) < 0)
		expect_eq(errno, EINTR);
}

static size_t count_entries(const char *path)
{
	DIR *folder = opendir(path);
	size_t count = 0;

	expect(folder);
	for (const struct dirent *entry = readdir(folder); entry; entry = readdir(folder))
		count += entry->d_name[0] != '.';
	closedir(folder);
	return count;
}

size_t count_descriptors(void)
{
	return count_entries("/proc/self/fd") - 1;
}

size_t count_threads(void)
{
	return count_entries("/proc/self/task");
}

/* A column of /proc/self/statm, counted from 0. */
static size_t memory_statistic(unsigned int column)
{
	FILE *file = fopen("/proc/self/statm", "re");
	char line[128];
	char *cursor = line;
	size_t pages = 0;

	expect(file);
	expect(fgets(line, sizeof(line), file));
	fclose(file);
	for (unsigned int i = 0; i <= column; i++)
		pages = strtoul(cursor, &cursor, 10);
	expect(pages > 0);
	return pages * (size_t)sysconf(_SC_PAGESIZE);
}

size_t resident_bytes(void)
{
	/* In the background, huge pages would make a driver's untouched heap resident. */
	prctl(PR_SET_THP_DISABLE, 1L, 0L, 0L, 0L);
	return memory_statistic(1);
}

static heap_counter sanitizer_counter(void)
{
	return (heap_counter)dlsym(RTLD_DEFAULT, "__sanitizer_get_current_allocated_bytes");
}

bool is_sanitized(void)
{
	return sanitizer_counter() != NULL;
}

size_t heap_bytes(void)
{
	const heap_counter counter = sanitizer_counter();

	if (counter)
		return counter();

#ifdef __GLIBC__
	const struct mallinfo2 heap = mallinfo2();

	return heap.uordblks + heap.hblkhd;
#else
	/* musl keeps no count, but unmaps what is freed, so the size of all data follows it. */
	return memory_statistic(5);
#endif
}
