/* SPDX-License-Identifier: MIT */
/* Blits as compositors and cameras ask for them, against pixels worked out in place. */
#include "steps.h"

#include <drm_fourcc.h>
#include <stdlib.h>
#include <string.h>

#define WIDTH 96
#define HEIGHT 64
#define PITCH 384
#define SIZE ((size_t)HEIGHT * PITCH)

static struct gembuf_frame frame_in(uint32_t format, uint32_t width, uint32_t height,
				    struct gembuf_buffer *buffer, void *data)
{
	struct gembuf_layout layout;
	struct gembuf_frame frame;

	expect_ok(
		gembuf_layout_compute(format, DRM_FORMAT_MOD_LINEAR, width, height, 1, 1, &layout));
	expect_ok(gembuf_frame_from_layout(&layout, buffer, data, &frame));
	return frame;
}

static struct gembuf_frame screen_in(struct gembuf_buffer *buffer, void *data)
{
	return frame_in(DRM_FORMAT_XRGB8888, WIDTH, HEIGHT, buffer, data);
}

static struct gembuf_frame blank_screen(void)
{
	return screen_in(make_buffer(SIZE, USAGE_COPY, 0), NULL);
}

static int blit(const struct gembuf_frame *from, const struct gembuf_frame *to, int32_t x,
		int32_t y, const struct gembuf_box *damage, size_t count)
{
	return gembuf_queue_blit(test_queue(), from, to, x, y, damage, count);
}

/* Copies the box of one screen to x, y of another. */
static void paste(uint8_t *to, size_t x, size_t y, const uint8_t *from, struct gembuf_rect box)
{
	for (size_t row = 0; row < box.height; row++)
		memcpy(to + (y + row) * PITCH + 4 * x, from + (box.y + row) * PITCH + 4 * box.x,
		       4 * (size_t)box.width);
}

static uint64_t bytes_written(void)
{
	return test_stat(GEMBUF_STAT_BYTES_DIRECT) + test_stat(GEMBUF_STAT_BYTES_STAGED);
}

TEST(damage_and_windows_are_clipped)
{
	static const struct {
		struct gembuf_box damage;
		int32_t x, y;
		struct gembuf_rect copied;
	} examples[] = {
		{ { 4, 6, INT32_MAX, INT32_MAX }, 0, 0, { 4, 6, 92, 58 } },
		{ { -3, -2, 12, 12 }, 0, 0, { 0, 0, 9, 10 } },
		{ { 0, 0, WIDTH, HEIGHT }, -3, -2, { 3, 2, 93, 62 } },
		{ { 0, 0, INT32_MAX, INT32_MAX }, 90, 60, { 0, 0, 6, 4 } },
		{ { 5, 5, -3, 4 }, 0, 0, { 0 } },
		{ { INT32_MIN, INT32_MIN, INT32_MAX, INT32_MAX }, 0, 0, { 0 } },
		{ { INT32_MAX, INT32_MAX, INT32_MAX, INT32_MAX },
		  INT32_MIN + 2,
		  INT32_MIN + 2,
		  { 0 } },
		{ { 0, 0, WIDTH, HEIGHT }, INT32_MAX, 0, { 0 } },
	};
	uint8_t *pixels = make_pattern(SIZE, 1);
	const struct gembuf_frame sources[] = {
		screen_in(NULL, pixels),
		screen_in(make_buffer_with(pixels, SIZE, USAGE_COPY, 0), NULL)
	};

	for (size_t i = 0; i < 2 * ARRAY_SIZE(examples); i++) {
		const struct gembuf_rect copied = examples[i / 2].copied;
		const int32_t x = examples[i / 2].x, y = examples[i / 2].y;
		const struct gembuf_frame screen = blank_screen();
		uint8_t *wanted = test_alloc(SIZE);

		test_context("example %zu", i);
		paste(wanted, copied.x + (uint32_t)x, copied.y + (uint32_t)y, pixels, copied);
		expect_ok(blit(&sources[i % 2], &screen, x, y, &examples[i / 2].damage, 1));
		expect_contents(screen.planes[0].buffer, 0, wanted, SIZE);
	}
}

