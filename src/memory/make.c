/* SPDX-License-Identifier: MIT */
#include "memory/make.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>

#include "alloc/memfd.h"
#include "memory/access.h"
#include "util/error.h"

/* Either a request, or a range of a file. */
struct origin {
	struct gb_alloc_request request;
	bool as_memfd;
	struct gb_object *object;
	const struct gb_file *file;
	struct gb_extent range;
};

static struct gb_memory *new_memory(struct gb_arena *arena)
{
	struct gb_memory *memory = calloc(1, sizeof(*memory));

	if (!memory) {
		gb_set_error("out of memory for a memory object");
		return NULL;
	}

	memory->arena = arena;
	memory->fd = -1;
	memory->references = 1;
	return memory;
}

static void *try_map(const struct gb_memory *memory, int sharing)
{
	const int protection = memory->writable ? PROT_READ | PROT_WRITE : PROT_READ;

	return mmap(NULL, (size_t)memory->size, protection, sharing, memory->fd,
		    (off_t)memory->start);
}

static int map_memory(struct gb_memory *memory)
{
	void *map = try_map(memory, MAP_SHARED);

	/* Older kernels refuse that under F_SEAL_WRITE. A private mapping shows the same pages. */
	if (map == MAP_FAILED && errno == EPERM && !memory->writable && !memory->is_dmabuf)
		map = try_map(memory, MAP_PRIVATE);
	if (map == MAP_FAILED)
		return gb_system_error(errno, "cannot map %" PRIu64 " bytes", memory->size);

	memory->map = map;
	memory->cpu_visible = true;
	return 0;
}

static int attach_now(struct gb_memory *memory)
{
	const struct gb_importer *importer = &memory->arena->importer;

	memory->attachment = GB_ATTACHED;
	return importer->import(importer->engine, memory);
}

/* ---- Our own memory; without the lock */

static int expose(struct gb_memory *memory, const struct gb_allocation *allocation,
		  enum gb_placement placement)
{
	/* Cache maintenance for a chunk would cost as much as for its slab, and hit its neighbours. */
	const bool hidden = placement == GB_PLACEMENT_DEVICE && !memory->shared &&
			    (memory->arena->discrete || !memory->coherent);

	/* An engine can only import what is no dma-buf through a pointer. */
	if (allocation->mappable || !memory->is_dmabuf) {
		const int result = map_memory(memory);

		if (result < 0)
			return result;
	}
	memory->cpu_visible = allocation->mappable && !hidden;

	/* Slabs and staging are no use without the engine; a shared buffer still is. */
	return memory->shared && memory->cpu_visible ? 0 : attach_now(memory);
}

/* Whoever gets the descriptor sees the engine's padding too, which our own mapping leaves out. */
static int zero_object(struct gb_memory *memory)
{
	const size_t size = (size_t)memory->object_size;
	void *map = mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_SHARED, memory->fd, 0);
	struct gb_bracket bracket;

	if (map == MAP_FAILED)
		return gb_system_error(errno, "cannot map %zu bytes", size);

	bracket = gb_memory_begin_access(memory, GB_WRITE, (struct gb_extent){ 0, size });
	memset(map, 0, size);
	gb_memory_end_access(memory, bracket);
	munmap(map, size);
	return 0;
}

static int allocate_in_engine(struct gb_memory *memory, struct gb_alloc_request request)
{
	const struct gb_arena *arena = memory->arena;
	int result;

	memory->size = gb_round_up(gb_max(request.size, 1), gb_page_size());
	memory->object_size = memory->size;
	memory->attachment = GB_ATTACHED;
	memory->coherent = true;
	memory->writable = true;
	result = arena->importer.allocate(arena->importer.engine, memory, request.placement);
	memory->cpu_visible = memory->map &&
			      !(arena->discrete && request.placement == GB_PLACEMENT_DEVICE);
	return result;
}

static int allocate(struct gb_memory *memory, const struct origin *origin)
{
	const struct gb_importer *importer = &memory->arena->importer;
	struct gb_allocator *allocator = memory->arena->allocator;
	struct gb_alloc_request request = origin->request;
	const enum gb_placement placement = request.placement;
	const bool shared = request.shared;
	struct gb_allocation allocation;
	int result;

	if (importer->allocate && !shared)
		return allocate_in_engine(memory, request);

	memory->object = gb_object_create();
	if (!memory->object)
		return -ENOMEM;

	if (request.pitch)
		request.rows = (uint32_t)(gb_round_up(request.size, request.pitch) / request.pitch);
	memory->size = gb_round_up(gb_max(request.size, 1), gb_page_size());
	request.size = memory->size + importer->padding;
	if (importer->copies_on_cpu)
		request.placement = request.scanout && placement != GB_PLACEMENT_READBACK ?
					    GB_PLACEMENT_UPLOAD :
					    GB_PLACEMENT_READBACK;

	result = origin->as_memfd ? gb_memfd_allocate(&request, &allocation) :
				    allocator->ops->allocate(allocator, &request, &allocation);
	if (result < 0)
		return result;

	gb_object_adopt_fd(memory->object, allocation.fd);
	memory->object->texture = allocation.texture;
	memory->fd = allocation.fd;
	memory->object_size = allocation.size;
	/* So that an import of the whole export can use the same mapping. */
	if (shared)
		memory->size = allocation.size - importer->padding;
	memory->is_dmabuf = gb_is_dmabuf(allocation.fd);
	/* No device ever sees private memory that the CPU copies. */
	memory->coherent = allocation.coherent || !memory->is_dmabuf ||
			   (!shared && importer->copies_on_cpu);
	memory->flush_by_hand = allocation.flush_by_hand;
	memory->write_combined = allocation.write_combined;
	memory->zeroed = allocation.zeroed;
	memory->writable = true;
	memory->shared = shared;

	/* Not left for later, as in a slab: another process can look once it has the descriptor. */
	result = shared && !memory->zeroed ? zero_object(memory) : 0;
	if (result == 0)
		result = expose(memory, &allocation, placement);

	/* The mapping and the engine keep the pages alive, and descriptors are scarce. */
	if (!shared && (memory->coherent || !memory->cpu_visible))
		gb_memory_drop_fd(memory);
	return result;
}

