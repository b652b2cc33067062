/* SPDX-License-Identifier: MIT */
/*
 * DMA_BUF_IOCTL_SYNC is the usual way, but it covers the whole object and has three traps:
 *  - A start waits for the dma-buf's fences, without a timeout.
 *  - On ARM a start for reading drops the CPU's unsaved writes. On 32-bit ARM its end does too.
 *  - i915 waits at the end as well, and skips its flushes after any submission of ANV.
 * Where one of them applies, we flush the lines of the range ourselves.
 */
#include "memory/access.h"

#include <fcntl.h>
#include <linux/dma-buf.h>
#include <poll.h>
#include <string.h>
#include <unistd.h>

#include "memory/lines.h"
#include "util/error.h"

bool gb_memory_is_fenced(const struct gb_memory *memory, enum gb_access access)
{
	if (!memory->is_dmabuf || memory->fd < 0)
		return false;
	return gb_poll_now(memory->fd, access == GB_WRITE ? POLLOUT : POLLIN) == 0;
}

bool gb_dmabuf_needs_flush_by_hand(int fd)
{
	char text[512] = "";
	char path[40];
	ssize_t length;
	int info;

	if (gb_get_caches() != GB_CACHES_SNOOPED)
		return false;

	gb_format_text(path, sizeof(path), "/proc/self/fdinfo/%d", fd);
	info = open(path, O_RDONLY | O_CLOEXEC);
	length = info < 0 ? -1 : read(info, text, sizeof(text) - 1);
	gb_close(&info);
	/* Here a flush is right for any exporter, so it is the answer where we cannot tell. */
	return length <= 0 || strstr(text, "exp_name:\ti915\n");
}

static bool devices_miss_the_cache(const struct gb_memory *memory)
{
	return memory->flush_by_hand || gb_get_caches() != GB_CACHES_SNOOPED;
}

bool gb_memory_depends_on_brackets(const struct gb_memory *memory)
{
	return !memory->coherent &&
	       (devices_miss_the_cache(memory) || memory->object->texture.rows);
}

static int try_sync(const struct gb_memory *memory, unsigned int flags)
{
	struct dma_buf_sync sync = { .flags = flags };

	return gb_ioctl(memory->fd, DMA_BUF_IOCTL_SYNC, &sync);
}

static bool check(struct gb_memory *memory, int result)
{
	/* The caches may now be stale. The next map or on_idle tells the user. */
	if (result < 0)
		atomic_store(&memory->sync_failed, true);
	return result == 0;
}

/* The ioctl would cost as much as the whole slab. */
static bool is_small_part(const struct gb_memory *memory, struct gb_extent range)
{
	return !memory->shared && gb_get_caches() == GB_CACHES_FLUSHABLE &&
	       range.end - range.start <= memory->size / 2;
}

/* Returns the direction if the kernel's bracket is open, and 0 if not. */
static unsigned int start(struct gb_memory *memory, unsigned int direction, struct gb_extent range)
{
	const enum gb_access access = direction & DMA_BUF_SYNC_WRITE ? GB_WRITE : GB_READ;

	if (memory->flush_by_hand || is_small_part(memory, range))
		return 0;
	/* A stranger's fence is pending only with explicit sync, or if it came after our turn. */
	if (memory->shared && gb_memory_is_fenced(memory, access))
		return 0;
	return check(memory, try_sync(memory, DMA_BUF_SYNC_START | direction)) ? direction : 0;
}

static void end(struct gb_memory *memory, unsigned int direction)
{
	check(memory, try_sync(memory, DMA_BUF_SYNC_END | direction));
}

static void flush(const struct gb_memory *memory, struct gb_extent range)
{
	const uint64_t last = gb_min(range.end, memory->size);

	if (devices_miss_the_cache(memory) && memory->map && range.start < last)
		gb_flush_lines(memory->map + range.start, (size_t)(last - range.start));
}

static void fetch_without_start(const struct gb_memory *memory, struct gb_extent range)
{
	/* udmabuf refuses an end if it has never had a start, but then no line is stale. */
	if (gb_get_caches() != GB_CACHES_KERNEL_ONLY)
		flush(memory, range);
	else if (memory->object->writers == 0)
		try_sync(memory, DMA_BUF_SYNC_END | DMA_BUF_SYNC_READ);
}

static void save_writes(struct gb_memory *memory, unsigned int started, struct gb_extent range)
{
	/* Some exporters act on an end only after a start. One for writing alone drops nothing. */
	const unsigned int direction = started ? started : start(memory, DMA_BUF_SYNC_WRITE, range);

	if (direction)
		end(memory, direction);
	else if (gb_get_caches() == GB_CACHES_KERNEL_ONLY)
		end(memory, DMA_BUF_SYNC_WRITE);
	else
		flush(memory, range);
}

struct gb_bracket gb_memory_begin_access(struct gb_memory *memory, enum gb_access access,
					 struct gb_extent range)
{
	/* A writer needs fresh lines too, as each is written back whole. */
	const unsigned int direction = access == GB_WRITE ? DMA_BUF_SYNC_RW : DMA_BUF_SYNC_READ;
	struct gb_object *object = memory->object;
	struct gb_bracket bracket = { .access = access, .range = range };

	if (memory->coherent)
		return bracket;

	bracket.open = true;
	pthread_mutex_lock(&object->lock);
	if (object->writers == 0)
		bracket.started = start(memory, direction, range);
	if (!bracket.started)
		fetch_without_start(memory, range);
	object->writers += access == GB_WRITE;
	pthread_mutex_unlock(&object->lock);
	return bracket;
}

void gb_memory_end_access(struct gb_memory *memory, struct gb_bracket bracket)
{
	struct gb_object *object = memory->object;

	if (!bracket.open)
		return;

	pthread_mutex_lock(&object->lock);
	if (bracket.access == GB_WRITE) {
		save_writes(memory, bracket.started, bracket.range);
		if (object->texture.rows)
			check(memory, gb_virgl_send(&object->texture, memory->fd,
						    bracket.range.start, bracket.range.end));
		object->writers--;
	} else if (bracket.started) {
		object->unended_reads++;
	}
	for (; object->writers == 0 && object->unended_reads > 0; object->unended_reads--)
		end(memory, DMA_BUF_SYNC_READ);
	pthread_mutex_unlock(&object->lock);
}

void gb_memory_clean(struct gb_memory *memory)
{
	if (!memory->coherent)
		save_writes(memory, 0, (struct gb_extent){ 0, memory->size });
}

int gb_memory_probe(struct gb_memory *memory)
{
	const int sink = gb_eventfd_create();
	struct gb_bracket bracket;
	bool faults;

	if (sink < 0)
		return sink;

	/* The start moves the object to system memory if it can. The kernel then touches it for us. */
	bracket = gb_memory_begin_access(memory, GB_READ, (struct gb_extent){ 0 });
	faults = write(sink, memory->map, sizeof(uint64_t)) < 0 && errno == EFAULT;
	gb_memory_end_access(memory, bracket);
	close(sink);
	return faults ?
		       gb_error(
			       EOPNOTSUPP,
			       "the CPU cannot reach the dma-buf: it is in the GPU's memory, beyond the BAR") :
		       0;
}
