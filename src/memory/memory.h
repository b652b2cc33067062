/* SPDX-License-Identifier: MIT */
/*
 * Pages that are mapped for the CPU and imported into the engine, where each is possible.
 * Calls need the device's lock unless they say otherwise.
 */
#ifndef GB_MEMORY_H
#define GB_MEMORY_H

#include "alloc/alloc.h"
#include "memory/copy-partner.h"
#include "memory/guard.h"
#include "memory/object.h"
#include "memory/reaper.h"
#include "util/error.h"

/* Keeps sizes far from overflow, and one buffer from filling a 32-bit address space. */
#define GB_SIZE_CEILING gb_min(16 * GB_GIB, SIZE_MAX / 4 + 1)

struct gb_engine;

/* As much of an engine as memory needs to know. */
struct gb_importer {
	struct gb_engine *engine;
	int (*import)(struct gb_engine *engine, struct gb_memory *memory);
	/* NULL unless private memory is the engine's own. */
	int (*allocate)(struct gb_engine *engine, struct gb_memory *memory,
			enum gb_placement placement);
	void (*release)(struct gb_engine *engine, struct gb_memory *memory);
	bool copies_on_cpu;
	uint64_t max_size;
	uint64_t padding;
	uint64_t alignment; /* of buffers that the CPU does not map; may be 0 */
};

/* What all of a device's memory has in common. */
struct gb_arena {
	struct gb_monitor *monitor;
	struct gb_allocator *allocator;
	struct gb_importer importer;
	const struct gb_log *log; /* may be NULL */
	bool discrete; /* hide private DEVICE placements from the CPU */
	bool spares_allocator; /* private memory is to be memfds */
	bool incoherent; /* private memory has turned out to need cache maintenance */
	uint64_t held;
	struct gb_reaper reaper;
	struct gb_guard guard;
	struct gb_copy_partner *partner; /* NULL where copies are kept to one thread */
	/* Discards what is idle, when the kernel has no more. May be NULL. */
	void (*reclaim)(struct gb_arena *arena);
};

enum gb_attachment {
	GB_UNATTACHED,
	GB_ATTACHING,
	GB_ATTACHED, /* or refused by the engine */
};

struct gb_memory {
	struct gb_arena *arena;
	struct gb_object *object; /* NULL for the caller's own memory, and the engine's */
	uint8_t *map; /* NULL if it cannot be mapped */
	void *engine_handle; /* once it is attached; NULL if the engine cannot reach it */
	uint64_t start; /* in the object; 0 for a dma-buf */
	uint64_t size; /* what is mapped and imported */
	uint64_t unreached; /* its last bytes, which the engine had to leave out */
	uint64_t object_size;
	int fd; /* the object's; -1 where nothing needs it any more */
	unsigned int references;
	enum gb_attachment attachment;

	bool cpu_visible;
	bool write_combined;
	bool coherent;
	bool flush_by_hand;
	bool prefers_engine; /* may be in a discrete GPU's memory, which the CPU reaches badly */
	bool may_fault; /* may be beyond the BAR: left to the engine until a probe has passed */
	bool writable;
	bool zeroed; /* when it was allocated */
	bool is_dmabuf;
	bool shared; /* other parties may use it, and fence it */
	bool foreign; /* not from our allocator */
	bool needs_cleaning; /* the CPU writes it outside any bracket */
	bool is_stand_in; /* for a plane of an image: its offsets are not the object's */
	bool guarded; /* pages may go missing, so we copy through the guard */
	atomic_bool sync_failed;
	atomic_bool cut_short;

	size_t batch_use; /* a hint: its index in the open batch's uses */
	struct gb_trash trash;
};

/* These two are called without the lock. */
void gb_arena_init(struct gb_arena *arena, struct gb_monitor *monitor,
		   struct gb_allocator *allocator, const struct gb_importer *importer);
void gb_arena_finish(struct gb_arena *arena);
uint64_t gb_arena_max_size(const struct gb_arena *arena);

/* The last reference discards it. NULL is fine. */
void gb_memory_unref(struct gb_memory *memory);

/* For one that nobody else has seen. Without the lock. */
void gb_memory_drop_fd(struct gb_memory *memory);
void gb_memory_destroy(struct gb_memory *memory);

/*
 * Whether the engine reaches it. Shared memory is imported at the first call, which
 * unlocks: some drivers fence all their imports at each submission.
 */
bool gb_memory_attach(struct gb_memory *memory);

/* For one that is attached: whether the engine reaches the bytes before `end`. */
static inline bool gb_memory_reaches(const struct gb_memory *memory, uint64_t end)
{
	return memory->unreached == 0 || end <= memory->size - memory->unreached;
}

/* What has gone wrong with it since the last call, or NULL. */
const char *gb_memory_take_fault(struct gb_memory *memory);

#endif
