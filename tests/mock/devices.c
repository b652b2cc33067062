/* SPDX-License-Identifier: MIT */
/* The mock's files in /dev, and the way of an ioctl to its handler. */
#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <pthread.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/stat.h>
#include <sys/sysmacros.h>

#include "mock.h"

#define NODE_DIRECTORY "/dev/dri"
#define HEAP_DIRECTORY "/dev/dma_heap"
#define INFO_DIRECTORY "/proc/self/fdinfo/"
#define DRM_MAJOR 226
#define NODE_MINOR 191
#define CARD_MINOR 63
#define CARD_IOMMU "/sys/dev/char/226:63/device/iommu_group"
#define HEAP_MAJOR 250

static const char *const *_Atomic heaps;
static const char *_Atomic forbidden_path;

static pthread_mutex_t failure_lock = PTHREAD_MUTEX_INITIALIZER;
static unsigned long failing_request;
static int failing_code;
static bool keeps_failing;

/* This thread's open directory of ours, and the names in it that are still to be read. */
static _Thread_local DIR *listing;
static _Thread_local const char *node_names[3];
static _Thread_local const char *const *unread;
static _Thread_local struct dirent entry;

/* Each takes the place of the libc function in its label. */
DIR *mock_opendir(const char *path) __asm__("opendir");
struct dirent *mock_readdir(DIR *directory) __asm__("readdir");
int mock_closedir(DIR *directory) __asm__("closedir");
int mock_stat(const char *path, struct stat *status) __asm__("stat");
int mock_fstat(int fd, struct stat *status) __asm__("fstat");
int mock_open(const char *path, int flags, ...) __asm__("open");
int mock_fortified_open(const char *path, int flags) __asm__("__open_2");
int mock_ioctl(int fd, unsigned long request, ...) __asm__("ioctl");

void mock_set_heaps(const char *const *names)
{
	heaps = names;
}

void mock_forbid(const char *path)
{
	forbidden_path = path;
}

static void plan_failure(unsigned long request, int code, bool lasting)
{
	pthread_mutex_lock(&failure_lock);
	failing_request = request;
	failing_code = code;
	keeps_failing = lasting;
	pthread_mutex_unlock(&failure_lock);
}

void mock_fail_next(unsigned long request, int code)
{
	plan_failure(request, code, false);
}

void mock_fail_always(unsigned long request, int code)
{
	plan_failure(request, code, true);
}

static int take_failure(unsigned long request)
{
	int result = 0;

	pthread_mutex_lock(&failure_lock);
	if (request == failing_request) {
		result = -failing_code;
		if (!keeps_failing)
			failing_request = 0;
	}
	pthread_mutex_unlock(&failure_lock);
	return result;
}

/* Turns a negative errno into libc's convention. */
static int finish(int result)
{
	if (result >= 0)
		return result;
	errno = -result;
	return -1;
}

static bool starts_with(const char *text, const char *prefix)
{
	return strncmp(text, prefix, strlen(prefix)) == 0;
}

static bool is_heap(const char *path)
{
	return starts_with(path, HEAP_DIRECTORY "/");
}

static bool is_ours(const char *path)
{
	return mock_device_at(path) || (heaps && is_heap(path));
}

/* The device number of a path of ours, or 0 if there is no such file. */
static dev_t device_id(const char *path)
{
	if (!is_heap(path))
		return makedev(DRM_MAJOR, strcmp(path, MOCK_CARD) == 0 ? CARD_MINOR : NODE_MINOR);
	for (unsigned int i = 0; heaps[i]; i++) {
		if (strcmp(path + strlen(HEAP_DIRECTORY "/"), heaps[i]) == 0)
			return makedev(HEAP_MAJOR, i);
	}
	return 0;
}

static const char *const *list_nodes(void)
{
	size_t count = 0;

	if (mock_device_at(MOCK_NODE))
		node_names[count++] = strrchr(MOCK_NODE, '/') + 1;
	if (mock_device_at(MOCK_CARD))
		node_names[count++] = strrchr(MOCK_CARD, '/') + 1;
	node_names[count] = NULL;
	return node_names;
}

