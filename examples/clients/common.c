/* SPDX-License-Identifier: MIT */
#include "common.h"

#include <drm_fourcc.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define BALL_RADIUS 40
#define BALL_SIZE (2 * BALL_RADIUS + 1)

void check(int result)
{
	if (result < 0)
		errx(1, "%s", gembuf_last_error());
}

uint32_t parse_frame_count(const char *text)
{
	char *end;
	const unsigned long count = strtoul(text, &end, 10);

	if (*end || count < 1 || count > 1000000)
		errx(2, "\"%s\" is no number of frames from 1 to 1000000", text);
	return (uint32_t)count;
}

void *allocate(size_t size)
{
	void *memory = calloc(1, size);

	if (!memory)
		err(1, "cannot allocate %zu bytes", size);
	return memory;
}

struct gembuf_device *open_any_device(int drm_fd)
{
	struct gembuf_device_options *options;
	struct gembuf_device *device;

	check(gembuf_device_options_create(&options));
	if (drm_fd >= 0)
		check(gembuf_device_options_set_node_fd(options, drm_fd));
	check(gembuf_device_create(options, &device));
	gembuf_device_options_free(options);
	return device;
}

struct gembuf_device *open_device(int drm_fd)
{
	struct gembuf_device *device = open_any_device(drm_fd);

	if (strcmp(gembuf_device_get_allocator_name(device), "memfd") == 0)
		errx(1, "the memfd allocator makes no dma-bufs: this needs a node in /dev/dri or "
			"/dev/dma_heap, or /dev/udmabuf (see \"gembuf info\")");
	return device;
}

void print_statistics(struct gembuf_device *device)
{
	printf("%s allocator, bytes: %" PRIu64 " direct, %" PRIu64 " staged, %" PRIu64 " copied\n",
	       gembuf_device_get_allocator_name(device),
	       gembuf_device_get_stat(device, GEMBUF_STAT_BYTES_DIRECT),
	       gembuf_device_get_stat(device, GEMBUF_STAT_BYTES_STAGED),
	       gembuf_device_get_stat(device, GEMBUF_STAT_BYTES_COPIED));
}

static uint32_t bounce(uint32_t distance, uint32_t room)
{
	const uint32_t phase = distance % (2 * room);

	return phase < room ? phase : 2 * room - phase;
}

static struct gembuf_rect ball_at(const struct gembuf_layout *layout, uint32_t frame)
{
	return (struct gembuf_rect){
		.x = bounce(frame * 13, layout->width - BALL_SIZE),
		.y = bounce(frame * 7, layout->height - BALL_SIZE),
		.width = BALL_SIZE,
		.height = BALL_SIZE,
	};
}

static void paint(uint32_t *pixels, const struct gembuf_layout *layout,
		  const struct gembuf_rect *rect, const struct gembuf_rect *ball)
{
	for (uint32_t y = rect->y; y < rect->y + rect->height; y++) {
		for (uint32_t x = rect->x; x < rect->x + rect->width; x++) {
			const int64_t dx = (int64_t)x - ball->x - BALL_RADIUS;
			const int64_t dy = (int64_t)y - ball->y - BALL_RADIUS;
			const uint32_t red = x * 256 / layout->width;
			const uint32_t green = y * 256 / layout->height;
			const uint32_t blue = (x / 40 + y / 40) % 2 ? 0xc0 : 0x90;
			uint32_t colour = red << 16 | green << 8 | blue;

			if (dx * dx + dy * dy <= (int64_t)BALL_RADIUS * BALL_RADIUS)
				colour = 0xffffff;
			pixels[(size_t)y * layout->width + x] = 0xff000000 | colour;
		}
	}
}

void scene_write(struct gembuf_device *device, struct gembuf_buffer *buffer,
		 const struct gembuf_layout *layout, uint32_t *held, uint32_t frame)
{
	const struct gembuf_rect ball = ball_at(layout, frame);
	struct gembuf_rect damage[2] = { { 0, 0, layout->width, layout->height }, ball };
	struct gembuf_layout tight;
	uint32_t *pixels;
	size_t count = 1;

	if (*held != SCENE_NO_FRAME) {
		damage[0] = ball_at(layout, *held);
		count = 2;
	}
	check(gembuf_layout_compute(DRM_FORMAT_XRGB8888, DRM_FORMAT_MOD_LINEAR, layout->width,
				    layout->height, 1, 1, &tight));
	pixels = allocate((size_t)tight.size);

	for (size_t i = 0; i < count; i++)
		paint(pixels, &tight, &damage[i], &ball);
	check(gembuf_queue_write_frame(gembuf_device_get_queue(device), buffer, layout, pixels,
				       (size_t)tight.size, &tight, damage, count));
	free(pixels);
	*held = frame;
}

static uint8_t to_byte(int scaled_by_256)
{
	const int value = (scaled_by_256 + 128) / 256;

	if (value < 0)
		return 0;
	return value > 255 ? 255 : (uint8_t)value;
}

static void read_pixel(uint32_t format, const uint8_t *row, size_t x, uint8_t rgb[3])
{
	if (format == DRM_FORMAT_YUYV) {
		/* BT.601, limited range. */
		const int luma = 298 * (row[2 * x] - 16);
		const int u = row[x / 2 * 4 + 1] - 128;
		const int v = row[x / 2 * 4 + 3] - 128;

		rgb[0] = to_byte(luma + 409 * v);
		rgb[1] = to_byte(luma - 100 * u - 208 * v);
		rgb[2] = to_byte(luma + 516 * u);
	} else {
		rgb[0] = row[4 * x + 2];
		rgb[1] = row[4 * x + 1];
		rgb[2] = row[4 * x];
	}
}

void check_savable(uint32_t format)
{
	if (format != DRM_FORMAT_XRGB8888 && format != DRM_FORMAT_YUYV)
		errx(1, "only XR24 and YUYV can be saved, not %.4s", (const char *)&format);
}

void save_picture(const char *path, struct gembuf_buffer *buffer,
		  const struct gembuf_layout *layout)
{
	const void *bytes;
	FILE *file;

	check_savable(layout->format);
	check(gembuf_buffer_get_const_mapped_range(buffer, 0, layout->size, &bytes));

	file = fopen(path, "wbe");
	if (!file)
		err(1, "cannot create %s", path);
	fprintf(file, "P6\n%" PRIu32 " %" PRIu32 "\n255\n", layout->width, layout->height);
	for (size_t y = 0; y < layout->height; y++) {
		const uint8_t *row = (const uint8_t *)bytes + layout->offsets[0] +
				     y * layout->pitches[0];

		for (size_t x = 0; x < layout->width; x++) {
			uint8_t rgb[3];

			read_pixel(layout->format, row, x, rgb);
			fwrite(rgb, sizeof(rgb), 1, file);
		}
	}
	if (ferror(file) || fclose(file) != 0)
		err(1, "cannot write %s", path);
}
