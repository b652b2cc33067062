/* SPDX-License-Identifier: MIT */
/* The mock's files in /dev, and the way of an ioctl to its handler. */
#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/stat.h>
#include <sys/sysmacros.h>

#include "mock.h"

#define NODE_DIRECTORY "/dev/dri"
#define HEAP_DIRECTORY "/dev/dma_heap/"
#define DRM_MAJOR 226
#define NODE_MINOR 191
#define CARD_MINOR 63
#define CARD_IOMMU "/sys/dev/char/226:63/device/iommu_group"
#define HEAP_MAJOR 250

static const char *const *heaps;
static const char *forbidden_path;
static unsigned long failing_request;
static int failing_code;
static bool keeps_failing;

/* This thread's open /dev/dri, and its one entry until that is read. */
static _Thread_local DIR *listing;
static _Thread_local struct dirent entry;
static _Thread_local bool entry_is_read;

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

void mock_fail_next(unsigned long request, int code)
{
	failing_request = request;
	failing_code = code;
	keeps_failing = false;
}

void mock_fail_always(unsigned long request, int code)
{
	mock_fail_next(request, code);
	keeps_failing = true;
}

/* Turns a negative errno into libc's convention. */
static int finish(int result)
{
	if (result >= 0)
		return result;
	errno = -result;
	return -1;
}

static const char *node_path(void)
{
	return mock_gpu()->is_display ? MOCK_CARD : MOCK_NODE;
}

static bool is_heap(const char *path)
{
	return strncmp(path, HEAP_DIRECTORY, strlen(HEAP_DIRECTORY)) == 0;
}

static bool is_ours(const char *path)
{
	return (mock_gpu() && strcmp(path, node_path()) == 0) || (heaps && is_heap(path));
}

/* The device number of a path of ours, or 0 if there is no such file. */
static dev_t device_id(const char *path)
{
	if (!is_heap(path))
		return makedev(DRM_MAJOR, mock_gpu()->is_display ? CARD_MINOR : NODE_MINOR);
	for (unsigned int i = 0; heaps[i]; i++) {
		if (strcmp(path + strlen(HEAP_DIRECTORY), heaps[i]) == 0)
			return makedev(HEAP_MAJOR, i);
	}
	return 0;
}

DIR *mock_opendir(const char *path)
{
	if (!mock_gpu() || strcmp(path, NODE_DIRECTORY) != 0)
		return MOCK_NEXT(opendir)(path);

	snprintf(entry.d_name, sizeof(entry.d_name), "%s", strrchr(node_path(), '/') + 1);
	entry_is_read = false;
	listing = MOCK_NEXT(opendir)(mock_is_in_guest() ? path : "/");
	return listing;
}

struct dirent *mock_readdir(DIR *directory)
{
	if (directory != listing || (entry_is_read && mock_is_in_guest()))
		return MOCK_NEXT(readdir)(directory);
	if (entry_is_read)
		return NULL;
	entry_is_read = true;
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

	mock_file_name(fd, name);
	return is_ours(name) ? mock_stat(name, status) : MOCK_NEXT(fstat)(fd, status);
}

int mock_open(const char *path, int flags, ...)
{
	mode_t mode = 0;
	va_list arguments;

	va_start(arguments, flags);
	if ((flags & O_CREAT) || (flags & O_TMPFILE) == O_TMPFILE)
		mode = va_arg(arguments, mode_t);
	va_end(arguments);

	if (forbidden_path && strcmp(path, forbidden_path) == 0)
		return finish(-EACCES);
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
	va_list arguments;
	void *argument;

	va_start(arguments, request);
	argument = va_arg(arguments, void *);
	va_end(arguments);

	mock_file_name(fd, name);
	if (!name[0] || (mock_is_dmabuf(name) && mock_is_in_guest()))
		return MOCK_NEXT(ioctl)(fd, request, argument);
	if (request == failing_request) {
		if (!keeps_failing)
			failing_request = 0;
		return finish(-failing_code);
	}
	if (mock_is_dmabuf(name))
		return finish(mock_dmabuf_ioctl(request, argument));
	if (is_heap(name))
		return finish(mock_heap_ioctl(name, request, argument));
	return finish(mock_node_ioctl(request, argument));
}