TEST(twelve_whole_frames_behind_a_fence_are_charged_once)
{
	const size_t size = (size_t)2560 * 1440 * 4;
	struct gembuf_buffer *buffer = make_buffer(size, USAGE_READBACK, 0);
	uint8_t *pixels = test_alloc(size);
	const struct gembuf_frame from = frame_in(DRM_FORMAT_XRGB8888, 2560, 1440, NULL, pixels);
	const struct gembuf_frame to = frame_in(DRM_FORMAT_XRGB8888, 2560, 1440, buffer, NULL);
	struct fence *fence = block_for_ever(buffer);
	struct gembuf_layout layout;
	struct gembuf_rect rects[12];
	struct gembuf_box boxes[12];

	for (uint32_t i = 0; i < 12; i++) {
		rects[i] = (struct gembuf_rect){ 0, 0, 2560, 1440 };
		boxes[i] = (struct gembuf_box){ (int32_t)i, 11 - (int32_t)i, 2560, 1440 };
	}
	memset(pixels, 0x5a, size);
	expect_ok(blit(&from, &to, 0, 0, boxes, 12));
	expect_at_least(test_stat(GEMBUF_STAT_BYTES_PARKED), size - 64 * KIB);
	expect_at_most(test_stat(GEMBUF_STAT_BYTES_PARKED), size + 64 * KIB);

	fill_pattern(pixels, 64 * KIB, 1);
	expect_ok(gembuf_layout_compute(DRM_FORMAT_XRGB8888, 0, 2560, 1440, 1, 1, &layout));
	expect_ok(gembuf_queue_write_frame(test_queue(), buffer, &layout, pixels, size, &layout,
					   rects, 12));
	expect_at_most(test_stat(GEMBUF_STAT_BYTES_PARKED), 2 * size + 64 * KIB);

	fence_signal(fence);
	map_all(buffer, GEMBUF_MAP_READ);
	expect_bytes(get_const_range(buffer, 0, size), pixels, size);
}

TEST(chroma_that_two_boxes_share_is_written_once)
{
	static const struct gembuf_box halves[] = { { 0, 0, 3, 3 },
						    { 3, 0, 3, 3 },
						    { 0, 3, 6, 1 } };
	static const uint32_t formats[] = { DRM_FORMAT_NV12, DRM_FORMAT_YUYV };
	static const size_t sizes[] = { 36, 48 };
	uint8_t *pixels = make_pattern(48, 1);

	for (size_t i = 0; i < ARRAY_SIZE(formats); i++) {
		struct gembuf_buffer *buffer = make_buffer(48, USAGE_READBACK, 0);
		const struct gembuf_frame from = frame_in(formats[i], 6, 4, NULL, pixels);
		const struct gembuf_frame to = frame_in(formats[i], 6, 4, buffer, NULL);
		const uint64_t before = bytes_written();

		expect_ok(blit(&from, &to, 0, 0, halves, ARRAY_SIZE(halves)));
		expect_contents(buffer, 0, pixels, sizes[i]);
		expect_eq(bytes_written() - before, sizes[i]);
	}
}

TEST(scrolling_reads_the_source_first_in_any_direction)
{
	const uint8_t *pixels = make_pattern(SIZE, 1);

	for (int32_t i = 0; i < 18; i++) {
		const int32_t x = (i % 3 - 1) * 7, y = (i / 3 % 3 - 1) * 10;
		const struct gembuf_rect kept = { x < 0 ? 7 : 0, y < 0 ? 10 : 0,
						  WIDTH - (uint32_t)abs(x),
						  HEIGHT - (uint32_t)abs(y) };
		struct gembuf_buffer *buffer = make_buffer_with(pixels, SIZE, USAGE_COPY, 0);
		const struct gembuf_frame screen = screen_in(buffer, NULL);
		struct fence *fence = i < 9 ? NULL : block_for_ever(buffer);
		uint8_t *wanted = memcpy(test_alloc(SIZE), pixels, SIZE);

		test_context("by %d,%d", x, y);
		paste(wanted, x > 0 ? 7 : 0, y > 0 ? 10 : 0, pixels, kept);
		expect_ok(blit(&screen, &screen, x, y, NULL, 0));
		if (fence)
			fence_signal(fence);
		expect_contents(buffer, 0, wanted, SIZE);
	}
}

