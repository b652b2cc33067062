/* SPDX-License-Identifier: MIT */
/* A command buffer while it is recorded. Neighbouring copies are gathered into one command. */
#ifndef GB_VULKAN_RECORDING_H
#define GB_VULKAN_RECORDING_H

#include "engine/batch.h"
#include "engine/vulkan/memory.h"

#define GB_TRANSFER_ACCESS (VK_ACCESS_TRANSFER_READ_BIT | VK_ACCESS_TRANSFER_WRITE_BIT)
#define GB_GATHERED_BOXES 64

/* Either a buffer or an image. */
struct gb_copy_end {
	VkBuffer buffer;
	VkImage image;
};

struct gb_recording {
	const struct gb_vulkan *vulkan;
	VkCommandBuffer commands;
	bool needs_barrier; /* something was copied since the last */

	struct gb_copy_end from;
	struct gb_copy_end to;
	uint32_t gathered;
	VkBufferCopy rows[GB_BATCH_ROWS];
	VkBufferImageCopy boxes[GB_GATHERED_BOXES];
	VkBufferMemoryBarrier transfers[GB_BATCH_USES];
};

static inline struct gb_vulkan_memory *gb_vulkan_handle(const struct gb_memory *memory)
{
	return memory->engine_handle;
}

void gb_record_rows(struct gb_recording *recording, VkBuffer from, VkBuffer to,
		    const struct gembuf_region *region);
/* One end is a buffer and the other an image. */
void gb_record_box(struct gb_recording *recording, struct gb_copy_end from, struct gb_copy_end to,
		   const VkBufferImageCopy *box);
void gb_record_fill(struct gb_recording *recording, VkBuffer to, uint64_t offset, uint64_t size);

/* Makes later copies wait for earlier ones, if there are any. */
void gb_record_barrier(struct gb_recording *recording);
/* The same, in any case, and for the CPU too. */
void gb_record_last_barrier(struct gb_recording *recording);

#endif
