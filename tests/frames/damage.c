/* SPDX-License-Identifier: MIT */
/* Rectangles, against a model that moves one pixel at a time. */
#include "harness.h"

#include <drm_fourcc.h>
#include <string.h>

#include "frames/pixels.h"

#define WIDTH 7
#define HEIGHT 5
/* Holds every frame of this file. */
#define SIZE 1024

/* Both sides of a transfer, with different odd pitches. */
struct frames {
	struct gembuf_layout from;
	struct gembuf_layout to;
	uint8_t *data;
	uint8_t *model;
	struct gembuf_buffer *source;
	struct gembuf_buffer *destination;
};

static struct frames make_frames(uint32_t format)
{
	struct frames frames = { .data = make_pattern(SIZE, 1), .model = test_alloc(SIZE) };

	test_context("%.4s", (const char *)&format);
	expect_ok(gembuf_layout_compute(format, DRM_FORMAT_MOD_LINEAR, WIDTH, HEIGHT, 1, 1,
					&frames.from));
	expect_ok(gembuf_layout_compute(format, DRM_FORMAT_MOD_LINEAR, WIDTH, HEIGHT, 31, 7,
					&frames.to));
	/* A pattern's bytes are odd, so every byte that is written shows. */
	memset(frames.model, 0xaa, SIZE);
	frames.source = make_buffer_with(frames.data, SIZE, USAGE_COPY, 0);
	frames.destination = make_buffer_with(frames.model, SIZE, USAGE_READBACK, 0);
	return frames;
}

static void expect_moved(const struct frames *frames, const struct gembuf_rect *rects, size_t count)
{
	struct gembuf_frame from;
	struct gembuf_frame to;

	expect_ok(gembuf_frame_from_layout(&frames->from, NULL, frames->data, &from));
	expect_ok(gembuf_frame_from_layout(&frames->to, NULL, frames->model, &to));
	for (const struct gembuf_rect *rect = rects; rect < rects + count; rect++) {
		const struct gembuf_box box = { (int32_t)rect->x, (int32_t)rect->y,
						(int32_t)rect->width, (int32_t)rect->height };

		model_blit(&from, &to, 0, 0, &box, 1);
	}
	expect_contents(frames->destination, 0, frames->model, SIZE);
}

static int write_rects(const struct frames *frames, const struct gembuf_rect *rects, size_t count)
{
	return gembuf_queue_write_frame(test_queue(), frames->destination, &frames->to,
					frames->data, SIZE, &frames->from, rects, count);
}

static int copy_rects(const struct frames *frames, const struct gembuf_rect *rects, size_t count)
{
	return gembuf_queue_copy_frame(test_queue(), frames->source, &frames->from,
				       frames->destination, &frames->to, rects, count);
}

TEST(every_format_moves_rectangles_and_whole_frames)
{
	static const struct gembuf_rect rects[] = { { 1, 1, 2, 1 },
						    { 5, 3, 2, 2 },
						    { 3, 3, 0, 2 } };
	static const struct gembuf_rect whole = { 0, 0, WIDTH, HEIGHT };

	expect(gembuf_get_format(0) != 0);
	/* Under emulation, a sample. */
	for (size_t i = 0; gembuf_get_format(i); i += test_scaled(10) == 10 ? 1 : 9) {
		const struct frames frames = make_frames(gembuf_get_format(i));

		expect_ok((i % 2 ? write_rects : copy_rects)(&frames, rects, ARRAY_SIZE(rects)));
		expect_moved(&frames, rects, ARRAY_SIZE(rects));
		expect_ok((i % 2 ? copy_rects : write_rects)(&frames, NULL, 0));
		expect_moved(&frames, &whole, 1);
	}
}

static void try_every_span(uint32_t format)
{
	const struct frames frames = make_frames(format);
	uint32_t turn = 0;

	for (uint32_t x = 0; x < WIDTH; x++) {
		for (uint32_t width = 1; x + width <= WIDTH; width++, turn++) {
			const struct gembuf_rect rect = { x, turn % 3, width, 1 + turn / 3 % 3 };

			memset(frames.model, 0xaa, SIZE);
			expect_ok(gembuf_queue_write_buffer(test_queue(), frames.destination, 0,
							    frames.model, SIZE));
			expect_ok((x % 4 < 2 ? write_rects : copy_rects)(&frames, &rect, 1));
			expect_moved(&frames, &rect, 1);
		}
	}
}

TEST(any_span_touches_only_the_bytes_of_its_pixels)
{
	try_every_span(DRM_FORMAT_RGB565);
	try_every_span(DRM_FORMAT_YUYV);
	try_every_span(DRM_FORMAT_UYVY);
	try_every_span(DRM_FORMAT_NV12);
	try_every_span(DRM_FORMAT_Y210);
}

TEST(many_rectangles_are_one_batch)
{
	const struct frames frames = make_frames(DRM_FORMAT_YUV420);
	const uint64_t submissions = test_stat(GEMBUF_STAT_SUBMISSIONS);
	struct gembuf_rect rects[100];

	for (uint32_t i = 0; i < ARRAY_SIZE(rects); i++)
		rects[i] = (struct gembuf_rect){ i % 3 * 3, i % 4, 1, 1 };
	expect_ok(write_rects(&frames, rects, ARRAY_SIZE(rects)));
	expect_moved(&frames, rects, ARRAY_SIZE(rects));
	/* Two more may carry the buffers' first contents and the map. */
	expect_at_most(test_stat(GEMBUF_STAT_SUBMISSIONS) - submissions, 3);
}

