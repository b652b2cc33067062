/* SPDX-License-Identifier: MIT */
/* Turns a batch into a Vulkan command buffer. */
#ifndef GB_VULKAN_RECORD_H
#define GB_VULKAN_RECORD_H

#include "engine/batch.h"
#include "engine/vulkan-context.h"

struct gb_vulkan_scratch {
	VkBufferCopy regions[GB_BATCH_ROWS];
	VkBufferMemoryBarrier transfers[GB_BATCH_USES];
};

/* Reorders the batch's independent commands. */
int gb_vulkan_record(const struct gb_vulkan *vulkan, struct gb_vulkan_scratch *scratch,
		     struct gb_batch *batch, VkCommandBuffer commands);

#endif
