/* SPDX-License-Identifier: MIT */
#include "engine/vulkan/record.h"

#include <stdlib.h>

#include "engine/vulkan/image.h"
#include "engine/vulkan/record-image.h"

enum direction {
	ACQUIRE,
	RELEASE,
};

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

static bool is_lent_after(const struct gb_use *use)
{
	return use->loan == GB_LOAN_STAYS ? gb_vulkan_handle(use->memory)->lent :
					    use->loan == GB_LEND;
}

/* Between submissions a shared dma-buf belongs to whoever else uses it, unless it is lent. */
static bool changes_owner(const struct gb_vulkan_piece *piece, const struct gb_use *use,
			  enum direction direction)
{
	const struct gb_vulkan_memory *handle = gb_vulkan_handle(use->memory);

	if (!use->memory->shared || handle->origin != GB_FROM_DMA_BUF)
		return false;
	if (direction == RELEASE && gb_vulkan_piece_is_last(piece))
		return !is_lent_after(use);
	return !handle->lent;
}

/* The layout is GENERAL on both sides: from UNDEFINED the driver may discard the pixels. */
static void record_image_ownership(const struct gb_recording *recording,
				   struct gb_vulkan_image *image, bool acquire)
{
	const struct gb_vulkan *vulkan = recording->vulkan;
	const uint32_t outside = gb_vulkan_outside_family(vulkan);
	const VkImageMemoryBarrier transfer = {
		.sType = VK_STRUCTURE_TYPE_IMAGE_MEMORY_BARRIER,
		.srcAccessMask = acquire ? 0 : VK_ACCESS_TRANSFER_WRITE_BIT,
		.dstAccessMask = acquire ? GB_TRANSFER_ACCESS : 0,
		.oldLayout = VK_IMAGE_LAYOUT_GENERAL,
		.newLayout = VK_IMAGE_LAYOUT_GENERAL,
		.srcQueueFamilyIndex = acquire ? outside : vulkan->family,
		.dstQueueFamilyIndex = acquire ? vulkan->family : outside,
		.image = image->image,
		.subresourceRange = { .aspectMask = VK_IMAGE_ASPECT_COLOR_BIT,
				      .levelCount = 1,
				      .layerCount = 1 },
	};

	/* Each of its planes is a use. */
	if (image->is_acquired == acquire)
		return;

	image->is_acquired = acquire;
	vulkan->vk.CmdPipelineBarrier(recording->commands, VK_PIPELINE_STAGE_TRANSFER_BIT,
				      VK_PIPELINE_STAGE_TRANSFER_BIT, 0, 0, NULL, 0, NULL, 1,
				      &transfer);
}

static void record_ownership(struct gb_recording *recording, const struct gb_vulkan_piece *piece,
			     enum direction direction)
{
	const struct gb_vulkan *vulkan = recording->vulkan;
	const bool acquire = direction == ACQUIRE;
	/* Without synchronization2, a concurrent buffer has only this pair of families. */
	const bool concurrent = gb_vulkan_is_concurrent(vulkan);
	const uint32_t inside = concurrent ? VK_QUEUE_FAMILY_IGNORED : vulkan->family;
	const uint32_t outside = concurrent ? VK_QUEUE_FAMILY_EXTERNAL :
					      gb_vulkan_outside_family(vulkan);
	VkBufferMemoryBarrier *transfers = recording->transfers;
	uint32_t count = 0;

	for (size_t i = 0; i < piece->batch->use_count; i++) {
		const struct gb_use *use = &piece->batch->uses[i];
		struct gb_vulkan_image *image = gb_vulkan_handle(use->memory)->image;

		if (image)
			record_image_ownership(recording, image, acquire);
		if (!changes_owner(piece, use, direction))
			continue;

		transfers[count++] = (VkBufferMemoryBarrier){
			.sType = VK_STRUCTURE_TYPE_BUFFER_MEMORY_BARRIER,
			.srcAccessMask = acquire ? 0 : VK_ACCESS_TRANSFER_WRITE_BIT,
			.dstAccessMask = acquire ? GB_TRANSFER_ACCESS : 0,
			.srcQueueFamilyIndex = acquire ? outside : inside,
			.dstQueueFamilyIndex = acquire ? inside : outside,
			.buffer = gb_vulkan_handle(use->memory)->buffer,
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
			gb_vulkan_handle(use->memory)->lent = is_lent_after(use);
	}
}

static void record_command(struct gb_recording *recording, const struct gb_command *command,
			   struct gb_extent rows)
{
	const struct gb_vulkan_memory *to = gb_vulkan_handle(command->destination);
	const struct gb_vulkan_memory *from;
	struct gembuf_region region = command->region;

	if (!command->source) {
		gb_record_fill(recording, to->buffer, region.destination_offset, region.row_bytes);
		return;
	}

	from = gb_vulkan_handle(command->source);
	region.source_offset += rows.start * region.source_pitch;
	region.destination_offset += rows.start * region.destination_pitch;
	region.rows = rows.end - rows.start;
	if (from->image || to->image)
		gb_record_image_copy(recording, from, to, region);
	else
		gb_record_rows(recording, from->buffer, to->buffer, &region);
}

static void record_commands(struct gb_recording *recording, const struct gb_vulkan_piece *piece)
{
	const struct gb_command *command = piece->batch->commands;

	for (uint64_t first = 0; first < piece->rows.end; first += command++->region.rows) {
		const struct gb_extent rows = {
			.start = gb_max(first, piece->rows.start) - first,
			.end = gb_min(command->region.rows, piece->rows.end - first),
		};

		if (command->barrier_before)
			gb_record_barrier(recording);
		if (rows.start < rows.end)
			record_command(recording, command, rows);
	}
}

int gb_vulkan_record(struct gb_recording *recording, const struct gb_vulkan_piece *piece,
		     VkCommandBuffer commands)
{
	const VkCommandBufferBeginInfo begin = {
		.sType = VK_STRUCTURE_TYPE_COMMAND_BUFFER_BEGIN_INFO,
		.flags = VK_COMMAND_BUFFER_USAGE_ONE_TIME_SUBMIT_BIT,
	};
	const struct gb_vulkan_functions *vk = &recording->vulkan->vk;
	const int result = gb_vulkan_check(vk->BeginCommandBuffer(commands, &begin),
					   "vkBeginCommandBuffer");

	if (result < 0)
		return result;

	recording->commands = commands;
	record_ownership(recording, piece, ACQUIRE);
	record_commands(recording, piece);
	/* A fence alone makes writes visible neither to the CPU nor to the next submission. */
	gb_record_last_barrier(recording);
	record_ownership(recording, piece, RELEASE);
	return gb_vulkan_check(vk->EndCommandBuffer(commands), "vkEndCommandBuffer");
}