TEST(a_scroll_of_many_slices_reads_the_source_first)
{
	const size_t size = 4 * MIB;
	const uint8_t *pixels = make_pattern(size, 1);
	struct gembuf_buffer *buffer = make_buffer_with(pixels, size, USAGE_COPY, 0);
	const struct gembuf_frame screen = frame_in(DRM_FORMAT_XRGB8888, 1024, 1024, buffer, NULL);

	expect_ok(blit(&screen, &screen, 0, 1, NULL, 0));
	expect_contents(buffer, 0, pixels, 4096);
	expect_contents(buffer, 4096, pixels, size - 4096);
}

TEST(alpha_goes_into_padding_and_nothing_else_converts)
{
	static const uint32_t pairs[][2] = {
		{ DRM_FORMAT_ARGB8888, DRM_FORMAT_XRGB8888 },
		{ DRM_FORMAT_BGRA8888, DRM_FORMAT_BGRX8888 },
		{ DRM_FORMAT_ABGR2101010, DRM_FORMAT_XBGR2101010 },
		{ DRM_FORMAT_AYUV, DRM_FORMAT_XYUV8888 },
	};
	uint8_t *pixels = make_pattern(SIZE, 1);
	struct gembuf_frame from = screen_in(NULL, pixels);

	for (size_t i = 0; i < ARRAY_SIZE(pairs); i++) {
		struct gembuf_frame to = blank_screen();

		from.format = pairs[i][1];
		to.format = pairs[i][0];
		expect_refusal(blit(&from, &to, 0, 0, NULL, 0), -EINVAL, "alpha", "padding");
		from.format = pairs[i][0];
		to.format = DRM_FORMAT_XBGR8888;
		expect_refusal(blit(&from, &to, 0, 0, NULL, 0), -EINVAL, "XB24");
		expect_contents(to.planes[0].buffer, 0, NULL, SIZE);

		to.format = pairs[i][1];
		expect_ok(blit(&from, &to, 0, 0, NULL, 0));
		expect_contents(to.planes[0].buffer, 0, pixels, SIZE);
	}
}

TEST(a_bottom_up_frame_arrives_upright)
{
	uint8_t *pixels = make_pattern(SIZE, 1);
	uint8_t *upright = test_alloc(SIZE);
	struct gembuf_buffer *buffer = make_buffer_with(pixels, SIZE, USAGE_COPY, 0);
	const struct gembuf_plane planes[] = {
		{ buffer, NULL, 24192, -PITCH },
		{ NULL, pixels, 24192, -PITCH },
		{ NULL, pixels + 24192, 0, -PITCH }, /* as FFmpeg flips one */
	};
	struct gembuf_frame from = screen_in(buffer, NULL);

	for (uint32_t row = 0; row < HEIGHT; row++)
		paste(upright, 0, row, pixels,
		      (struct gembuf_rect){ 0, HEIGHT - 1 - row, WIDTH, 1 });
	for (size_t i = 0; i < ARRAY_SIZE(planes); i++) {
		const struct gembuf_frame to = blank_screen();

		from.planes[0] = planes[i];
		expect_ok(blit(&from, &to, 0, 0, NULL, 0));
		expect_contents(to.planes[0].buffer, 0, upright, SIZE);
	}

	const struct gembuf_frame in_place = screen_in(buffer, NULL);

	from.planes[0] = planes[0];
	from.planes[0].offset--;
	expect_refusal(blit(&from, &in_place, 0, 0, NULL, 0), -EINVAL, "source", "24191", "24576");
	from.planes[0].offset += 2;
	expect_refusal(blit(&in_place, &from, 0, 0, NULL, 0), -EINVAL, "destination", "24193");
	from.planes[0].offset--;
	expect_ok(blit(&in_place, &from, 0, 0, NULL, 0));
	expect_contents(buffer, 0, upright, SIZE);
}

