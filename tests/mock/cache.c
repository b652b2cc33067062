/* SPDX-License-Identifier: MIT */
/*
 * A CPU cache that devices do not see, at its worst: it holds every line, and writes none
 * back by itself. A cached dma-buf's memfd has three planes of the dma-buf's size, so the
 * state is shared with other processes, as a real cache's is.
 *
 * A line is dirty if it differs from what was last fetched or written back. So a store of
 * the very bytes that a stale line holds goes unnoticed, which a real cache would keep.
 */
#include <errno.h>
#include <fcntl.h>
#include <linux/dma-buf.h>
#include <pthread.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

#include "mock.h"

#define LINE 64
#define BLOCK 4096

enum maintenance {
	CLEAN = 1 << 0,
	INVALIDATE = 1 << 1,
};

struct planes {
	int fd;
	size_t size;
	uint8_t *at[MOCK_PLANE_COUNT];
};

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static _Atomic uint64_t maintained_bytes;

uint64_t mock_maintained_bytes(void)
{
	return maintained_bytes;
}

static _Noreturn void give_up(const char *what)
{
	fprintf(stderr, "mock: cannot %s a cached dma-buf: %s\n", what, strerror(errno));
	_exit(EXIT_FAILURE);
}

static void maintain_line(const struct planes *planes, size_t offset, enum maintenance what)
{
	uint8_t *cache = planes->at[MOCK_PLANE_CACHE] + offset;
	uint8_t *ram = planes->at[MOCK_PLANE_RAM] + offset;
	uint8_t *fetched = planes->at[MOCK_PLANE_FETCHED] + offset;
	uint8_t line[LINE];

	memcpy(line, cache, LINE);
	if ((what & CLEAN) && memcmp(line, fetched, LINE) != 0) {
		memcpy(ram, line, LINE);
		memcpy(fetched, line, LINE);
	} else if (what & INVALIDATE) {
		memcpy(fetched, ram, LINE);
		if (memcmp(line, fetched, LINE) != 0)
			memcpy(cache, fetched, LINE);
	}
}

static bool is_settled(const struct planes *planes, size_t offset, size_t size,
		       enum maintenance what)
{
	const uint8_t *fetched = planes->at[MOCK_PLANE_FETCHED] + offset;

	return memcmp(planes->at[MOCK_PLANE_CACHE] + offset, fetched, size) == 0 &&
	       (!(what & INVALIDATE) ||
		memcmp(planes->at[MOCK_PLANE_RAM] + offset, fetched, size) == 0);
}

static void maintain_range(const struct planes *planes, size_t start, size_t end,
			   enum maintenance what)
{
	for (size_t block = start; block < end; block += BLOCK) {
		const size_t size = end - block < BLOCK ? end - block : BLOCK;

		if (is_settled(planes, block, size, what))
			continue;
		for (size_t line = block; line < block + size; line += LINE)
			maintain_line(planes, line, what);
	}
}

/* Looks only where the plane has pages, so that a huge and empty buffer stays cheap. */
static void maintain_plane(const struct planes *planes, enum mock_plane plane, size_t start,
			   size_t end, enum maintenance what)
{
	const off_t base = (off_t)(plane * planes->size);

	while (start < end) {
		const off_t data = lseek(planes->fd, base + (off_t)start, SEEK_DATA);

		if (data < 0 || (size_t)(data - base) >= end)
			return;
		start = (size_t)(lseek(planes->fd, data, SEEK_HOLE) - base);
		maintain_range(planes, (size_t)(data - base), start < end ? start : end, what);
	}
}

static void maintain(int fd, uint64_t start, uint64_t size, enum maintenance what)
{
	const bool is_writable = (fcntl(fd, F_GETFL) & O_ACCMODE) == O_RDWR;
	struct planes planes = {
		.fd = is_writable ? fd : mock_reopen(fd, O_RDWR | O_CLOEXEC),
		.size = (size_t)lseek(fd, 0, SEEK_END),
	};
	const size_t first = start / LINE * LINE;
	const size_t end = size < planes.size - start ? (start + size + LINE - 1) / LINE * LINE :
							planes.size;
	uint8_t *map = MOCK_NEXT(mmap)(NULL, planes.size * MOCK_PLANE_COUNT, PROT_READ | PROT_WRITE,
				       MAP_SHARED, planes.fd, 0);

	if (map == MAP_FAILED)
		give_up("map");
	for (size_t i = 0; i < MOCK_PLANE_COUNT; i++)
		planes.at[i] = map + i * planes.size;

	pthread_mutex_lock(&lock);
	maintain_plane(&planes, MOCK_PLANE_CACHE, first, end, what);
	if (what & INVALIDATE)
		maintain_plane(&planes, MOCK_PLANE_RAM, first, end, what);
	pthread_mutex_unlock(&lock);

	maintained_bytes += end - first;
	munmap(map, planes.size * MOCK_PLANE_COUNT);
	if (!is_writable)
		close(planes.fd);
}

/* As arch_sync_dma_for_cpu() and arch_sync_dma_for_device() do, for udmabuf and the heaps. */
void mock_cache_sync(int fd, enum mock_coherence coherence, uint64_t flags)
{
	const bool only_reads = !(flags & DMA_BUF_SYNC_WRITE);

	if (coherence != MOCK_ARM64 && coherence != MOCK_ARMHF)
		return;
	if (flags & DMA_BUF_SYNC_END)
		maintain(fd, 0, UINT64_MAX,
			 coherence == MOCK_ARMHF && only_reads ? INVALIDATE : CLEAN);
	else if (flags & DMA_BUF_SYNC_READ)
		maintain(fd, 0, UINT64_MAX, INVALIDATE);
}

void mock_cache_flush(int fd, uint64_t offset, uint64_t size)
{
	struct mock_dmabuf dmabuf;

	if (mock_dmabuf_describe(fd, &dmabuf) && dmabuf.coherence != MOCK_COHERENT)
		maintain(fd, offset, size, CLEAN | INVALIDATE);
}
