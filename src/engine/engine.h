/* SPDX-License-Identifier: MIT */
/* The engine seam: who moves bytes. */
#ifndef GB_ENGINE_H
#define GB_ENGINE_H

#include <stdbool.h>
#include <stdint.h>
#include <sys/types.h>

#include "engine/batch.h"
#include "engine/image.h"
#include "engine/program.h"

/* The core never has more unfinished submissions than this. */
#define GB_MAX_IN_FLIGHT 64
#define GB_GPU_NAME_SIZE 256

struct gb_engine_config {
	dev_t device; /* the GPU to prefer, or 0 */
	size_t rank; /* 0 for the best candidate, 1 for the next */
	bool by_name; /* the user asked for this engine, so a software driver will do */
	const struct gb_program_device *program; /* the device to work on, or NULL */
	bool may_allocate; /* no allocator was named, so private memory may be the engine's own */
	bool has_next; /* set by open(), even when it fails */
};

/* The start of each engine's own struct. */
struct gb_engine {
	const struct gb_engine_ops *ops;
	char gpu[GB_GPU_NAME_SIZE]; /* empty if there is none */
	bool copies_on_cpu; /* reaches memory through its mapping, so wants it cached */
	bool promises_implicit_sync; /* even for a submission without a sync_file */
	bool allocates; /* private memory is its own */
	uint64_t max_size;
	size_t max_rows; /* of one submission; 0 for GB_BATCH_ROWS */
	uint64_t padding; /* whole pages that it needs after the end of imported memory */
	uint64_t alignment; /* that the program needs of a buffer's offset; 0 for none */
};

/*
 * Submissions carry serials that count from 1, and finish in order. Calls to submit()
 * and drain() never overlap each other; all else may, on any thread. A failure sets the
 * last error; after one in submit() or wait(), other than -ETIME, the engine is only drained
 * and closed.
 */
struct gb_engine_ops {
	const char *name;
	/* Optional. Comes before a new device starts any thread, whichever engine it gets. */
	void (*recover_from_fork)(void);
	int (*open)(struct gb_engine_config *config, struct gb_engine **out);
	void (*close)(struct gb_engine *engine);
	/* Sets memory->engine_handle. -EOPNOTSUPP if it cannot reach such memory. */
	int (*import)(struct gb_engine *engine, struct gb_memory *memory);
	/* Optional. Gives the memory pages of the engine's own, mapped unless they are DEVICE. */
	int (*allocate)(struct gb_engine *engine, struct gb_memory *memory,
			enum gb_placement placement);
	void (*release)(struct gb_engine *engine, struct gb_memory *memory);
	/* May reorder the batch. *out_sync_file is -1 if the work has no kernel fence. */
	int (*submit)(struct gb_engine *engine, struct gb_batch *batch, uint64_t serial,
		      int *out_sync_file);
	int (*wait)(struct gb_engine *engine, uint64_t serial, int64_t deadline);
	/* Returns once nothing touches memory any more. */
	void (*drain)(struct gb_engine *engine);

	/* Optional, all or none. A failure's message leaves out the format and the modifier. */
	/* Fills up to `capacity` of those that are not linear, and returns how many there are. */
	int (*list_modifiers)(struct gb_engine *engine, uint32_t format, enum gb_access access,
			      uint64_t *modifiers, size_t capacity);
	int (*check_modifier)(struct gb_engine *engine, uint32_t format, uint64_t modifier,
			      enum gb_access access);
	/* Fills in the planes' number, offsets and pitches, as in a dma-buf of their own. */
	int (*lay_out_image)(struct gb_engine *engine, struct gb_image_layout *layout,
			     uint64_t *out_size);
	/* Makes it writable if it can, and fails if `access` needs that. */
	int (*create_image)(struct gb_engine *engine, struct gb_image *image,
			    enum gb_access access);
	void (*destroy_image)(struct gb_engine *engine, struct gb_image *image);
};

static inline struct gb_importer gb_engine_importer(struct gb_engine *engine)
{
	return (struct gb_importer){
		.engine = engine,
		.import = engine->ops->import,
		.allocate = engine->allocates ? engine->ops->allocate : NULL,
		.release = engine->ops->release,
		.copies_on_cpu = engine->copies_on_cpu,
		.max_size = engine->max_size,
		.padding = engine->padding,
		.alignment = engine->alignment,
	};
}

extern const struct gb_engine_ops gb_engine_vulkan;
extern const struct gb_engine_ops gb_engine_cpu;

#endif