TEST(planes_with_their_own_descriptors_wait_for_both_fences)
{
	const size_t sizes[] = { 64 * 48, 64 * 24 };
	struct gembuf_frame from = { DRM_FORMAT_NV12, 64, 48, .plane_count = 2 };
	uint8_t *planes[2];

	for (size_t i = 0; i < 2; i++) {
		const int fd = make_foreign_memory(sizes[i]);

		planes[i] = map_descriptor(fd, sizes[i]);
		from.planes[i] = (struct gembuf_plane){ import_all(fd, GEMBUF_USAGE_COPY_SRC, 0),
							.pitch = 64 };
	}

	for (uint32_t last = 0; last < 2; last++) {
		struct gembuf_buffer *buffer = make_buffer(sizes[0] + sizes[1], USAGE_READBACK, 0);
		const struct gembuf_frame to = frame_in(DRM_FORMAT_NV12, 64, 48, buffer, NULL);
		struct fence *fences[] = { block_for_ever(from.planes[0].buffer),
					   block_for_ever(from.planes[1].buffer) };

		expect_ok(blit(&from, &to, 0, 0, NULL, 0));

		const struct outcome *done = request_idle(buffer);

		fence_signal(fences[!last]);
		expect(stays_pending(done));
		fill_pattern(planes[last], sizes[last], 1 + last);
		fence_signal(fences[last]);
		expect_ok(await(done));
		expect_contents(buffer, 0, planes[0], sizes[0]);
		expect_contents(buffer, sizes[0], planes[1], sizes[1]);
	}
}

TEST(chroma_at_an_odd_position_comes_from_under_its_first_pixel)
{
	uint8_t source[] = { 1, 2, 3, 4, 5, 6, 7, 8, /* U */ 21, 22, /* V */ 31, 32 };
	static const uint8_t wanted[36] = {
		[7] = 1, 2,  3,	 4,  [13] = 5, 6,  7,  8,  [24] = 21, 21,
		22,	 21, 21, 22, 31,       31, 32, 31, 31,	      32,
	};
	struct gembuf_buffer *buffer = make_buffer(sizeof(wanted), USAGE_READBACK, 0);
	const struct gembuf_frame from = frame_in(DRM_FORMAT_YUV420, 4, 2, NULL, source);
	const struct gembuf_frame to = frame_in(DRM_FORMAT_YUV420, 6, 4, buffer, NULL);

	expect_ok(blit(&from, &to, 1, 1, NULL, 0));
	expect_contents(buffer, 0, wanted, sizeof(wanted));
}

TEST(planes_may_lie_side_by_side_but_not_overlap)
{
	uint8_t source[] = { 1, 2, 3, 4, 5, 6, 7, 8, /* U */ 21, 22, /* V */ 31, 32 };
	static const uint8_t wanted[] = { 1, 2, 3, 4, 5, 6, 7, 8, 21, 31, 22, 32 };
	struct gembuf_buffer *buffer = make_buffer(16, USAGE_READBACK, 0);
	const struct gembuf_frame from = frame_in(DRM_FORMAT_YUV420, 2, 4, NULL, source);
	struct gembuf_frame to = frame_in(DRM_FORMAT_YUV420, 2, 4, buffer, NULL);

	to.planes[1] = (struct gembuf_plane){ buffer, NULL, 8, 2 };
	to.planes[2] = (struct gembuf_plane){ buffer, NULL, 10, 2 };
	expect_refusal(blit(&from, &to, 0, 0, NULL, 0), -EINVAL, "plane 2", "overlaps", "plane 1");
	to.planes[2].offset = 9;
	expect_ok(blit(&from, &to, 0, 0, NULL, 0));
	expect_contents(buffer, 0, wanted, sizeof(wanted));
}

