/* SPDX-License-Identifier: MIT */
/* One pretended implicit fence, which poll() sees, and a count of the calls that it would block. */
#include <linux/dma-buf.h>
#include <poll.h>
#include <stdatomic.h>
#include <string.h>
#include <sys/stat.h>

#include "mock.h"

static _Atomic ino_t fenced_inode;
static atomic_size_t blocked_calls;

int mock_poll(struct pollfd *entries, nfds_t count, int timeout) __asm__("poll");

static ino_t inode_of(int fd)
{
	struct stat status;

	return fstat(fd, &status) == 0 ? status.st_ino : 0;
}

static bool is_fenced(int fd)
{
	return fenced_inode && inode_of(fd) == fenced_inode;
}

void mock_set_write_fence(int dmabuf)
{
	fenced_inode = inode_of(dmabuf);
}

size_t mock_take_blocked_calls(void)
{
	return atomic_exchange(&blocked_calls, 0);
}

void mock_fence_note_sync(int fd, const struct mock_dmabuf *dmabuf, uint64_t flags)
{
	/* Every start waits, in dma_buf_begin_cpu_access(). Only i915 waits at the end too. */
	if (is_fenced(fd) && (!(flags & DMA_BUF_SYNC_END) || strcmp(dmabuf->exporter, "i915") == 0))
		blocked_calls++;
}

int mock_poll(struct pollfd *entries, nfds_t count, int timeout)
{
	if (count != 1 || timeout != 0 || !is_fenced(entries[0].fd))
		return MOCK_NEXT(poll)(entries, count, timeout);
	entries[0].revents = 0;
	return 0;
}
