/* SPDX-License-Identifier: MIT */
#include "engine/vulkan-record.h"

#include <stdlib.h>

#include "engine/vulkan-import.h"

#define TRANSFER_ACCESS (VK_ACCESS_TRANSFER_READ_BIT | VK_ACCESS_TRANSFER_WRITE_BIT)

enum direction {
	ACQUIRE,
	RELEASE,
};

static const struct gb_vulkan_import *import_of(const struct gb_memory *memory)
{
	return memory->engine_handle;
}

static void record_barrier(VkCommandBuffer commands, VkPipelineStageFlags stages,
			   VkAccessFlags access)
{
	const VkMemoryBarrier barrier = {
		.sType = VK_STRUCTURE_TYPE_MEMORY_BARRIER,
		.srcAccessMask = VK_ACCESS_TRANSFER_WRITE_BIT,
		.dstAccessMask = access,
	};

	vkCmdPipelineBarrier(commands, VK_PIPELINE_STAGE_TRANSFER_BIT, stages, 0, 1, &barrier, 0,
			     NULL, 0, NULL);
}

/* Between submissions a shared dma-buf belongs to whoever else uses it. */
static void record_ownership(const struct gb_vulkan *vulkan, struct gb_vulkan_scratch *scratch,
			     const struct gb_batch *batch, VkCommandBuffer commands,
			     enum direction direction)
{
	const bool acquire = direction == ACQUIRE;
	const uint32_t outside = vulkan->has_foreign_queue ? VK_QUEUE_FAMILY_FOREIGN_EXT :
							     VK_QUEUE_FAMILY_EXTERNAL;
	uint32_t count = 0;

	for (size_t i = 0; i < batch->use_count; i++) {
		const struct gb_memory *memory = batch->uses[i].memory;

		if (!memory->shared || !import_of(memory)->as_dma_buf)
			continue;

		scratch->transfers[count++] = (VkBufferMemoryBarrier){
			.sType = VK_STRUCTURE_TYPE_BUFFER_MEMORY_BARRIER,
			.srcAccessMask = acquire ? 0 : VK_ACCESS_TRANSFER_WRITE_BIT,
			.dstAccessMask = acquire ? TRANSFER_ACCESS : 0,
			.srcQueueFamilyIndex = acquire ? outside : vulkan->family,
			.dstQueueFamilyIndex = acquire ? vulkan->family : outside,
			.buffer = import_of(memory)->buffer,
			.size = VK_WHOLE_SIZE,
		};
	}

	if (count > 0)
		vkCmdPipelineBarrier(commands, VK_PIPELINE_STAGE_TRANSFER_BIT,
				     VK_PIPELINE_STAGE_TRANSFER_BIT, 0, 0, NULL, count,
				     scratch->transfers, 0, NULL);
}

static int compare_pointers(const void *a, const void *b)
{
	return ((uintptr_t)a > (uintptr_t)b) - ((uintptr_t)a < (uintptr_t)b);
}

static int compare_memories(const void *first, const void *second)
{
	const struct gb_command *a = first;
	const struct gb_command *b = second;
	const int order = compare_pointers(a->source, b->source);

	return order ? order : compare_pointers(a->destination, b->destination);
}

/* Returns how many commands it recorded: all those between the first one's two memories. */
static size_t record_copies(struct gb_vulkan_scratch *scratch, const struct gb_command *run,
			    size_t available, VkCommandBuffer commands)
{
	uint32_t rows = 0;
	size_t count = 0;

	while (count < available && compare_memories(run, &run[count]) == 0) {
		const struct gembuf_region *region = &run[count++].region;

		for (uint64_t row = 0; row < region->rows; row++)
			scratch->regions[rows++] = (VkBufferCopy){
				.srcOffset = region->source_offset + row * region->source_pitch,
				.dstOffset = region->destination_offset +
					     row * region->destination_pitch,
				.size = region->row_bytes,
			};
	}

	vkCmdCopyBuffer(commands, import_of(run->source)->buffer,
			import_of(run->destination)->buffer, rows, scratch->regions);
	return count;
}

static void record_independent(struct gb_vulkan_scratch *scratch, struct gb_command *run,
			       size_t count, VkCommandBuffer commands)
{
	size_t done = 0;

	for (size_t i = 1; i < count; i++) {
		if (compare_memories(&run[i - 1], &run[i]) > 0) {
			qsort(run, count, sizeof(*run), compare_memories);
			break;
		}
	}

	while (done < count) {
		const struct gb_command *next = &run[done];

		if (next->source) {
			done += record_copies(scratch, next, count - done, commands);
			continue;
		}
		vkCmdFillBuffer(commands, import_of(next->destination)->buffer,
				next->region.destination_offset, next->region.row_bytes, 0);
		done++;
	}
}

int gb_vulkan_record(const struct gb_vulkan *vulkan, struct gb_vulkan_scratch *scratch,
		     struct gb_batch *batch, VkCommandBuffer commands)
{
	const VkCommandBufferBeginInfo begin = {
		.sType = VK_STRUCTURE_TYPE_COMMAND_BUFFER_BEGIN_INFO,
		.flags = VK_COMMAND_BUFFER_USAGE_ONE_TIME_SUBMIT_BIT,
	};
	VkResult status = vkBeginCommandBuffer(commands, &begin);
	size_t start = 0;

	if (status != VK_SUCCESS)
		return gb_vulkan_error(status, "vkBeginCommandBuffer");

	record_ownership(vulkan, scratch, batch, commands, ACQUIRE);
	for (size_t end = 1; end <= batch->command_count; end++) {
		if (end < batch->command_count && !batch->commands[end].barrier_before)
			continue;
		if (start > 0)
			record_barrier(commands, VK_PIPELINE_STAGE_TRANSFER_BIT, TRANSFER_ACCESS);
		record_independent(scratch, &batch->commands[start], end - start, commands);
		start = end;
	}

	/* A fence alone makes writes visible neither to the CPU nor to the next submission. */
	record_barrier(commands, VK_PIPELINE_STAGE_TRANSFER_BIT | VK_PIPELINE_STAGE_HOST_BIT,
		       TRANSFER_ACCESS | VK_ACCESS_HOST_READ_BIT | VK_ACCESS_HOST_WRITE_BIT);
	record_ownership(vulkan, scratch, batch, commands, RELEASE);

	status = vkEndCommandBuffer(commands);
	return status == VK_SUCCESS ? 0 : gb_vulkan_error(status, "vkEndCommandBuffer");
}
