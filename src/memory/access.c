/* SPDX-License-Identifier: MIT */
#include "memory/access.h"

#include <errno.h>
#include <linux/dma-buf.h>
#include <poll.h>

/* Beside a direction in a bracket: its start could not be made. */
#define POSTPONED 0x100U

bool gb_memory_is_fenced(const struct gb_memory *memory, enum gb_access access)
{
	if (!memory->is_dmabuf || memory->fd < 0)
		return false;
	return gb_poll_now(memory->fd, access == GB_WRITE ? POLLOUT : POLLIN) == 0;
}

static bool sync_ioctl(struct gb_memory *memory, unsigned int flags)
{
	struct dma_buf_sync sync = { .flags = flags };

	if (gb_ioctl(memory->fd, DMA_BUF_IOCTL_SYNC, &sync) == 0)
		return true;

	/* The caches may now be stale. The next map or on_idle tells the user. */
	atomic_store(&memory->sync_failed, true);
	return false;
}

static unsigned int start(struct gb_memory *memory, enum gb_access access)
{
	const unsigned int direction = access == GB_WRITE ? DMA_BUF_SYNC_RW : DMA_BUF_SYNC_READ;

	if (memory->coherent)
		return 0;

	/*
	 * The ioctl would block on a stranger's fence. We only get here with one if
	 * the user chose explicit sync, or if it came after our turn had begun.
	 */
	if (memory->shared && gb_memory_is_fenced(memory, access))
		return access == GB_WRITE ? direction | POSTPONED : 0;

	return sync_ioctl(memory, DMA_BUF_SYNC_START | direction) ? direction : 0;
}

struct gb_bracket gb_memory_begin_access(struct gb_memory *memory, enum gb_access access,
					 struct gb_extent range)
{
	return (struct gb_bracket){ start(memory, access), range };
}

void gb_memory_end_access(struct gb_memory *memory, struct gb_bracket bracket)
{
	unsigned int flags = bracket.flags;

	/* Some drivers flush our writes only after a start, so make it now if the fences have gone. */
	if (flags & POSTPONED)
		flags = start(memory, GB_WRITE);
	if (flags && !(flags & POSTPONED))
		sync_ioctl(memory, DMA_BUF_SYNC_END | flags);
}

void gb_memory_clean(struct gb_memory *memory)
{
	/* A start for reading too would invalidate what it is meant to save. */
	if (!memory->coherent && sync_ioctl(memory, DMA_BUF_SYNC_START | DMA_BUF_SYNC_WRITE))
		sync_ioctl(memory, DMA_BUF_SYNC_END | DMA_BUF_SYNC_WRITE);
}
