/* SPDX-License-Identifier: MIT */
#include "memory/memory.h"

#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <linux/magic.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <sys/vfs.h>

#include "engine/engine.h"
#include "util/error.h"

/* Keeps sizes far from overflow, and one buffer from filling a 32-bit address space. */
#define SIZE_CEILING gb_min(16 * GB_GIB, SIZE_MAX / 4 + 1)

void gb_arena_init(struct gb_arena *arena, struct gb_allocator *allocator, struct gb_engine *engine,
		   bool discrete)
{
	*arena =
		(struct gb_arena){ .allocator = allocator, .engine = engine, .discrete = discrete };
	gb_list_init(&arena->windows);
}

uint64_t gb_arena_max_size(const struct gb_arena *arena)
{
	const uint64_t page = gb_page_size();
	uint64_t size = arena->allocator->max_size - arena->engine->padding;

	size = gb_min(size, gb_min(arena->engine->max_size, SIZE_CEILING));
	return size / page * page;
}

static bool is_dmabuf(int fd)
{
	struct statfs filesystem;

	return fstatfs(fd, &filesystem) == 0 && filesystem.f_type == DMA_BUF_MAGIC;
}

static struct gb_memory *memory_new(struct gb_arena *arena)
{
	struct gb_memory *memory = calloc(1, sizeof(*memory));

	if (!memory) {
		gb_set_error("out of memory for a memory object");
		return NULL;
	}

	memory->arena = arena;
	memory->fd = -1;
	gb_list_init(&memory->view_link);
	gb_list_init(&memory->window_link);
	return memory;
}

void gb_memory_destroy(struct gb_memory *memory)
{
	struct gb_engine *engine;

	if (!memory)
		return;

	engine = memory->arena->engine;
	gb_memory_close_window(memory);
	if (memory->engine_handle)
		engine->ops->release(engine, memory);
	if (memory->map)
		munmap(memory->map, (size_t)memory->size);
	if (!memory->foreign)
		memory->arena->held -= memory->object_size;
	gb_close(&memory->fd);
	free(memory);
}

static int map_memory(struct gb_memory *memory)
{
	const int protection = memory->writable ? PROT_READ | PROT_WRITE : PROT_READ;
	void *map = mmap(NULL, (size_t)memory->size, protection, MAP_SHARED, memory->fd, 0);

	if (map == MAP_FAILED)
		return gb_system_error(errno, "cannot map %" PRIu64 " bytes", memory->size);

	memory->map = map;
	memory->cpu_visible = true;
	return 0;
}

static int attach_own_memory(struct gb_memory *memory, const struct gb_allocation *allocation,
			     enum gb_placement placement)
{
	struct gb_arena *arena = memory->arena;
	const bool hidden = arena->discrete && placement == GB_PLACEMENT_DEVICE && !memory->shared;
	int result;

	/* An engine can only import what is no dma-buf through a pointer. */
	if (allocation->mappable || !memory->is_dmabuf) {
		result = map_memory(memory);
		if (result < 0)
			return result;
	}
	memory->cpu_visible = allocation->mappable && !hidden;

	result = arena->engine->ops->import(arena->engine, memory);
	/* Slabs and staging are no use without the engine; a shared buffer still is. */
	return result == -EOPNOTSUPP && memory->shared ? 0 : result;
}

/* Whoever gets the descriptor sees the engine's padding too, which our own mapping leaves out. */
static int zero_object(struct gb_memory *memory)
{
	const size_t size = (size_t)memory->object_size;
	void *map = mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_SHARED, memory->fd, 0);
	unsigned int bracket;

	if (map == MAP_FAILED)
		return gb_system_error(errno, "cannot map %zu bytes", size);

	bracket = gb_memory_begin_access(memory, GB_WRITE);
	memset(map, 0, size);
	gb_memory_end_access(memory, bracket);
	munmap(map, size);
	return 0;
}

int gb_memory_create(struct gb_arena *arena, struct gb_alloc_request request,
		     struct gb_memory **out)
{
	const enum gb_placement placement = request.placement;
	const bool shared = request.shared;
	struct gb_memory *memory = memory_new(arena);
	struct gb_allocation allocation;
	int result;

	if (!memory)
		return -ENOMEM;

	memory->size = gb_round_up(gb_max(request.size, 1), gb_page_size());
	request.size = memory->size + arena->engine->padding;
	if (arena->engine->copies_on_cpu)
		request.placement = request.scanout && placement != GB_PLACEMENT_READBACK ?
					    GB_PLACEMENT_UPLOAD :
					    GB_PLACEMENT_READBACK;

	result = arena->allocator->ops->allocate(arena->allocator, &request, &allocation);
	if (result < 0) {
		gb_memory_destroy(memory);
		return result;
	}

