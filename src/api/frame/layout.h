/* SPDX-License-Identifier: MIT */
/* What the library knows about pixel formats, and the check of a caller's layout. */
#ifndef GB_LAYOUT_H
#define GB_LAYOUT_H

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

struct gb_format {
	uint32_t fourcc;
	uint32_t plane_count;
	struct gb_block blocks[GEMBUF_MAX_PLANES];
	enum gb_packing packing;
};

/* A fourcc as a string, for messages. */
#define GB_FOURCC_TEXT(fourcc)                                                          \
	((const char[]){ (char)(fourcc), (char)((fourcc) >> 8), (char)((fourcc) >> 16), \
			 (char)((fourcc) >> 24), '\0' })

/* How many blocks of the given width or height the first pixels touch. */
static inline uint64_t gb_blocks_covering(uint64_t pixels, uint8_t block_pixels)
{
	return (pixels + block_pixels - 1) / block_pixels;
}

/* NULL for an unknown format. */
const struct gb_format *gb_format_find(uint32_t fourcc);

/* A layout is the caller's memory: this makes a copy whose every field can be trusted. */
int gb_layout_check(const struct gembuf_layout *layout, struct gembuf_layout *checked);

int gb_rect_check(const struct gembuf_rect *rect, const struct gembuf_layout *layout);

#endif
