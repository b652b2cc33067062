/* SPDX-License-Identifier: MIT */
/* Has lavapipe pose as another driver, and keeps accounts of what the library asks of it. */
#ifndef TEST_POSE_H
#define TEST_POSE_H

#include <drm_fourcc.h>
#include <stdatomic.h>
#include <vulkan/vulkan_core.h>

#include "steps.h"

/* The second has an auxiliary plane. */
#define POSED_TILING I915_FORMAT_MOD_Y_TILED
#define POSED_COMPRESSION I915_FORMAT_MOD_Y_TILED_CCS

/* Zeros leave the driver as it is. */
struct pose {
	VkDriverId driver; /* also makes it a GPU; as v3dv it wants 64 bytes after each dma-buf */
	const char *hidden_extension;
	bool exports_read_only;
	bool best_heap_is_full; /* it gets a second memory type, which has room */
	size_t rows_that_fit; /* a command buffer with more runs out of memory */
	uint32_t offset_alignment;
	bool has_tiling; /* it lists those two modifiers, and stores them as it does linear frames */
	uint32_t granularity; /* of image transfers */
};

struct accounts {
	atomic_size_t instances;
	atomic_size_t allocations;
	atomic_size_t dma_buf_queries;
	atomic_size_t dma_buf_imports;
	atomic_size_t sync_file_exports;
	atomic_size_t refused_recordings;
	atomic_size_t most_rows_held; /* by all command buffers together */
	atomic_size_t buffer_copies;
	atomic_size_t image_copies;
	atomic_size_t boxes_off_granules;
	atomic_size_t images_made;
	atomic_size_t images_destroyed;
	atomic_size_t acquires;
	atomic_size_t releases;
	atomic_size_t submissions;
};

extern struct accounts accounts;
extern atomic_bool waits_run_out_of_memory;

struct pose pose_now(void);
/* Lasts until the test ends, and clears the accounts. Devices are made afterwards. */
void strike_pose(struct pose pose);
/* The same, and a new device on which every byte goes through the engine. */
void use_posing_device(struct pose pose);

/* For a test that the host runs just as well: a brief run leaves it out of the slow guest. */
bool vulkan_is_quick(void);
/* Skips the test unless the driver has the extension. */
void need_extension(const char *name);

#endif