TEST_IF(stripes_too_many_to_merge_still_write_only_their_pixels, run_is_thorough)
{
	const uint32_t side = 600;
	const size_t size = (size_t)side * side;
	uint8_t *pixels = make_pattern(size, 1);
	struct gembuf_buffer *buffer = make_buffer(size, USAGE_READBACK, 0);
	const struct gembuf_frame from = frame_in(DRM_FORMAT_R8, side, side, NULL, pixels);
	const struct gembuf_frame to = frame_in(DRM_FORMAT_R8, side, side, buffer, NULL);
	struct gembuf_box *stripes = test_alloc(side * sizeof(*stripes));
	const uint64_t before = bytes_written();

	for (int32_t at = 0; at < (int32_t)side; at += 2) {
		stripes[at] = (struct gembuf_box){ at, 0, 1, INT32_MAX };
		stripes[at + 1] = (struct gembuf_box){ 0, at, INT32_MAX, 1 };
	}
	expect_ok(blit(&from, &to, 0, 0, stripes, side));
	for (size_t i = 0; i < size; i++) {
		if (i % 2 && i / side % 2)
			pixels[i] = 0;
	}
	expect_contents(buffer, 0, pixels, size);
	expect_at_most(bytes_written() - before, size);
}

TEST(the_number_of_boxes_is_limited)
{
	struct gembuf_box *boxes = test_alloc(GEMBUF_MAX_DAMAGE_BOXES * sizeof(*boxes));
	uint8_t *pixels = make_pattern(SIZE, 1);
	const struct gembuf_frame from = screen_in(NULL, pixels);
	const struct gembuf_frame to = blank_screen();

	/* No box is read before the refusal. */
	expect_refusal(blit(&from, &to, 0, 0, UNTOUCHED, GEMBUF_MAX_DAMAGE_BOXES + 1), -EINVAL,
		       "1048577", "1048576");
	expect_result(blit(&from, &to, 0, 0, UNTOUCHED, SIZE_MAX), -EINVAL);
	expect_ok(blit(&from, &to, 0, 0, UNTOUCHED, 0));
	expect_contents(to.planes[0].buffer, 0, NULL, SIZE);

	for (int32_t i = 0; i < WIDTH * HEIGHT; i++)
		boxes[GEMBUF_MAX_DAMAGE_BOXES - 1 - i] = (struct gembuf_box){ i % WIDTH, i / WIDTH,
									      9, 9 };
	expect_ok(blit(&from, &to, 0, 0, boxes, GEMBUF_MAX_DAMAGE_BOXES));
	expect_contents(to.planes[0].buffer, 0, pixels, SIZE);
}

TEST(bad_frames_are_refused_with_the_rule)
{
	const struct gembuf_frame from = screen_in(NULL, make_pattern(SIZE, 1));
	const struct gembuf_frame to = blank_screen();
	struct gembuf_frame bad = from;

	expect_result(gembuf_queue_blit(NULL, &from, &to, 0, 0, NULL, 0), -EINVAL);
	expect_refusal(blit(NULL, &to, 0, 0, NULL, 0), -EINVAL, "source", "NULL");
	expect_refusal(blit(&from, NULL, 0, 0, NULL, 0), -EINVAL, "destination", "NULL");
	expect_refusal(blit(&from, &to, 0, 0, NULL, 3), -EINVAL, "3", "NULL");
	expect_refusal(blit(&from, &from, 0, 0, NULL, 0), -EINVAL, "gembuf_buffer_wrap");

	bad.modifier = DRM_FORMAT_MOD_INVALID;
	expect_refusal(blit(&bad, &to, 0, 0, NULL, 0), -EOPNOTSUPP, "implicit",
		       "DRM_FORMAT_MOD_LINEAR");
	bad.modifier = DRM_FORMAT_MOD_SAMSUNG_64_32_TILE;
	expect_refusal(blit(&bad, &to, 0, 0, NULL, 0), -EOPNOTSUPP, "0x0400000000000001");
	bad = from;
	bad.planes[0].pitch = 1 - PITCH;
	expect_refusal(blit(&bad, &to, 0, 0, NULL, 0), -EINVAL, "383", "384");
	bad.planes[0].pitch = INT64_MIN;
	expect_refusal(blit(&bad, &to, 0, 0, NULL, 0), -ERANGE, "address space");
	bad.planes[0] = (struct gembuf_plane){ NULL, UNTOUCHED, 0, -PITCH };
	expect_result(blit(&bad, &to, 0, 0, NULL, 0), -ERANGE);
	bad.planes[0].data = NULL;
	expect_refusal(blit(&bad, &to, 0, 0, NULL, 0), -EINVAL, "neither");
	bad = to;
	bad.format = DRM_FORMAT_YUYV;
	expect_refusal(blit(&bad, &bad, 3, 1, NULL, 0), -EINVAL, "3,1", "2x1", "YUYV");
	expect_contents(to.planes[0].buffer, 0, NULL, SIZE);
}

