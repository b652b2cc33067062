/* SPDX-License-Identifier: MIT */
#include "memory/memory.h"

#include <inttypes.h>
#include <stdlib.h>
#include <sys/mman.h>

#include "util/error.h"

void gb_arena_init(struct gb_arena *arena, struct gb_monitor *monitor,
		   struct gb_allocator *allocator, const struct gb_importer *importer)
{
	*arena = (struct gb_arena){
		.monitor = monitor,
		.allocator = allocator,
		.importer = *importer,
	};
	gb_reaper_init(&arena->reaper, monitor);
	gb_guard_init(&arena->guard);
}

void gb_arena_finish(struct gb_arena *arena)
{
	gb_reaper_finish(&arena->reaper);
	gb_guard_finish(&arena->guard);
	gb_copy_partner_destroy(arena->partner);
}

uint64_t gb_arena_max_size(const struct gb_arena *arena)
{
	const uint64_t page = gb_page_size();
	uint64_t size = arena->allocator->max_size - arena->importer.padding;

	size = gb_min(size, gb_min(arena->importer.max_size, GB_SIZE_CEILING));
	return size / page * page;
}

void gb_memory_drop_fd(struct gb_memory *memory)
{
	if (memory->fd >= 0)
		gb_object_end_fd_use(memory->object, memory->writable);
	memory->fd = -1;
}

void gb_memory_destroy(struct gb_memory *memory)
{
	const struct gb_importer *importer = &memory->arena->importer;

	if (memory->engine_handle)
		importer->release(importer->engine, memory);
	if (memory->map && memory->object)
		munmap(memory->map, (size_t)memory->size);
	if (memory->guarded)
		gb_guard_remove_user(&memory->arena->guard);
	gb_memory_drop_fd(memory);
	gb_object_unref(memory->object);
	free(memory);
}

static void destroy(struct gb_trash *trash)
{
	gb_memory_destroy(GB_CONTAINER_OF(trash, struct gb_memory, trash));
}

void gb_memory_unref(struct gb_memory *memory)
{
	if (!memory || --memory->references > 0)
		return;

	if (memory->object && memory->object->whole[memory->writable] == memory)
		memory->object->whole[memory->writable] = NULL;
	if (!memory->foreign)
		memory->arena->held -= memory->object_size;
	/* The last descriptor of a file frees all its pages, whatever we had mapped. */
	gb_reaper_discard(&memory->arena->reaper, &memory->trash, memory->object_size + 1, destroy);
}

bool gb_memory_attach(struct gb_memory *memory)
{
	struct gb_arena *arena = memory->arena;

	if (memory->attachment == GB_UNATTACHED) {
		memory->attachment = GB_ATTACHING;
		gb_monitor_unlock(arena->monitor);
		if (arena->importer.import(arena->importer.engine, memory) < 0 && arena->log)
			gb_log(arena->log, GEMBUF_LOG_INFO,
			       "the CPU copies a shared buffer of %" PRIu64 " bytes: %s",
			       memory->size, gembuf_last_error());
		gb_monitor_lock(arena->monitor);
		memory->attachment = GB_ATTACHED;
		gb_monitor_wake(arena->monitor);
	}
	while (memory->attachment == GB_ATTACHING)
		gb_monitor_sleep(arena->monitor, GB_NEVER);
	return memory->engine_handle;
}

static bool take_flag(atomic_bool *flag)
{
	return atomic_load_explicit(flag, memory_order_relaxed) && atomic_exchange(flag, false);
}

const char *gb_memory_take_fault(struct gb_memory *memory)
{
	if (take_flag(&memory->cut_short))
		return "a copy found the buffer's pages missing: its owner has shrunk the file";
	if (take_flag(&memory->sync_failed))
		return "the kernel refused cache maintenance (DMA_BUF_IOCTL_SYNC)";
	return NULL;
}
