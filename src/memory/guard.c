/* SPDX-License-Identifier: MIT */
#include "memory/guard.h"

#include <sys/mman.h>
#include <sys/uio.h>

#include "alloc/memfd.h"
#include "memory/copy.h"
#include "util/error.h"

#define SCRATCH_SIZE (256 * GB_KIB)
#define MAX_ROWS 1024 /* of one system call */

void gb_guard_init(struct gb_guard *guard)
{
	*guard = (struct gb_guard){ .fd = -1 };
	gb_monitor_init(&guard->monitor);
}

void gb_guard_finish(struct gb_guard *guard)
{
	gb_monitor_finish(&guard->monitor);
}

static int open_scratch(struct gb_guard *guard)
{
	int fd = gb_memfd_create(SCRATCH_SIZE);
	void *map;

	if (fd < 0)
		return fd;

	map = mmap(NULL, SCRATCH_SIZE, PROT_READ | PROT_WRITE, MAP_SHARED, fd, 0);
	if (map == MAP_FAILED) {
		gb_close(&fd);
		return gb_system_error(errno, "cannot map a scratch memfd");
	}
	guard->fd = fd;
	guard->scratch = map;
	return 0;
}

int gb_guard_add_user(struct gb_guard *guard)
{
	int result;

	gb_monitor_lock(&guard->monitor);
	result = guard->users == 0 ? open_scratch(guard) : 0;
	guard->users += result == 0;
	gb_monitor_unlock(&guard->monitor);
	return result;
}

void gb_guard_remove_user(struct gb_guard *guard)
{
	gb_monitor_lock(&guard->monitor);
	if (--guard->users == 0) {
		munmap(guard->scratch, SCRATCH_SIZE);
		gb_close(&guard->fd);
	}
	gb_monitor_unlock(&guard->monitor);
}

/* In order of arrival: a plain mutex would let a long copy take it again and again. */
static void take_turn(struct gb_guard *guard)
{
	uint64_t ticket;

	gb_monitor_lock(&guard->monitor);
	ticket = guard->next_ticket++;
	while (guard->served != ticket)
		gb_monitor_sleep(&guard->monitor, GB_NEVER);
	gb_monitor_unlock(&guard->monitor);
}

static void end_turn(struct gb_guard *guard)
{
	gb_monitor_lock(&guard->monitor);
	guard->served++;
	gb_monitor_wake(&guard->monitor);
	gb_monitor_unlock(&guard->monitor);
}

/* Between the scratch and one side of the load. */
static bool move_by_kernel(const struct gb_guard *guard, const struct gb_guarded_copy *copy,
			   const struct gb_pieces *load, enum gb_access side)
{
	const bool reads = side == GB_READ;
	uint8_t *base = reads ? (uint8_t *)copy->source : copy->destination;
	struct iovec rows[MAX_ROWS];
	int count = 0;

	for (const struct gembuf_region *piece = load->regions; piece < load->regions + load->count;
	     piece++) {
		const uint64_t first = reads ? piece->source_offset : piece->destination_offset;
		const uint64_t pitch = reads ? piece->source_pitch : piece->destination_pitch;

		for (uint64_t row = 0; row < piece->rows; row++)
			rows[count++] = (struct iovec){ base + (size_t)(first + row * pitch),
							(size_t)piece->row_bytes };
	}

	if (reads)
		return pwritev(guard->fd, rows, count, 0) == (ssize_t)load->size;
	return preadv(guard->fd, rows, count, 0) == (ssize_t)load->size;
}

static void move_load(struct gb_guard *guard, struct gb_guarded_copy *copy, struct gb_pieces *load)
{
	bool *failed = copy->failed;

	if (copy->guarded[GB_READ] && !failed[GB_READ])
		failed[GB_READ] = !move_by_kernel(guard, copy, load, GB_READ);
	if (!copy->guarded[GB_READ] || failed[GB_READ]) {
		struct gembuf_region filling[GB_MAX_PIECES];

		/* The scratch holds another client's bytes, which must not be passed on. */
		gb_regions_pack(filling, load->regions, load->count, GB_WRITE);
		gb_copy_regions(guard->scratch, failed[GB_READ] ? NULL : copy->source, filling,
				load->count, copy->hints & GB_COPY_FROM_UNCACHED);
	}

	if (copy->guarded[GB_WRITE]) {
		failed[GB_WRITE] = !move_by_kernel(guard, copy, load, GB_WRITE);
		return;
	}
	gb_regions_pack(load->regions, load->regions, load->count, GB_READ);
	gb_copy_regions(copy->destination, guard->scratch, load->regions, load->count,
			copy->hints & ~(unsigned int)GB_COPY_FROM_UNCACHED);
}

void gb_guard_copy(struct gb_guard *guard, struct gb_guarded_copy *copy,
		   const struct gembuf_region *regions, uint64_t size)
{
	struct gb_cursor cursor = { .next = regions };
	struct gb_pieces load;

	while (size > 0 && !copy->failed[GB_WRITE]) {
		gb_cursor_gather(&cursor, gb_min(size, SCRATCH_SIZE), MAX_ROWS, &load);
		size -= load.size;
		take_turn(guard);
		move_load(guard, copy, &load);
		end_turn(guard);
	}
}
