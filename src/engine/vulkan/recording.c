/* SPDX-License-Identifier: MIT */
#include "engine/vulkan/recording.h"

static void record_gathered(struct gb_recording *recording)
{
	const struct gb_vulkan_functions *vk = &recording->vulkan->vk;
	const struct gb_copy_end from = recording->from;
	const struct gb_copy_end to = recording->to;
	const uint32_t count = recording->gathered;

	if (count == 0)
		return;

	if (from.image)
		vk->CmdCopyImageToBuffer(recording->commands, from.image, VK_IMAGE_LAYOUT_GENERAL,
					 to.buffer, count, recording->boxes);
	else if (to.image)
		vk->CmdCopyBufferToImage(recording->commands, from.buffer, to.image,
					 VK_IMAGE_LAYOUT_GENERAL, count, recording->boxes);
	else
		vk->CmdCopyBuffer(recording->commands, from.buffer, to.buffer, count,
				  recording->rows);
	recording->gathered = 0;
}

static bool is_same_end(struct gb_copy_end a, struct gb_copy_end b)
{
	return a.buffer == b.buffer && a.image == b.image;
}

static void gather_between(struct gb_recording *recording, struct gb_copy_end from,
			   struct gb_copy_end to)
{
	if (!is_same_end(recording->from, from) || !is_same_end(recording->to, to))
		record_gathered(recording);
	recording->from = from;
	recording->to = to;
	recording->needs_barrier = true;
}

void gb_record_rows(struct gb_recording *recording, VkBuffer from, VkBuffer to,
		    const struct gembuf_region *region)
{
	gather_between(recording, (struct gb_copy_end){ .buffer = from },
		       (struct gb_copy_end){ .buffer = to });
	for (uint64_t row = 0; row < region->rows; row++)
		recording->rows[recording->gathered++] = (VkBufferCopy){
			.srcOffset = region->source_offset + row * region->source_pitch,
			.dstOffset = region->destination_offset + row * region->destination_pitch,
			.size = region->row_bytes,
		};
}

void gb_record_box(struct gb_recording *recording, struct gb_copy_end from, struct gb_copy_end to,
		   const VkBufferImageCopy *box)
{
	/* Validation takes the gaps between one command's rows as touched, so the next must wait. */
	if (recording->gathered >= GB_GATHERED_BOXES)
		gb_record_barrier(recording);
	gather_between(recording, from, to);
	recording->boxes[recording->gathered++] = *box;
}

void gb_record_fill(struct gb_recording *recording, VkBuffer to, uint64_t offset, uint64_t size)
{
	record_gathered(recording);
	recording->vulkan->vk.CmdFillBuffer(recording->commands, to, offset, size, 0);
	recording->needs_barrier = true;
}

static void record_memory_barrier(struct gb_recording *recording, VkPipelineStageFlags stages,
				  VkAccessFlags access)
{
	const VkMemoryBarrier barrier = {
		.sType = VK_STRUCTURE_TYPE_MEMORY_BARRIER,
		.srcAccessMask = VK_ACCESS_TRANSFER_WRITE_BIT,
		.dstAccessMask = access,
	};

	record_gathered(recording);
	recording->vulkan->vk.CmdPipelineBarrier(recording->commands,
						 VK_PIPELINE_STAGE_TRANSFER_BIT, stages, 0, 1,
						 &barrier, 0, NULL, 0, NULL);
	recording->needs_barrier = false;
}

void gb_record_barrier(struct gb_recording *recording)
{
	if (recording->needs_barrier)
		record_memory_barrier(recording, VK_PIPELINE_STAGE_TRANSFER_BIT,
				      GB_TRANSFER_ACCESS);
}

void gb_record_last_barrier(struct gb_recording *recording)
{
	record_memory_barrier(recording,
			      VK_PIPELINE_STAGE_TRANSFER_BIT | VK_PIPELINE_STAGE_HOST_BIT,
			      GB_TRANSFER_ACCESS | VK_ACCESS_HOST_READ_BIT |
				      VK_ACCESS_HOST_WRITE_BIT);
}