/* ---- Another party's memory; without the lock */

static int reach_foreign(struct gb_memory *memory)
{
	int result = map_memory(memory);

	if (result == 0 || result == -ENOMEM)
		return result;

	result = attach_now(memory);
	if (result == 0 || result == -ENOMEM || result == -EMFILE)
		return result;
	return gb_error(EOPNOTSUPP, "the memory cannot be mapped, and the engine refuses it: %s",
			gembuf_last_error());
}

static int adopt(struct gb_memory *memory, const struct origin *origin)
{
	const struct gb_file *file = origin->file;
	int result;

	memory->object = gb_object_ref(origin->object);
	memory->start = origin->range.start / file->page_size * file->page_size;
	memory->size = gb_round_up(gb_max(origin->range.end - memory->start, 1), file->page_size);
	memory->object_size = file->size;
	memory->is_dmabuf = file->is_dmabuf;
	/* A dma-buf does not tell how it is cached, so assume the worst of both. */
	memory->coherent = !file->is_dmabuf;
	memory->flush_by_hand = file->is_dmabuf && gb_dmabuf_needs_flush_by_hand(file->fd);
	memory->prefers_engine = file->is_dmabuf && memory->arena->allocator->discrete &&
				 !memory->arena->importer.copies_on_cpu;
	memory->may_fault = file->is_dmabuf && memory->arena->allocator->has_unreachable_memory;
	memory->write_combined = file->is_dmabuf;
	memory->writable = file->writable;
	memory->shared = true;
	memory->foreign = true;

	if (file->may_shrink) {
		result = gb_guard_add_user(&memory->arena->guard);
		if (result < 0)
			return result;
		memory->guarded = true;
		memory->attachment = GB_ATTACHED;
	}

	memory->fd = gb_object_use_fd(memory->object, file);
	return memory->fd < 0 ? memory->fd : reach_foreign(memory);
}

/* ---- Either kind */

static int try_to_make(struct gb_arena *arena, const struct origin *origin, struct gb_memory **out)
{
	struct gb_memory *memory = new_memory(arena);
	int result;

	if (!memory)
		return -ENOMEM;

	gb_monitor_unlock(arena->monitor);
	result = origin->file ? adopt(memory, origin) : allocate(memory, origin);
	if (result < 0)
		gb_memory_destroy(memory);
	gb_monitor_lock(arena->monitor);
	if (result == 0)
		*out = memory;
	return result;
}

static int make(struct gb_arena *arena, const struct origin *origin, struct gb_memory **out)
{
	const int result = try_to_make(arena, origin, out);
	const uint64_t disposed = arena->reaper.disposed_size;
	const uint64_t held = arena->held;

	if (result != -ENOMEM || !arena->reclaim)
		return result;

	arena->reclaim(arena);
	if (arena->held == held && arena->reaper.delegated_size == disposed)
		return result;

	gb_reaper_catch_up(&arena->reaper, 0, GB_NEVER);
	return try_to_make(arena, origin, out);
}

int gb_memory_create(struct gb_arena *arena, struct gb_alloc_request request,
		     struct gb_memory **out)
{
	struct origin origin = { .request = request,
				 .as_memfd = arena->spares_allocator && !request.shared };
	int result = make(arena, &origin, out);

	/* The engine may take only dma-bufs, and RLIMIT_FSIZE binds only memfds. */
	if (result < 0 && origin.as_memfd) {
		origin.as_memfd = false;
		result = make(arena, &origin, out);
	}
	if (result < 0)
		return result;

	arena->held += (*out)->object_size;
	if (request.shared)
		(*out)->object->whole[true] = *out;
	else
		arena->incoherent |= !(*out)->coherent;
	return 0;
}

int gb_memory_import(struct gb_arena *arena, struct gb_object *object, const struct gb_file *file,
		     struct gb_extent range, struct gb_memory **out)
{
	struct origin origin = { .object = object, .file = file, .range = range };
	struct gb_memory *whole = object->whole[file->writable];
	int result;

	if (whole && whole->size >= range.end) {
		whole->references++;
		*out = whole;
		return 0;
	}
	if (!file->is_dmabuf)
		return make(arena, &origin, out);

	/* An engine imports a dma-buf from its start, and it cannot grow: one mapping serves all. */
	if (range.end > GB_SIZE_CEILING)
		return gb_error(EINVAL,
				"the import ends at %" PRIu64 ", over the limit of %" PRIu64,
				range.end, GB_SIZE_CEILING);
	origin.range.start = 0;
	origin.range.end = gb_max(range.end, gb_min(file->size, gb_arena_max_size(arena)));
	result = make(arena, &origin, out);
	if (result == 0)
		object->whole[file->writable] = *out;
	return result;
}

int gb_memory_wrap(struct gb_arena *arena, void *data, size_t size, struct gb_memory **out)
{
	struct gb_memory *memory = new_memory(arena);

	if (!memory)
		return -ENOMEM;

	memory->map = data;
	memory->size = size;
	memory->attachment = GB_ATTACHED;
	memory->cpu_visible = true;
	memory->coherent = true;
	memory->writable = true;
	memory->foreign = true;
	*out = memory;
	return 0;
}