DIR *mock_opendir(const char *path)
{
	if (mock_gpu() && strcmp(path, NODE_DIRECTORY) == 0)
		unread = list_nodes();
	else if (heaps && strcmp(path, HEAP_DIRECTORY) == 0)
		unread = heaps;
	else
		return MOCK_NEXT(opendir)(path);

	listing = MOCK_NEXT(opendir)(mock_is_in_guest() ? path : "/");
	return listing;
}

struct dirent *mock_readdir(DIR *directory)
{
	if (directory != listing || (!*unread && mock_is_in_guest()))
		return MOCK_NEXT(readdir)(directory);
	if (!*unread)
		return NULL;
	snprintf(entry.d_name, sizeof(entry.d_name), "%s", *unread++);
	return &entry;
}

int mock_closedir(DIR *directory)
{
	if (directory == listing)
		listing = NULL;
	return MOCK_NEXT(closedir)(directory);
}

int mock_stat(const char *path, struct stat *status)
{
	if (mock_gpu() && mock_gpu()->has_iommu && strcmp(path, CARD_IOMMU) == 0)
		return MOCK_NEXT(stat)("/", status);
	if (!is_ours(path))
		return MOCK_NEXT(stat)(path, status);
	*status = (struct stat){ .st_mode = S_IFCHR | 0660, .st_rdev = device_id(path) };
	return finish(status->st_rdev ? 0 : -ENOENT);
}

int mock_fstat(int fd, struct stat *status)
{
	char name[MOCK_NAME_SIZE];
	struct mock_dmabuf dmabuf;
	int result;

	mock_file_name(fd, name);
	if (is_ours(name))
		return mock_stat(name, status);

	result = MOCK_NEXT(fstat)(fd, status);
	if (result == 0 && name[0] && mock_dmabuf_describe(fd, &dmabuf))
		status->st_size = mock_dmabuf_size(&dmabuf, status->st_size);
	return result;
}

int mock_open(const char *path, int flags, ...)
{
	const char *forbidden = forbidden_path;
	struct mock_dmabuf dmabuf;
	mode_t mode = 0;
	va_list arguments;

	va_start(arguments, flags);
	if ((flags & O_CREAT) || (flags & O_TMPFILE) == O_TMPFILE)
		mode = va_arg(arguments, mode_t);
	va_end(arguments);

	if (forbidden && starts_with(path, forbidden))
		return finish(-EACCES);
	if (starts_with(path, INFO_DIRECTORY) &&
	    mock_dmabuf_describe((int)strtol(path + strlen(INFO_DIRECTORY), NULL, 10), &dmabuf))
		return finish(mock_dmabuf_open_info(&dmabuf));
	if (!is_ours(path))
		return MOCK_NEXT(open)(path, flags, mode);
	if (strcmp(path, MOCK_CARD) == 0)
		mock_display_open();
	return finish(device_id(path) ? mock_file_create(path, (unsigned int)flags) : -ENOENT);
}

int mock_fortified_open(const char *path, int flags)
{
	return mock_open(path, flags, 0);
}

int mock_ioctl(int fd, unsigned long request, ...)
{
	char name[MOCK_NAME_SIZE];
	struct mock_dmabuf dmabuf;
	va_list arguments;
	void *argument;
	bool is_dmabuf;
	int result;

	va_start(arguments, request);
	argument = va_arg(arguments, void *);
	va_end(arguments);

	result = mock_old_kernel_ioctl(request);
	if (result < 0)
		return finish(result);

	mock_file_name(fd, name);
	is_dmabuf = name[0] && mock_dmabuf_describe(fd, &dmabuf);
	if (!name[0] || (is_dmabuf && mock_is_in_guest()))
		return MOCK_NEXT(ioctl)(fd, request, argument);

	result = take_failure(request);
	if (result < 0)
		return finish(result);
	if (is_dmabuf)
		return finish(mock_dmabuf_ioctl(fd, &dmabuf, request, argument));
	if (is_heap(name))
		return finish(mock_heap_ioctl(name, request, argument));
	return finish(mock_node_ioctl(name, request, argument));
}
