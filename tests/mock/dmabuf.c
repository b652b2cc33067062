/* SPDX-License-Identifier: MIT */
/*
 * Files in disguise. What a memfd or a dma-buf stands for is written in its name, so it
 * keeps its role through dup(), fork() and sockets.
 */
#include <errno.h>
#include <fcntl.h>
#include <linux/dma-buf.h>
#include <linux/dma-heap.h>
#include <linux/magic.h>
#include <stdio.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/mman.h>
#include <sys/vfs.h>
#include <unistd.h>

#include "mock.h"

#define NAME_PREFIX "mock "
#define LINK_SUFFIX " (deleted)"
#define DMABUF "dma-buf"

static const char *const dmabuf_names[] = {
	[MOCK_CPU_MAPS] = DMABUF,
	[MOCK_CPU_REFUSED] = DMABUF " without mmap",
	[MOCK_CPU_FAULTS] = DMABUF " beyond the BAR",
};

static char last_heap[MOCK_NAME_SIZE];

/* Each takes the place of the libc function in its label. */
int mock_fstatfs(int fd, struct statfs *status) __asm__("fstatfs");
void *mock_mmap(void *at, size_t size, int protection, int flags, int fd,
		off_t offset) __asm__("mmap");
__typeof__(mock_mmap) mock_mmap64 __asm__("mmap64") __attribute__((alias("mmap")));

int mock_file_create(const char *name, unsigned int open_flags)
{
	char full_name[MOCK_NAME_SIZE];
	int fd;

	snprintf(full_name, sizeof(full_name), NAME_PREFIX "%s", name);
	fd = memfd_create(full_name,
			  MFD_ALLOW_SEALING | (open_flags & O_CLOEXEC ? MFD_CLOEXEC : 0));
	return fd < 0 ? -errno : fd;
}

void mock_file_name(int fd, char name[MOCK_NAME_SIZE])
{
	const int saved_errno = errno;
	char target[MOCK_NAME_SIZE] = "";
	char link[32];
	const char *start = NULL;

	snprintf(link, sizeof(link), "/proc/self/fd/%d", fd);
	if (fd >= 0 && readlink(link, target, sizeof(target) - 1) > 0)
		start = strstr(target, ":" NAME_PREFIX);

	name[0] = '\0';
	if (start) {
		char *suffix = strstr(target, LINK_SUFFIX);

		if (suffix)
			*suffix = '\0';
		snprintf(name, MOCK_NAME_SIZE, "%s", start + strlen(":" NAME_PREFIX));
	}
	errno = saved_errno;
}

bool mock_is_dmabuf(const char *name)
{
	return strncmp(name, DMABUF, strlen(DMABUF)) == 0;
}

static int fill(int fd, const struct mock_object *object)
{
	static const char remains[] = "the last owner's bytes";

	if (ftruncate(fd, (off_t)object->size) < 0 ||
	    fcntl(fd, F_ADD_SEALS, F_SEAL_SHRINK | F_SEAL_GROW) < 0)
		return -errno;
	if (object->dirty && pwrite(fd, remains, sizeof(remains), 0) < 0)
		return -errno;
	return 0;
}

static int reopen(int fd, unsigned int open_flags)
{
	char link[32];
	int copy;

	snprintf(link, sizeof(link), "/proc/self/fd/%d", fd);
	copy = open(link, (int)open_flags);
	return copy < 0 ? -errno : copy;
}

static int create_real(const struct mock_object *object, unsigned int open_flags)
{
	struct dma_heap_allocation_data data = { .len = object->size, .fd_flags = open_flags };
	const int heap = open("/dev/dma_heap/system", O_RDONLY | O_CLOEXEC);
	char name[DMA_BUF_NAME_LEN];
	int result;

	if (heap < 0)
		return -errno;
	result = ioctl(heap, DMA_HEAP_IOCTL_ALLOC, &data) < 0 ? -errno : (int)data.fd;
	close(heap);

	snprintf(name, sizeof(name), NAME_PREFIX "%s", dmabuf_names[object->cpu_access]);
	if (result >= 0 && ioctl(result, DMA_BUF_SET_NAME, name) < 0) {
		close(result);
		return -ENOMEM;
	}
	return result;
}

static int create_disguised(const struct mock_object *object, unsigned int open_flags)
{
	const int fd = mock_file_create(dmabuf_names[object->cpu_access], open_flags);
	int result = fd < 0 ? fd : fill(fd, object);

	if (result == 0 && (open_flags & O_ACCMODE) == O_RDWR)
		return fd;
	if (result == 0)
		result = reopen(fd, open_flags);
	if (fd >= 0)
		close(fd);
	return result;
}

int mock_dmabuf_create(const struct mock_object *object, unsigned int open_flags)
{
	return mock_is_in_guest() ? create_real(object, open_flags) :
				    create_disguised(object, open_flags);
}

int mock_dmabuf_ioctl(unsigned long request, const void *argument)
{
	const struct dma_buf_sync *sync = argument;

	if (request != DMA_BUF_IOCTL_SYNC)
		return -ENOTTY;
	if ((sync->flags & ~(uint64_t)DMA_BUF_SYNC_VALID_FLAGS_MASK) ||
	    !(sync->flags & DMA_BUF_SYNC_RW))
		return -EINVAL;
	return 0;
}

const char *mock_last_heap(void)
{
	return last_heap;
}

int mock_heap_ioctl(const char *path, unsigned long request, void *argument)
{
	const uint64_t page = (uint64_t)getpagesize();
	struct dma_heap_allocation_data *data = argument;
	struct mock_object object = { 0 };
	int fd;

	if (request != DMA_HEAP_IOCTL_ALLOC || data->fd || data->heap_flags || !data->len ||
	    (data->fd_flags & ~(uint32_t)(O_CLOEXEC | O_ACCMODE)))
		return -EINVAL;
	object.size = (data->len + page - 1) / page * page;
	fd = mock_dmabuf_create(&object, data->fd_flags);
	if (fd < 0)
		return fd;
	snprintf(last_heap, sizeof(last_heap), "%s", strrchr(path, '/') + 1);
	data->fd = (uint32_t)fd;
	return 0;
}

int mock_fstatfs(int fd, struct statfs *status)
{
	const int result = MOCK_NEXT(fstatfs)(fd, status);
	char name[MOCK_NAME_SIZE];

	mock_file_name(fd, name);
	if (result == 0 && mock_is_dmabuf(name))
		status->f_type = DMA_BUF_MAGIC;
	return result;
}

void *mock_mmap(void *at, size_t size, int protection, int flags, int fd, off_t offset)
{
	char name[MOCK_NAME_SIZE] = "";

	if (!(flags & MAP_ANONYMOUS) && !mock_is_gpu_mapping())
		mock_file_name(fd, name);
	if (strcmp(name, dmabuf_names[MOCK_CPU_REFUSED]) == 0) {
		errno = EPERM;
		return MAP_FAILED;
	}
	if (strcmp(name, dmabuf_names[MOCK_CPU_FAULTS]) == 0)
		protection = PROT_NONE;
	return MOCK_NEXT(mmap)(at, size, protection, flags, fd, offset);
}
