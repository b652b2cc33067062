/* SPDX-License-Identifier: MIT */
/* What the library knows about pixel formats. */
#ifndef GB_FORMAT_H
#define GB_FORMAT_H

#include <gembuf.h>
#include <stdint.h>

/* A plane is a grid of blocks: the fewest bytes that hold whole samples, and their pixels. */
struct gb_block {
	uint8_t bytes;
	uint8_t width;
	uint8_t height;
};

/* Where packed 4:2:2 keeps two pixels' luma among the chroma that they share. */
enum gb_packing {
	GB_NOT_PACKED,
	GB_LUMA_FIRST, /* Y0 C Y1 C */
	GB_CHROMA_FIRST, /* C Y0 C Y1 */
};

/* All that matters for moving a format's pixels. The first plane is never subsampled. */
struct gb_shape {
	uint32_t plane_count;
	struct gb_block blocks[GEMBUF_MAX_PLANES];
	enum gb_packing packing;
};

struct gb_format {
	uint32_t fourcc;
	const struct gb_shape *shape;
	/* The format with padding where this one has alpha, or 0. */
	uint32_t opaque;
	/* V4L2's codes for the same bytes, or 0: today's, a deprecated one, and the "M" form. */
	uint32_t v4l2;
	uint32_t v4l2_deprecated;
	uint32_t v4l2_split;
};

/* A fourcc as a string, for messages. The top bits are flags. */
#define GB_FOURCC_TEXT(fourcc)                                                  \
	((const char[]){ (char)(0x7f & (fourcc)), (char)(0x7f & (fourcc) >> 8), \
			 (char)(0x7f & (fourcc) >> 16), (char)(0x7f & (fourcc) >> 24), '\0' })

/* How many blocks of the given width or height the first pixels touch. */
static inline uint64_t gb_blocks_covering(uint64_t pixels, uint8_t block_pixels)
{
	/* A division would be most of the cost of a small blit. */
	if (block_pixels == 1)
		return pixels;
	return (pixels + block_pixels - 1) / block_pixels;
}

/*
 * How many pitches lie between two rows of blocks. KMS counts a pitch for each row of pixels
 * even where a block holds the luma of two, as in Y0L0.
 */
static inline uint32_t gb_pitches_per_block(const struct gb_shape *shape)
{
	return shape->blocks[0].height;
}

/* -EOPNOTSUPP, with a message, for an unknown format. */
int gb_format_find(uint32_t fourcc, const struct gb_format **out);
int gb_format_find_v4l2(uint32_t v4l2_fourcc, const struct gb_format **out);

/* -EOPNOTSUPP, with a message, for any modifier but the linear one. */
int gb_check_linear(uint64_t modifier);

#endif
