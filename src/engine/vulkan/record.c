/* SPDX-License-Identifier: MIT */
#include "engine/vulkan/record.h"

#include <stdlib.h>

#include "engine/vulkan/memory.h"

#define TRANSFER_ACCESS (VK_ACCESS_TRANSFER_READ_BIT | VK_ACCESS_TRANSFER_WRITE_BIT)

enum direction {
	ACQUIRE,
	RELEASE,
};

struct recording {
	const struct gb_vulkan *vulkan;
	struct gb_vulkan_scratch *scratch;
	VkCommandBuffer commands;
	/* The copies between one pair of memories that are gathered in the scratch. */
	const struct gb_command *pair;
	uint32_t region_count;
};

static struct gb_vulkan_memory *handle_of(const struct gb_memory *memory)
{
	return memory->engine_handle;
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

static void sort_independent(struct gb_command *run, size_t count)
{
	const bool barrier_before = run->barrier_before;

	for (size_t i = 1; i < count; i++) {
		if (compare_memories(&run[i - 1], &run[i]) > 0) {
			run->barrier_before = false;
			qsort(run, count, sizeof(*run), compare_memories);
			run->barrier_before = barrier_before;
			return;
		}
	}
}

void gb_vulkan_sort_commands(struct gb_batch *batch)
{
	size_t start = 0;

	for (size_t end = 1; end <= batch->command_count; end++) {
		if (end < batch->command_count && !batch->commands[end].barrier_before)
			continue;
		sort_independent(&batch->commands[start], end - start);
		start = end;
	}
}

static void record_barrier(const struct recording *recording, VkPipelineStageFlags stages,
			   VkAccessFlags access)
{
	const VkMemoryBarrier barrier = {
		.sType = VK_STRUCTURE_TYPE_MEMORY_BARRIER,
		.srcAccessMask = VK_ACCESS_TRANSFER_WRITE_BIT,
		.dstAccessMask = access,
	};

	recording->vulkan->vk.CmdPipelineBarrier(recording->commands,
						 VK_PIPELINE_STAGE_TRANSFER_BIT, stages, 0, 1,
						 &barrier, 0, NULL, 0, NULL);
}

static bool is_lent_after(const struct gb_use *use)
{
	return use->loan == GB_LOAN_STAYS ? handle_of(use->memory)->lent : use->loan == GB_LEND;
}

/* Between submissions a shared dma-buf belongs to whoever else uses it, unless it is lent. */
static bool changes_owner(const struct gb_vulkan_piece *piece, const struct gb_use *use,
			  enum direction direction)
{
	const struct gb_vulkan_memory *handle = handle_of(use->memory);

	if (!use->memory->shared || handle->origin != GB_FROM_DMA_BUF)
		return false;
	if (direction == RELEASE && gb_vulkan_piece_is_last(piece))
		return !is_lent_after(use);
	return !handle->lent;
}

static void record_ownership(const struct recording *recording, const struct gb_vulkan_piece *piece,
			     enum direction direction)
{
	const struct gb_vulkan *vulkan = recording->vulkan;
	const bool acquire = direction == ACQUIRE;
	/* Without synchronization2, a concurrent buffer has only this pair of families. */
	const bool concurrent = gb_vulkan_is_concurrent(vulkan);
	const uint32_t inside = concurrent ? VK_QUEUE_FAMILY_IGNORED : vulkan->family;
	const uint32_t outside = concurrent ? VK_QUEUE_FAMILY_EXTERNAL :
					      gb_vulkan_outside_family(vulkan);
	VkBufferMemoryBarrier *transfers = recording->scratch->transfers;
	uint32_t count = 0;

	for (size_t i = 0; i < piece->batch->use_count; i++) {
		const struct gb_use *use = &piece->batch->uses[i];

		if (!changes_owner(piece, use, direction))
			continue;

		transfers[count++] = (VkBufferMemoryBarrier){
			.sType = VK_STRUCTURE_TYPE_BUFFER_MEMORY_BARRIER,
			.srcAccessMask = acquire ? 0 : VK_ACCESS_TRANSFER_WRITE_BIT,
			.dstAccessMask = acquire ? TRANSFER_ACCESS : 0,
			.srcQueueFamilyIndex = acquire ? outside : inside,
			.dstQueueFamilyIndex = acquire ? inside : outside,
			.buffer = handle_of(use->memory)->buffer,
			.size = VK_WHOLE_SIZE,
		};
	}

