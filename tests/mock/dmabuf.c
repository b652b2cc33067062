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
#define DMABUF "dma-buf "

static _Thread_local char last_heap[MOCK_NAME_SIZE];
static _Thread_local bool is_playing_device;

/* Each takes the place of the libc function in its label. */
int mock_fstatfs(int fd, struct statfs *status) __asm__("fstatfs");
void *mock_mmap(void *at, size_t size, int protection, int flags, int fd,
		off_t offset) __asm__("mmap");
__typeof__(mock_mmap) mock_mmap64 __asm__("mmap64") __attribute__((alias("mmap")));
off_t mock_lseek(int fd, off_t offset, int whence) __asm__("lseek");
__typeof__(mock_lseek) mock_lseek64 __asm__("lseek64") __attribute__((alias("lseek")));

void mock_play_device(bool playing)
{
	is_playing_device = playing;
}

bool mock_is_playing_device(void)
{
	return is_playing_device;
}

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

/* The name is DMABUF, a digit for each of the two enums, and the exporter. */
bool mock_dmabuf_describe(int fd, struct mock_dmabuf *out)
{
	char name[MOCK_NAME_SIZE] = "";
	const char *fields = name + strlen(DMABUF);

	mock_file_name(fd, name);
	if (strncmp(name, DMABUF, strlen(DMABUF)) != 0)
		return false;

	out->cpu_access = (enum mock_cpu_access)(fields[0] - '0');
	out->coherence = (enum mock_coherence)(fields[1] - '0');
	snprintf(out->exporter, sizeof(out->exporter), "%.11s", fields + 2);
	return true;
}

static off_t count_planes(enum mock_coherence coherence)
{
	return coherence == MOCK_COHERENT ? 1 : MOCK_PLANE_COUNT;
}

off_t mock_dmabuf_size(const struct mock_dmabuf *dmabuf, off_t file_size)
{
	return file_size / count_planes(dmabuf->coherence);
}

int mock_dmabuf_open_info(const struct mock_dmabuf *dmabuf)
{
	const int fd = memfd_create("fdinfo", MFD_CLOEXEC);

	if (fd < 0)
		return -errno;
	dprintf(fd, "pos:\t0\nflags:\t02000002\ncount:\t1\nexp_name:\t%s\n", dmabuf->exporter);
	lseek(fd, 0, SEEK_SET);
	return fd;
}

static int fill(int fd, const struct mock_object *object, enum mock_coherence coherence)
{
	static const char remains[] = "the last owner's bytes";

	if (ftruncate(fd, (off_t)object->size * count_planes(coherence)) < 0 ||
	    fcntl(fd, F_ADD_SEALS, F_SEAL_SHRINK | F_SEAL_GROW) < 0)
		return -errno;
	if (object->dirty && pwrite(fd, remains, sizeof(remains), 0) < 0)
		return -errno;
	return 0;
}

int mock_reopen(int fd, unsigned int open_flags)
{
	char link[32];
	int copy;

	snprintf(link, sizeof(link), "/proc/self/fd/%d", fd);
	copy = open(link, (int)open_flags);
	return copy < 0 ? -errno : copy;
}

static int create_real(const struct mock_object *object, const char *name, unsigned int open_flags)
{
	struct dma_heap_allocation_data data = { .len = object->size, .fd_flags = open_flags };
	const int heap = open("/dev/dma_heap/system", O_RDONLY | O_CLOEXEC);
	char full_name[MOCK_NAME_SIZE];
	int result;

	if (heap < 0)
		return -errno;
	result = ioctl(heap, DMA_HEAP_IOCTL_ALLOC, &data) < 0 ? -errno : (int)data.fd;
	close(heap);

	snprintf(full_name, sizeof(full_name), NAME_PREFIX "%s", name);
	if (result >= 0 && ioctl(result, DMA_BUF_SET_NAME, full_name) < 0) {
		close(result);
		return -ENOMEM;
	}
	return result;
}

static int create_disguised(const struct mock_object *object, const char *name,
			    enum mock_coherence coherence, unsigned int open_flags)
{
	const int fd = mock_file_create(name, open_flags);
	int result = fd < 0 ? fd : fill(fd, object, coherence);

	if (result == 0 && (open_flags & O_ACCMODE) == O_RDWR)
		return fd;
	if (result == 0)
		result = mock_reopen(fd, open_flags);
	if (fd >= 0)
		close(fd);
	return result;
}

