/* SPDX-License-Identifier: MIT */
/* A model of frames that moves one pixel at a time. */
#ifndef TEST_PIXELS_H
#define TEST_PIXELS_H

#include <gembuf.h>
#include <stdbool.h>

/* The fewest bytes of a plane that hold whole samples, and how many pixels use them. */
struct block {
	uint32_t bytes;
	uint32_t width;
	uint32_t height;
};

struct shape {
	uint32_t plane_count;
	struct block blocks[GEMBUF_MAX_PLANES];
	uint32_t pitches; /* from one row of blocks to the next */
	bool packed; /* 4:2:2 in one plane */
	uint32_t first_luma; /* which of its four samples */
};

size_t count_formats(void);

/* Learnt from the layouts of tiny frames, which other tests compare with FFmpeg's and others'. */
struct shape shape_of(uint32_t format);

uint64_t blocks_across(const struct block *block, uint32_t width);
uint64_t blocks_down(const struct block *block, uint32_t height);

/*
 * Writes the bytes that the destination's pixel at column, row uses, for a source whose corner is
 * at x, y. The planes of both frames are data.
 */
void model_pixel(const struct shape *shape, const struct gembuf_frame *source,
		 const struct gembuf_frame *destination, int64_t x, int64_t y, int64_t column,
		 int64_t row);

/* What gembuf_queue_blit() must do, if the frames do not overlap. */
void model_blit(const struct gembuf_frame *source, const struct gembuf_frame *destination,
		int32_t x, int32_t y, const struct gembuf_box *damage, size_t count);

#endif