	if (count > 0)
		vulkan->vk.CmdPipelineBarrier(recording->commands, VK_PIPELINE_STAGE_TRANSFER_BIT,
					      VK_PIPELINE_STAGE_TRANSFER_BIT, 0, 0, NULL, count,
					      transfers, 0, NULL);
}

void gb_vulkan_note_handovers(const struct gb_batch *batch)
{
	for (size_t i = 0; i < batch->use_count; i++) {
		const struct gb_use *use = &batch->uses[i];

		if (use->loan != GB_LOAN_STAYS)
			handle_of(use->memory)->lent = is_lent_after(use);
	}
}

static void record_gathered(struct recording *recording)
{
	const struct gb_command *pair = recording->pair;

	if (!pair)
		return;

	recording->vulkan->vk.CmdCopyBuffer(recording->commands, handle_of(pair->source)->buffer,
					    handle_of(pair->destination)->buffer,
					    recording->region_count, recording->scratch->regions);
	recording->pair = NULL;
	recording->region_count = 0;
}

static void record_command(struct recording *recording, const struct gb_command *command,
			   struct gb_extent rows)
{
	const struct gembuf_region *region = &command->region;

	if (recording->pair && compare_memories(recording->pair, command) != 0)
		record_gathered(recording);
	if (!command->source) {
		recording->vulkan->vk.CmdFillBuffer(recording->commands,
						    handle_of(command->destination)->buffer,
						    region->destination_offset, region->row_bytes,
						    0);
		return;
	}

	recording->pair = command;
	for (uint64_t row = rows.start; row < rows.end; row++)
		recording->scratch->regions[recording->region_count++] = (VkBufferCopy){
			.srcOffset = region->source_offset + row * region->source_pitch,
			.dstOffset = region->destination_offset + row * region->destination_pitch,
			.size = region->row_bytes,
		};
}

static void record_commands(struct recording *recording, const struct gb_vulkan_piece *piece)
{
	const struct gb_command *command = piece->batch->commands;

	for (uint64_t first = 0; first < piece->rows.end; first += command++->region.rows) {
		const struct gb_extent rows = {
			.start = gb_max(first, piece->rows.start) - first,
			.end = gb_min(command->region.rows, piece->rows.end - first),
		};

		if (command->barrier_before && first > piece->rows.start) {
			record_gathered(recording);
			record_barrier(recording, VK_PIPELINE_STAGE_TRANSFER_BIT, TRANSFER_ACCESS);
		}
		if (rows.start < rows.end)
			record_command(recording, command, rows);
	}
	record_gathered(recording);
}

int gb_vulkan_record(const struct gb_vulkan *vulkan, struct gb_vulkan_scratch *scratch,
		     const struct gb_vulkan_piece *piece, VkCommandBuffer commands)
{
	const VkCommandBufferBeginInfo begin = {
		.sType = VK_STRUCTURE_TYPE_COMMAND_BUFFER_BEGIN_INFO,
		.flags = VK_COMMAND_BUFFER_USAGE_ONE_TIME_SUBMIT_BIT,
	};
	struct recording recording = { .vulkan = vulkan, .scratch = scratch, .commands = commands };
	const int result = gb_vulkan_check(vulkan->vk.BeginCommandBuffer(commands, &begin),
					   "vkBeginCommandBuffer");

	if (result < 0)
		return result;

	record_ownership(&recording, piece, ACQUIRE);
	record_commands(&recording, piece);
	/* A fence alone makes writes visible neither to the CPU nor to the next submission. */
	record_barrier(&recording, VK_PIPELINE_STAGE_TRANSFER_BIT | VK_PIPELINE_STAGE_HOST_BIT,
		       TRANSFER_ACCESS | VK_ACCESS_HOST_READ_BIT | VK_ACCESS_HOST_WRITE_BIT);
	record_ownership(&recording, piece, RELEASE);
	return gb_vulkan_check(vulkan->vk.EndCommandBuffer(commands), "vkEndCommandBuffer");
}
