/* SPDX-License-Identifier: MIT */
#include "modifiers.h"

#include <errno.h>
#include <inttypes.h>
#include <stdio.h>
#include <string.h>

#include "common.h"

/* Several tiles of any kind, and ragged edges. */
#define WIDTH 274
#define HEIGHT 134
#define MAX_SIZE (WIDTH * HEIGHT * 4)
#define MAX_MODIFIERS 128
#define PATIENCE (10000 * MILLISECOND)
#define COPY_USAGE (GEMBUF_USAGE_COPY_SRC | GEMBUF_USAGE_COPY_DST)
#define READ_USAGE (GEMBUF_USAGE_MAP_READ | GEMBUF_USAGE_COPY_DST)
#define LINEAR 0

/* DRM's XRGB8888, ARGB2101010 and NV12. */
static const char formats[][5] = { "XR24", "AR30", "NV12" };

struct trip {
	struct gembuf_device *device;
	struct gembuf_layout layout; /* of the linear ends */
	struct gembuf_frame frame;
	struct gembuf_buffer *middle;
	struct gembuf_buffer *readback;
	uint8_t picture[MAX_SIZE];
};

static uint32_t fourcc_of(const char *name)
{
	return (uint32_t)(name[0] | name[1] << 8 | name[2] << 16 | name[3] << 24);
}

static int create_buffers(struct trip *trip, uint32_t format, uint64_t modifier)
{
	uint64_t size = 0;
	int result = gembuf_layout_compute(format, LINEAR, WIDTH, HEIGHT, 1, 1, &trip->layout);

	if (result == 0)
		result = gembuf_device_compute_frame(trip->device, format, modifier, WIDTH, HEIGHT,
						     &trip->frame, &size);
	if (result == 0)
		result = gembuf_buffer_create(trip->device, size, COPY_USAGE, GEMBUF_BUFFER_SHARED,
					      &trip->middle);
	if (result == 0)
		result = gembuf_buffer_create(trip->device, MAX_SIZE, READ_USAGE, 0,
					      &trip->readback);
	for (size_t i = 0; result == 0 && i < trip->frame.plane_count; i++)
		trip->frame.planes[i].buffer = trip->middle;
	return result;
}

/* In parts that share tiles and submissions, so that each must keep the others' pixels. */
static int upload(struct trip *trip)
{
	static const struct gembuf_box parts[] = {
		{ 0, 0, WIDTH, 51 },
		{ 0, 51, 101, HEIGHT },
		{ 101, 51, WIDTH, HEIGHT },
	};
	struct gembuf_queue *queue = gembuf_device_get_queue(trip->device);
	struct gembuf_frame picture;
	int result = gembuf_frame_from_layout(&trip->layout, NULL, trip->picture, &picture);

	for (size_t i = 0; result == 0 && i < sizeof(parts) / sizeof(parts[0]); i++) {
		result = gembuf_queue_blit(queue, &picture, &trip->frame, 0, 0, &parts[i], 1);
		if (result == 0)
			result = gembuf_queue_submit(queue);
	}
	return result;
}

static int download(struct trip *trip, const void **out)
{
	struct gembuf_frame capture;
	int result = gembuf_frame_from_layout(&trip->layout, trip->readback, NULL, &capture);

	if (result == 0)
		result = gembuf_queue_blit(gembuf_device_get_queue(trip->device), &trip->frame,
					   &capture, 0, 0, NULL, 0);
	if (result == 0)
		result = gembuf_buffer_map(trip->readback, GEMBUF_MAP_READ, 0, MAX_SIZE, PATIENCE);
	return result != 0 ? result :
			     gembuf_buffer_get_const_mapped_range(trip->readback, 0, MAX_SIZE, out);
}

static void try_modifier(struct gembuf_device *device, const char *format, uint64_t modifier,
			 struct outcome *outcome)
{
	struct trip trip = { .device = device };
	enum verdict verdict = VERDICT_PASS;
	const void *captured = NULL;
	int result = create_buffers(&trip, fourcc_of(format), modifier);

	fill_pattern(trip.picture, MAX_SIZE, (uint32_t)modifier + 1);
	if (result == 0)
		result = upload(&trip);
	if (result == 0)
		result = download(&trip, &captured);

	/* The allocator's memory may not be what the driver needs for this modifier. */
	if (result == -EOPNOTSUPP)
		verdict = VERDICT_UNAVAILABLE;
	else if (result != 0 || memcmp(captured, trip.picture, (size_t)trip.layout.size) != 0)
		verdict = VERDICT_FAIL;
	if (verdict > outcome->verdict) {
		outcome->verdict = verdict;
		if (result < 0)
			snprintf(outcome->reason, REASON_SIZE, "%s", gembuf_last_error());
		else
			snprintf(outcome->reason, REASON_SIZE,
				 "%.4s with modifier 0x%016" PRIx64 ": other pixels came back",
				 format, modifier);
	}
	gembuf_buffer_unref(trip.middle);
	gembuf_buffer_unref(trip.readback);
}

void check_modifiers(struct gembuf_device *device, struct outcome *outcome)
{
	for (size_t i = 0; i < sizeof(formats) / sizeof(formats[0]); i++) {
		uint64_t modifiers[MAX_MODIFIERS];
		const int count = gembuf_device_get_modifiers(device, fourcc_of(formats[i]),
							      GEMBUF_ACCESS_READ |
								      GEMBUF_ACCESS_WRITE,
							      modifiers, MAX_MODIFIERS);

		if (count < 0) {
			outcome->verdict = VERDICT_FAIL;
			snprintf(outcome->reason, REASON_SIZE, "%s", gembuf_last_error());
		}
		for (int j = 0; j < count && j < MAX_MODIFIERS; j++)
			try_modifier(device, formats[i], modifiers[j], outcome);
	}
}
