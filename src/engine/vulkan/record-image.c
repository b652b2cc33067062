/* SPDX-License-Identifier: MIT */
/*
 * Vulkan copies whole blocks, in granules that the queue sets, to rows that go down the
 * buffer at aligned offsets. A copy that is anything else goes through the bounce buffer:
 * what surrounds its bytes is copied out of the image, and after a write back into it.
 */
#include "engine/vulkan/record-image.h"

#include "engine/vulkan/image.h"

/* What a queue without graphics or compute demands of a buffer's offset. */
#define OFFSET_ALIGNMENT 4

/* One end of a copy. */
struct side {
	const struct gb_vulkan_memory *memory;
	uint64_t offset;
	uint64_t pitch;
	/* In an image: the granules that hold the bytes, counted in blocks. */
	struct gb_extent columns;
	struct gb_extent rows;
	uint64_t block_bytes;
	uint64_t skipped_bytes; /* in each row, before the copy's */
	uint64_t skipped_rows;
	bool exact;
};

static struct gb_extent round_out(uint64_t start, uint64_t end, uint64_t granule, uint64_t limit)
{
	return (struct gb_extent){ start / granule * granule,
				   gb_min(gb_round_up(end, granule), limit) };
}

static uint64_t length(struct gb_extent extent)
{
	return extent.end - extent.start;
}

static uint64_t box_row_bytes(const struct side *side)
{
	return length(side->columns) * side->block_bytes;
}

static struct side locate(const struct gb_vulkan *vulkan, const struct gb_vulkan_memory *memory,
			  const struct gembuf_region *region, enum gb_access access)
{
	struct side side = {
		.memory = memory,
		.offset = access == GB_READ ? region->source_offset : region->destination_offset,
		.pitch = access == GB_READ ? region->source_pitch : region->destination_pitch,
	};
	const struct gb_image_layout *image;
	uint64_t first_byte;
	uint64_t first_row;

	if (!memory->image)
		return side;

	image = memory->image->layout;
	first_row = side.offset / gb_image_pitch(image, memory->plane);
	first_byte = side.offset % gb_image_pitch(image, memory->plane);
	side.block_bytes = image->blocks[memory->plane].bytes;
	side.columns = round_out(first_byte / side.block_bytes,
				 (first_byte + region->row_bytes - 1) / side.block_bytes + 1,
				 vulkan->granularity.width, gb_image_columns(image, memory->plane));
	side.rows = round_out(first_row, first_row + region->rows, vulkan->granularity.height,
			      gb_image_rows(image, memory->plane));
	side.skipped_bytes = first_byte - side.columns.start * side.block_bytes;
	side.skipped_rows = first_row - side.rows.start;
	side.exact = box_row_bytes(&side) == region->row_bytes && length(side.rows) == region->rows;
	return side;
}

/* Copies the side's granules out of the image, or for GB_WRITE into it. */
static void copy_box(struct gb_recording *recording, const struct side *side, enum gb_access access,
		     VkBuffer buffer, uint64_t offset, uint64_t pitch)
{
	const struct gb_image_layout *layout = side->memory->image->layout;
	const bool is_planar = layout->format_plane_count > 1;
	/* A plane has a texel for each block; packed 4:2:2 counts pixels. */
	const uint64_t texels = is_planar ? 1 : layout->blocks[0].width;
	const VkImageAspectFlags plane = (VkImageAspectFlags)VK_IMAGE_ASPECT_PLANE_0_BIT
					 << side->memory->plane;
	const VkBufferImageCopy box = {
		.bufferOffset = offset,
		.bufferRowLength = (uint32_t)(pitch / side->block_bytes * texels),
		.imageSubresource = { .aspectMask = is_planar ? plane : VK_IMAGE_ASPECT_COLOR_BIT,
				      .layerCount = 1 },
		.imageOffset = { (int32_t)(side->columns.start * texels), (int32_t)side->rows.start,
				 0 },
		.imageExtent = { (uint32_t)(length(side->columns) * texels),
				 (uint32_t)length(side->rows), 1 },
	};
	const struct gb_copy_end image = { .image = side->memory->image->image };
	const struct gb_copy_end rows = { .buffer = buffer };

	gb_record_box(recording, access == GB_READ ? image : rows, access == GB_READ ? rows : image,
		      &box);
}

