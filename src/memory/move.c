/* SPDX-License-Identifier: MIT */
#include "memory/move.h"

#include <sys/stat.h>

#include "memory/copy.h"

static bool is_guarded(struct gb_place place)
{
	return place.memory && place.memory->guarded;
}

/* A cut inside the last page does not fault, so only the size tells. */
static bool reaches(struct gb_place place, uint64_t end)
{
	const struct gb_memory *memory = place.memory;
	struct stat status;

	return fstat(memory->fd, &status) == 0 &&
	       (uint64_t)status.st_size >=
		       memory->start + (uint64_t)(place.base - memory->map) + end;
}

static void move_guarded(struct gb_guard *guard, struct gb_place to, struct gb_place from,
			 const struct gembuf_region *regions, size_t count, uint64_t size,
			 unsigned int hints)
{
	const struct gb_place places[GB_ACCESS_COUNT] = { from, to };
	struct gb_guarded_copy copy = {
		.destination = to.base,
		.source = from.base,
		.hints = hints,
		.guarded = { is_guarded(from), is_guarded(to) },
	};

	gb_guard_copy(guard, &copy, regions, size);
	for (enum gb_access side = 0; side < GB_ACCESS_COUNT; side++) {
		if (!copy.guarded[side])
			continue;
		if (copy.failed[side] ||
		    !reaches(places[side], gb_regions_extent(regions, count, side).end))
			atomic_store(&places[side].memory->cut_short, true);
	}
}

/* The caller's own memory stays with one thread, be it a pointer or a wrapped buffer. */
static struct gb_copy_partner *partner_for(struct gb_place to, struct gb_place from)
{
	if (!to.memory || !to.memory->object)
		return NULL;
	if (from.base && (!from.memory || !from.memory->object))
		return NULL;
	return to.memory->arena->partner;
}

void gb_move(struct gb_place to, struct gb_place from, const struct gembuf_region *regions,
	     size_t count, uint64_t size, uint64_t total)
{
	const struct gb_memory *risky = is_guarded(to) ? to.memory : from.memory;
	unsigned int hints = gb_copy_is_large(total) ? GB_COPY_LARGE : 0;

	if (total > GB_LASTING_COPY_SIZE)
		hints |= GB_COPY_LASTING;
	if (from.memory && from.memory->write_combined)
		hints |= GB_COPY_FROM_UNCACHED;
	if (to.memory && to.memory->write_combined)
		hints |= GB_COPY_TO_UNCACHED;

	if (risky && risky->guarded)
		move_guarded(&risky->arena->guard, to, from, regions, count, size, hints);
	else if (total < GB_SHARED_COPY_SIZE)
		gb_copy_regions(to.base, from.base, regions, count, hints);
	else
		gb_copy_regions_shared(partner_for(to, from), to.base, from.base, regions, count,
				       hints | (size < total ? GB_COPY_SLICE : 0));
}
