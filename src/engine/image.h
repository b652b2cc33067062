/* SPDX-License-Identifier: MIT */
/*
 * A frame that only the GPU can read. Each plane of its format gets a stand-in: a memory
 * that the CPU cannot see, in which the rows seem to lie one after another. Commands name
 * bytes of the stand-in, and the engine turns them into pixels of the image.
 */
#ifndef GB_IMAGE_H
#define GB_IMAGE_H

#include "memory/memory.h"

/* A plane is a grid of blocks, each so many bytes for so many pixels. */
struct gb_image_block {
	uint32_t bytes;
	uint32_t width;
	uint32_t height;
};

struct gb_image_plane {
	uint64_t offset;
	uint64_t pitch;
	uint32_t home; /* the first plane that lies in the same dma-buf; one of the format's */
	/* Only in the format's planes, and only while the image is made. */
	const struct gb_memory *memory;
	uint64_t end; /* in a home: of the bytes that the image may use there */
};

struct gb_image_layout {
	uint32_t format;
	uint32_t width; /* in whole blocks of every plane */
	uint32_t height;
	uint64_t modifier;
	/* The modifier's planes: the format's, and then auxiliary ones. */
	uint32_t plane_count;
	struct gb_image_plane planes[GEMBUF_MAX_PLANES];
	uint32_t format_plane_count;
	struct gb_image_block blocks[GEMBUF_MAX_PLANES];
};

struct gb_image {
	struct gb_image_layout layout;
	/* The engine sets these, and each stand-in's engine_handle. */
	void *engine_handle;
	bool writable;
	struct gb_memory stand_ins[GEMBUF_MAX_PLANES];
};

static inline uint32_t gb_image_columns(const struct gb_image_layout *image, size_t plane)
{
	return image->width / image->blocks[plane].width;
}

static inline uint32_t gb_image_rows(const struct gb_image_layout *image, size_t plane)
{
	return image->height / image->blocks[plane].height;
}

/* Of a stand-in. The gap keeps anyone from joining two rows into one. */
static inline uint64_t gb_image_pitch(const struct gb_image_layout *image, size_t plane)
{
	return ((uint64_t)gb_image_columns(image, plane) + 1) * image->blocks[plane].bytes;
}

#endif