TEST(crops_move_pixels_to_another_position)
{
	static const uint8_t data[] = { 1, 2, 3, 4, 5, 6, 7, 8, 9 };
	static const uint8_t wanted[] = { 0, 0, 0, 0, 5, 6, 0, 0, 8, 9, 0, 0 };
	struct gembuf_buffer *buffer = make_buffer(sizeof(wanted), USAGE_READBACK, 0);
	struct gembuf_layout from;
	struct gembuf_layout to;

	expect_ok(gembuf_layout_compute(DRM_FORMAT_R8, DRM_FORMAT_MOD_LINEAR, 3, 3, 1, 1, &from));
	expect_ok(gembuf_layout_compute(DRM_FORMAT_R8, DRM_FORMAT_MOD_LINEAR, 4, 3, 1, 1, &to));
	expect_ok(gembuf_layout_crop(&from, &(struct gembuf_rect){ 1, 1, 2, 2 }, &from));
	expect_ok(gembuf_layout_crop(&to, &(struct gembuf_rect){ 0, 1, 2, 2 }, &to));
	expect_ok(gembuf_queue_write_frame(test_queue(), buffer, &to, data, sizeof(data), &from,
					   NULL, 0));
	expect_contents(buffer, 0, wanted, sizeof(wanted));
}

TEST(one_bad_rectangle_refuses_them_all)
{
	static const struct gembuf_rect wide[] = { { 0, 0, 2, 2 }, { 6, 0, 2, 1 } };
	static const struct gembuf_rect wrapping[] = { { 0, 0, 2, 2 }, { 0, 2, 1, UINT32_MAX } };
	const struct frames frames = make_frames(DRM_FORMAT_NV12);

	expect_refusal(write_rects(&frames, wide, 2), -EINVAL, "2x1", "6,0", "7x5");
	expect_result(copy_rects(&frames, wrapping, 2), -EINVAL);
	expect_result(write_rects(&frames, NULL, 1), -EINVAL);
	expect_ok(write_rects(&frames, wide, 0));
	expect_contents(frames.destination, 0, frames.model, SIZE);
}

TEST(layouts_are_checked_against_each_other_and_their_memory)
{
	static const struct gembuf_rect corner = { 0, 0, 1, 1 };
	const struct frames good = make_frames(DRM_FORMAT_NV12);
	struct frames bad = good;

	bad.to.format = DRM_FORMAT_NV21;
	expect_refusal(write_rects(&bad, &corner, 1), -EINVAL, "NV12", "NV21");
	bad = good;
	bad.to.height--;
	expect_refusal(copy_rects(&bad, &corner, 1), -EINVAL, "7x5", "7x4");
	bad = good;
	bad.to.pitches[0] = 1;
	expect_refusal(copy_rects(&bad, &corner, 1), -EINVAL, "pitch 1");

	/* The size field still says that these fit. */
	bad = good;
	bad.from.offsets[1] = SIZE - 23;
	expect_refusal(write_rects(&bad, &corner, 1), -ERANGE, "1025", "1024");
	expect_refusal(copy_rects(&bad, &corner, 1), -EINVAL, "source", "1025");
	bad = good;
	bad.to.offsets[1] = SIZE - 8;
	expect_result(write_rects(&bad, &corner, 1), -EINVAL);
	expect_refusal(copy_rects(&bad, &corner, 1), -EINVAL, "destination");
	bad = good;
	bad.destination = NULL;
	expect_result(write_rects(&bad, &corner, 1), -EINVAL);
	expect_contents(good.destination, 0, good.model, SIZE);
}

TEST(frames_follow_the_rules_of_the_queue)
{
	const struct frames frames = make_frames(DRM_FORMAT_XRGB8888);

	expect_ok(gembuf_buffer_map(frames.destination, GEMBUF_MAP_READ, 0, SIZE, PATIENCE));
	expect_result(write_rects(&frames, NULL, 0), -EBUSY);
	expect_result(copy_rects(&frames, NULL, 0), -EBUSY);
}

TEST(frame_errors_come_in_the_order_of_all_others)
{
	struct gembuf_device *device = use_own_device(NULL);
	const struct frames frames = make_frames(DRM_FORMAT_XRGB8888);
	const struct frames other = make_frames(DRM_FORMAT_NV12);
	struct gembuf_pool *pool;

	expect_result(gembuf_queue_write_frame(test_queue(), frames.destination, &other.to,
					       frames.data, 1, &frames.from, NULL, 0),
		      -ERANGE);

	gembuf_device_destroy(device);
	expect_result(gembuf_queue_write_frame(test_queue(), frames.destination, &other.to,
					       frames.data, 1, &frames.from, NULL, 0),
		      -ENODEV);
	expect_result(gembuf_queue_copy_frame(test_queue(), frames.source, &frames.from,
					      frames.destination, &other.to, NULL, 0),
		      -ENODEV);
	expect_result(gembuf_pool_create(device, 8, USAGE_COPY, 0, 0, &pool), -ENODEV);
}
