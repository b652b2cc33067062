/* SPDX-License-Identifier: MIT */
/* What the client examples share: errors, statistics, a moving picture and a file to save one in. */
#ifndef EXAMPLE_COMMON_H
#define EXAMPLE_COMMON_H

#include <err.h>
#include <gembuf.h>
#include <stdint.h>

/* A scene is this big unless the display says otherwise. */
#define SCENE_WIDTH 640
#define SCENE_HEIGHT 480
/* What a buffer holds before its first scene_write(). */
#define SCENE_NO_FRAME UINT32_MAX

/* Ends the program with the library's message if a result or status is negative. */
void check(int result);

/* Ends the program unless text is a number from 1 to a million. */
uint32_t parse_frame_count(const char *text);

/* Zeros; ends the program if there is no memory. */
void *allocate(size_t size);

/* A device on the node of drm_fd, unless that is -1. */
struct gembuf_device *open_any_device(int drm_fd);

/* The same, but ends the program unless the device's buffers are dma-bufs. */
struct gembuf_device *open_device(int drm_fd);

/* Prints every byte that the library has moved. */
void print_statistics(struct gembuf_device *device);

/*
 * Brings an XRGB8888 buffer from the frame that it holds, *held, to the given one: a ball that
 * crosses a gradient. After the first time, only the ball's old and new places are written.
 */
void scene_write(struct gembuf_device *device, struct gembuf_buffer *buffer,
		 const struct gembuf_layout *layout, uint32_t *held, uint32_t frame);

/* Ends the program unless the format is XRGB8888 or YUYV. */
void check_savable(uint32_t format);

/* Saves the frame of a mapped buffer as a PPM file, straight from its pages. */
void save_picture(const char *path, struct gembuf_buffer *buffer,
		  const struct gembuf_layout *layout);

#endif