int mock_dmabuf_create(const struct mock_object *object, const char *exporter,
		       enum mock_coherence coherence, unsigned int open_flags)
{
	char name[DMA_BUF_NAME_LEN];

	snprintf(name, sizeof(name), DMABUF "%c%c%.11s", '0' + object->cpu_access, '0' + coherence,
		 exporter);
	return mock_is_in_guest() ? create_real(object, name, open_flags) :
				    create_disguised(object, name, coherence, open_flags);
}

int mock_dmabuf_ioctl(int fd, const struct mock_dmabuf *dmabuf, unsigned long request,
		      const void *argument)
{
	const struct dma_buf_sync *sync = argument;

	if (request != DMA_BUF_IOCTL_SYNC)
		return -ENOTTY;
	if ((sync->flags & ~(uint64_t)DMA_BUF_SYNC_VALID_FLAGS_MASK) ||
	    !(sync->flags & DMA_BUF_SYNC_RW))
		return -EINVAL;

	mock_fence_note_sync(fd, dmabuf, sync->flags);
	mock_cache_sync(fd, dmabuf->coherence, sync->flags);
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
	fd = mock_dmabuf_create(&object, "heap", mock_gpu() ? mock_gpu()->coherence : MOCK_COHERENT,
				data->fd_flags);
	if (fd < 0)
		return fd;
	snprintf(last_heap, sizeof(last_heap), "%s", strrchr(path, '/') + 1);
	data->fd = (uint32_t)fd;
	return 0;
}

int mock_fstatfs(int fd, struct statfs *status)
{
	const int result = MOCK_NEXT(fstatfs)(fd, status);
	struct mock_dmabuf dmabuf;

	if (result == 0 && mock_dmabuf_describe(fd, &dmabuf))
		status->f_type = DMA_BUF_MAGIC;
	return result;
}

off_t mock_lseek(int fd, off_t offset, int whence)
{
	const off_t result = MOCK_NEXT(lseek)(fd, offset, whence);
	struct mock_dmabuf dmabuf;

	if (result > 0 && whence == SEEK_END && mock_dmabuf_describe(fd, &dmabuf))
		return mock_dmabuf_size(&dmabuf, result);
	return result;
}

static void *refuse_mapping(int code)
{
	errno = code;
	return MAP_FAILED;
}

/* A descriptor's mode limits the CPU's mappings, not a GPU's writes. */
static void *map_for_gpu(void *at, size_t size, int protection, int flags, int fd, off_t offset)
{
	int writable;
	void *map = MOCK_NEXT(mmap)(at, size, protection, flags, fd, offset);

	if (map != MAP_FAILED || errno != EACCES || mock_is_in_guest())
		return map;
	writable = mock_reopen(fd, O_RDWR | O_CLOEXEC);
	if (writable < 0)
		return refuse_mapping(-writable);
	map = MOCK_NEXT(mmap)(at, size, protection, flags, writable, offset);
	close(writable);
	return map;
}

void *mock_mmap(void *at, size_t size, int protection, int flags, int fd, off_t offset)
{
	struct mock_dmabuf dmabuf;

	if (!(flags & MAP_ANONYMOUS) && mock_old_kernel_mmap(fd, flags) < 0)
		return refuse_mapping(EPERM);
	if ((flags & MAP_ANONYMOUS) || fd < 0 || !mock_dmabuf_describe(fd, &dmabuf))
		return MOCK_NEXT(mmap)(at, size, protection, flags, fd, offset);

	if (dmabuf.coherence != MOCK_COHERENT) {
		const off_t plane_size = lseek(fd, 0, SEEK_END);

		if (offset + (off_t)size > plane_size)
			return refuse_mapping(EINVAL);
		if (is_playing_device || mock_is_gpu_mapping())
			offset += MOCK_PLANE_RAM * plane_size;
	}
	if (mock_is_gpu_mapping())
		return map_for_gpu(at, size, protection, flags, fd, offset);
	if (dmabuf.cpu_access == MOCK_CPU_REFUSED)
		return refuse_mapping(EPERM);
	if (dmabuf.cpu_access == MOCK_CPU_FAULTS)
		protection = PROT_NONE;
	return MOCK_NEXT(mmap)(at, size, protection, flags, fd, offset);
}
