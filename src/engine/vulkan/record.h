/* SPDX-License-Identifier: MIT */
/* Turns a batch, or some of its rows, into a Vulkan command buffer. */
#ifndef GB_VULKAN_RECORD_H
#define GB_VULKAN_RECORD_H

#include "engine/vulkan/recording.h"

/* Rows are counted through all the batch's commands. */
struct gb_vulkan_piece {
	const struct gb_batch *batch;
	struct gb_extent rows;
};

static inline bool gb_vulkan_piece_is_last(const struct gb_vulkan_piece *piece)
{
	return piece->rows.end == piece->batch->row_count;
}

/* Brings together the independent commands that one Vulkan command can hold. */
void gb_vulkan_sort_commands(struct gb_batch *batch);

int gb_vulkan_record(struct gb_recording *recording, const struct gb_vulkan_piece *piece,
		     VkCommandBuffer commands);

/* After the batch's last piece is submitted. */
void gb_vulkan_note_handovers(const struct gb_batch *batch);

#endif