TEST(one_bad_buffer_refuses_every_plane)
{
	struct gembuf_device *device = use_own_device(NULL);
	struct gembuf_buffer *luma = make_buffer(96, USAGE_COPY, 0);
	struct gembuf_buffer *mapped = make_buffer(96, USAGE_COPY,
						   GEMBUF_BUFFER_MAPPED_AT_CREATION);
	struct gembuf_frame from = frame_in(DRM_FORMAT_NV12, 8, 8, NULL, make_pattern(96, 1));
	struct gembuf_frame to = frame_in(DRM_FORMAT_NV12, 8, 8, luma, NULL);

	to.planes[1].buffer = make_buffer(96, USAGE_UPLOAD, 0);
	expect_refusal(blit(&from, &to, 0, 0, NULL, 0), -EINVAL, "COPY_DST");
	to.planes[1].buffer = make_stranger(96, USAGE_COPY);
	expect_refusal(blit(&from, &to, 0, 0, NULL, 0), -EINVAL, "another device");
	to.planes[1].buffer = mapped;
	expect_result(blit(&from, &to, 0, 0, NULL, 0), -EBUSY);
	expect_result(blit(&from, &to, 99, 99, NULL, 0), -EBUSY);
	gembuf_buffer_destroy(mapped);
	expect_refusal(blit(&from, &to, 0, 0, NULL, 0), -EINVAL, "destroyed");
	to.planes[1].buffer = luma;
	from.planes[1].buffer = make_buffer(96, USAGE_READBACK, 0);
	expect_refusal(blit(&from, &to, 0, 0, NULL, 0), -EINVAL, "COPY_SRC");
	expect_contents(luma, 0, NULL, 96);

	gembuf_device_destroy(device);
	expect_result(blit(&from, &to, 0, 0, NULL, 0), -ENODEV);
	expect_result(blit(&from, &from, 0, 0, NULL, 0), -ENODEV);
}

TEST(every_format_can_be_read_and_written_linearly)
{
	const uint32_t both = GEMBUF_ACCESS_READ | GEMBUF_ACCESS_WRITE;
	struct gembuf_device *device = test_device();
	uint64_t modifiers[2] = { 7, 7 };

	for (size_t i = 0; gembuf_get_format(i); i++) {
		modifiers[0] = 7;
		expect_at_least(gembuf_device_get_modifiers(device, gembuf_get_format(i),
							    1 + (uint32_t)i % both, modifiers, 1),
				1);
		expect_eq(modifiers[0], DRM_FORMAT_MOD_LINEAR);
		expect_eq(modifiers[1], 7);
	}
	expect_at_least(gembuf_device_get_modifiers(device, DRM_FORMAT_NV12, both, NULL, 0), 1);
	expect_eq(gembuf_device_get_modifiers(device, DRM_FORMAT_YUV420_8BIT, both, modifiers, 2),
		  0);
	expect_result(gembuf_device_get_modifiers(device, DRM_FORMAT_NV12, 0, modifiers, 2),
		      -EINVAL);
	expect_result(gembuf_device_get_modifiers(device, DRM_FORMAT_NV12, both, NULL, 1), -EINVAL);
	expect_result(gembuf_device_get_modifiers(NULL, DRM_FORMAT_NV12, both, NULL, 0), -EINVAL);
}