/* False, with nothing recorded, unless one Vulkan copy does it. */
static bool copy_directly(struct gb_recording *recording, const struct side *from,
			  const struct side *to)
{
	const enum gb_access access = from->memory->image ? GB_READ : GB_WRITE;
	const struct side *image = access == GB_READ ? from : to;
	const struct side *buffer = access == GB_READ ? to : from;
	const uint64_t pitch = length(image->rows) > 1 ? buffer->pitch : box_row_bytes(image);

	if (buffer->memory->image || !image->exact)
		return false;
	if (buffer->offset % OFFSET_ALIGNMENT || buffer->offset % image->block_bytes)
		return false;
	if (pitch % image->block_bytes || pitch < box_row_bytes(image) || pitch > INT32_MAX)
		return false;

	copy_box(recording, image, access, buffer->memory->buffer, buffer->offset, pitch);
	return true;
}

/* Gives the buffer that holds the side's bytes, and where they are in it. */
static VkBuffer find_bytes(const struct side *side, uint64_t half, uint64_t *out_offset,
			   uint64_t *out_pitch)
{
	if (!side->memory->image) {
		*out_offset = side->offset;
		*out_pitch = side->pitch;
		return side->memory->buffer;
	}

	*out_pitch = box_row_bytes(side);
	*out_offset = half + side->skipped_rows * *out_pitch + side->skipped_bytes;
	return side->memory->image->bounce;
}

static void bounce(struct gb_recording *recording, const struct side *from, const struct side *to,
		   struct gembuf_region region)
{
	VkBuffer source = find_bytes(from, 0, &region.source_offset, &region.source_pitch);
	VkBuffer destination = find_bytes(to, GB_BOUNCE_SIZE, &region.destination_offset,
					  &region.destination_pitch);

	gb_record_barrier(recording);
	if (from->memory->image)
		copy_box(recording, from, GB_READ, source, 0, region.source_pitch);
	if (to->memory->image && !to->exact)
		copy_box(recording, to, GB_READ, destination, GB_BOUNCE_SIZE,
			 region.destination_pitch);
	gb_record_barrier(recording);

	gb_record_rows(recording, source, destination, &region);
	gb_record_barrier(recording);

	if (to->memory->image)
		copy_box(recording, to, GB_WRITE, destination, GB_BOUNCE_SIZE,
			 region.destination_pitch);
	gb_record_barrier(recording);
}

void gb_record_image_copy(struct gb_recording *recording, const struct gb_vulkan_memory *source,
			  const struct gb_vulkan_memory *destination, struct gembuf_region region)
{
	const struct gb_vulkan *vulkan = recording->vulkan;
	struct side from = locate(vulkan, source, &region, GB_READ);
	struct side to = locate(vulkan, destination, &region, GB_WRITE);
	const uint64_t widest = gb_max(box_row_bytes(&from), box_row_bytes(&to));
	const uint64_t band = gb_vulkan_bounce_rows(vulkan, gb_max(widest, 1));

	if (copy_directly(recording, &from, &to))
		return;

	for (uint64_t left = region.rows; left > 0; left -= region.rows) {
		region.rows = gb_min(left, band);
		from = locate(vulkan, source, &region, GB_READ);
		to = locate(vulkan, destination, &region, GB_WRITE);
		bounce(recording, &from, &to, region);
		region.source_offset += region.rows * region.source_pitch;
		region.destination_offset += region.rows * region.destination_pitch;
	}
}