	arena->held += allocation.size;
	memory->fd = allocation.fd;
	memory->object_size = allocation.size;
	/* So that an import of the whole export can use the same view. */
	if (shared)
		memory->size = allocation.size - arena->engine->padding;
	memory->is_dmabuf = is_dmabuf(allocation.fd);
	memory->coherent = allocation.coherent || !memory->is_dmabuf;
	memory->write_combined = allocation.write_combined;
	memory->zeroed = allocation.zeroed;
	memory->writable = true;
	memory->shared = shared;

	/* Not left for later, as in a slab: another process can look once it has the descriptor. */
	result = shared && !memory->zeroed ? zero_object(memory) : 0;
	if (result == 0)
		result = attach_own_memory(memory, &allocation, placement);
	if (result < 0) {
		gb_memory_destroy(memory);
		return result;
	}

	/* The mapping and the engine keep the pages alive, and descriptors are scarce. */
	if (!shared && memory->coherent)
		gb_close(&memory->fd);
	*out = memory;
	return 0;
}

static const char *describe_file(const struct stat *status)
{
	if (S_ISFIFO(status->st_mode))
		return "a pipe";
	if (S_ISSOCK(status->st_mode))
		return "a socket";
	if (S_ISREG(status->st_mode))
		return "a plain file";
	if (S_ISCHR(status->st_mode) || S_ISBLK(status->st_mode))
		return "a device";
	return "another kind of file";
}

int gb_object_inspect(int fd, struct gb_object *out)
{
	const int mode = fcntl(fd, F_GETFL);
	struct stat status;
	int seals;

	if (mode < 0 || fstat(fd, &status) < 0)
		return gb_error(EINVAL, "descriptor %d is not open", fd);
	if ((mode & O_ACCMODE) == O_WRONLY || (mode & O_PATH))
		return gb_error(EINVAL, "descriptor %d is %s that is not open for reading", fd,
				describe_file(&status));

	*out = (struct gb_object){
		.filesystem = status.st_dev,
		.inode = status.st_ino,
		.size = (uint64_t)status.st_size,
		.page_size = gb_page_size(),
		.is_dmabuf = is_dmabuf(fd),
		.writable = (mode & O_ACCMODE) == O_RDWR,
	};
	if (out->is_dmabuf)
		return 0;

	seals = S_ISREG(status.st_mode) ? fcntl(fd, F_GET_SEALS) : -1;
	if (seals < 0)
		return gb_error(EINVAL, "descriptor %d is %s, not a dma-buf or a sealed memfd", fd,
				describe_file(&status));
	if (!(seals & F_SEAL_SHRINK))
		return gb_error(EINVAL,
				"descriptor %d is not sealed against shrinking (F_SEAL_SHRINK)",
				fd);

	/* Only now can the size no longer go down. */
	if (fstat(fd, &status) < 0)
		return gb_system_error(errno, "cannot find the size of descriptor %d", fd);
	out->size = (uint64_t)status.st_size;
	/* A hugetlb memfd is mapped and unmapped in its own page size. */
	out->page_size = gb_max(out->page_size, (uint64_t)status.st_blksize);
	if (seals & (F_SEAL_WRITE | F_SEAL_FUTURE_WRITE))
		out->writable = false;
	return 0;
}

static int attach_foreign_memory(struct gb_memory *memory)
{
	struct gb_engine *engine = memory->arena->engine;
	int result = map_memory(memory);

	if (result == -ENOMEM)
		return result;

	result = engine->ops->import(engine, memory);
	if (result == 0 || memory->map)
		return 0;
	if (result == -ENOMEM || result == -EMFILE)
		return result;
	return gb_error(EOPNOTSUPP, "the memory cannot be mapped, and the %s engine refuses it: %s",
			engine->ops->name, gembuf_last_error());
}

int gb_memory_import(struct gb_arena *arena, int fd, const struct gb_object *object, uint64_t size,
		     struct gb_memory **out)
{
	struct gb_memory *memory;
	int result;

	if (size > SIZE_CEILING)
		return gb_error(EINVAL,
				"the import ends at %" PRIu64 ", over the limit of %" PRIu64, size,
				SIZE_CEILING);

	memory = memory_new(arena);
	if (!memory)
		return -ENOMEM;

	memory->size = gb_round_up(gb_max(size, 1), object->page_size);
	memory->object_size = object->size;
	memory->is_dmabuf = object->is_dmabuf;
	/* A dma-buf does not tell how it is cached, so assume the worst of both. */
	memory->coherent = !object->is_dmabuf;
	memory->write_combined = object->is_dmabuf;
	memory->writable = object->writable;
	memory->shared = true;
	memory->foreign = true;

	memory->fd = gb_dup(fd);
	result = memory->fd < 0 ? memory->fd : attach_foreign_memory(memory);
	if (result < 0) {
		gb_memory_destroy(memory);
		return result;
	}
	*out = memory;
	return 0;
}
