/* SPDX-License-Identifier: MIT */
/*
 * Layouts against the kernel's test camera, as scripts/targets/frames loads it: video0 is
 * single-planar and video1 multi-planar, each with an HDMI input and a scaler.
 */
#include "harness.h"

#include <fcntl.h>
#include <stdio.h>
#include <string.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include "api/frame/fourccs.h"
#include "frames/pixels.h"

/* vivid's own controls, which no installed header has. */
#define TEST_PATTERN 0x00f0f000
#define COLOURED_SQUARES 4
#define OSD_TEXT 0x00f0f001
#define NO_TEXT 2

/* Leaves no remainder in any plane. */
#define PADDING 48

static const struct {
	uint32_t width;
	uint32_t height;
} sizes[] = { { 35, 19 }, { 90, 60 }, { 638, 361 }, { 1920, 1080 } };

static int open_camera(const char *path)
{
	const int camera = open(path, O_RDWR | O_CLOEXEC);
	struct v4l2_capability capability;

	if (camera < 0)
		test_skip("there is no camera");
	expect_eq(ioctl(camera, VIDIOC_QUERYCAP, &capability), 0);
	if (strcmp((const char *)capability.driver, "vivid") != 0) {
		close(camera);
		test_skip("the camera is not vivid");
	}
	return camera;
}

/* 0 past the last. */
static uint32_t offered_format(int camera, enum v4l2_buf_type type, uint32_t index)
{
	struct v4l2_fmtdesc offer = { .index = index, .type = type };

	return ioctl(camera, VIDIOC_ENUM_FMT, &offer) == 0 ? offer.pixelformat : 0;
}

static struct v4l2_pix_format negotiate(int camera, unsigned long request,
					struct v4l2_pix_format wish)
{
	struct v4l2_format format = { .type = V4L2_BUF_TYPE_VIDEO_CAPTURE, .fmt.pix = wish };

	format.fmt.pix.field = V4L2_FIELD_NONE;
	expect_eq(ioctl(camera, request, &format), 0);
	expect_eq(format.fmt.pix.pixelformat, wish.pixelformat);
	return format.fmt.pix;
}

static struct gembuf_layout layout_of(const struct v4l2_pix_format *pix, uint32_t bytesperline)
{
	struct gembuf_layout layout;

	test_context("%.4s at %ux%u, bytesperline %u", (const char *)&pix->pixelformat, pix->width,
		     pix->height, pix->bytesperline);
	expect_ok(gembuf_layout_from_v4l2(pix->pixelformat, pix->width, pix->height, bytesperline,
					  &layout));
	return layout;
}

/* V4L2 tells drivers to round such sizes up. vivid does not, and leaves the last chroma out. */
static bool splits_chroma(const struct gembuf_layout *layout)
{
	const struct shape shape = shape_of(layout->format);
	const struct block *chroma = &shape.blocks[shape.plane_count - 1];

	return layout->width % chroma->width != 0 || layout->height % chroma->height != 0;
}

static void compare_single(int camera, struct v4l2_pix_format wish)
{
	struct v4l2_pix_format pix = negotiate(camera, VIDIOC_TRY_FMT, wish);
	const struct gembuf_layout tight = layout_of(&pix, 0);

	if (splits_chroma(&tight)) {
		wish.width += wish.width % 2;
		wish.height += wish.height % 2;
		expect_at_least(tight.size, pix.sizeimage + 1);
		expect_at_most(tight.size, negotiate(camera, VIDIOC_TRY_FMT, wish).sizeimage);
		return;
	}
	expect_eq(tight.row_bytes[0], pix.bytesperline);
	expect_eq(tight.size, pix.sizeimage);

	pix.bytesperline += PADDING;
	pix = negotiate(camera, VIDIOC_TRY_FMT, pix);
	expect_eq(layout_of(&pix, pix.bytesperline).size, pix.sizeimage);
}

TEST(single_planar_sizes_are_vivids)
{
	const int camera = keep_fd(open_camera("/dev/video0"));
	uint32_t count = 0;
	uint32_t format;

	for (; (format = offered_format(camera, V4L2_BUF_TYPE_VIDEO_CAPTURE, count)); count++) {
		for (size_t i = 0; i < ARRAY_SIZE(sizes); i++)
			compare_single(camera,
				       (struct v4l2_pix_format){ sizes[i].width, sizes[i].height,
								 .pixelformat = format });
	}
	printf("compared %u single-planar formats with vivid\n", count);
	expect_at_least(count, 70);
}

static uint32_t format_of_split(uint32_t v4l2)
{
	static const uint32_t pairs[][2] = {
		{ V4L2_PIX_FMT_NV12M, DRM_FORMAT_NV12 },
		{ V4L2_PIX_FMT_NV21M, DRM_FORMAT_NV21 },
		{ V4L2_PIX_FMT_NV16M, DRM_FORMAT_NV16 },
		{ V4L2_PIX_FMT_NV61M, DRM_FORMAT_NV61 },
		{ V4L2_PIX_FMT_YUV420M, DRM_FORMAT_YUV420 },
		{ V4L2_PIX_FMT_YVU420M, DRM_FORMAT_YVU420 },
		{ V4L2_PIX_FMT_YUV422M, DRM_FORMAT_YUV422 },
		{ V4L2_PIX_FMT_YVU422M, DRM_FORMAT_YVU422 },
		{ V4L2_PIX_FMT_YUV444M, DRM_FORMAT_YUV444 },
		{ V4L2_PIX_FMT_YVU444M, DRM_FORMAT_YVU444 },
	};

	for (size_t i = 0; i < ARRAY_SIZE(pairs); i++) {
		if (pairs[i][0] == v4l2)
			return pairs[i][1];
	}
	fail_test("vivid offers a new format with several buffers");
}

static void compare_split(const struct v4l2_pix_format_mplane *pix)
{
	const uint32_t format = format_of_split(pix->pixelformat);
	struct gembuf_layout layout;
	char name[5];

	snprintf(name, sizeof(name), "%.4s", (const char *)&format);
	expect_refusal(gembuf_layout_from_v4l2(pix->pixelformat, pix->width, pix->height, 0,
					       &layout),
		       -EOPNOTSUPP, name);
	expect_ok(gembuf_layout_compute(format, DRM_FORMAT_MOD_LINEAR, pix->width, pix->height, 1,
					1, &layout));
	expect_eq(layout.plane_count, pix->num_planes);
	for (size_t i = 0; i < (splits_chroma(&layout) ? 1 : layout.plane_count); i++) {
		/* vivid keeps room for a data_offset in some planes. */
		const uint32_t spare = pix->plane_fmt[i].sizeimage -
				       layout.row_bytes[i] * layout.rows[i];

		expect_eq(layout.row_bytes[i], pix->plane_fmt[i].bytesperline);
		expect(spare == 0 || spare == 128);
	}
}

TEST(multi_planar_sizes_are_vivids)
{
	const enum v4l2_buf_type type = V4L2_BUF_TYPE_VIDEO_CAPTURE_MPLANE;
	const int camera = keep_fd(open_camera("/dev/video1"));
	uint32_t compared = 0;
	uint32_t offer;

	for (uint32_t index = 0; (offer = offered_format(camera, type, index)); index++) {
		for (size_t i = 0; i < ARRAY_SIZE(sizes); i++) {
			struct v4l2_format format = {
				.type = type,
				.fmt.pix_mp = { sizes[i].width, sizes[i].height, offer,
						.field = V4L2_FIELD_NONE },
			};

			test_context("%.4s at %ux%u", (const char *)&offer, sizes[i].width,
				     sizes[i].height);
			expect_eq(ioctl(camera, VIDIOC_TRY_FMT, &format), 0);
			if (format.fmt.pix_mp.num_planes == 1)
				break;
			compare_split(&format.fmt.pix_mp);
			compared += i == 0;
		}
	}
	expect_eq(compared, 10);
}

static void set_control(int camera, uint32_t id, int32_t value)
{
	struct v4l2_control control = { id, value };

	expect_eq(ioctl(camera, VIDIOC_S_CTRL, &control), 0);
}

/* A picture with that much padding in its rows, copied into a frame without any. */
static uint8_t *capture_tightly(uint32_t format, uint32_t padding, struct gembuf_layout *tight)
{
	const int camera = open_camera("/dev/video0");
	/* With an odd pitch of chroma, read() stops short of sizeimage. */
	struct v4l2_pix_format pix = { 92, 60, .pixelformat = format };

	set_control(camera, TEST_PATTERN, COLOURED_SQUARES);
	set_control(camera, OSD_TEXT, NO_TEXT);
	pix = negotiate(camera, VIDIOC_TRY_FMT, pix);
	pix.bytesperline += padding;
	pix = negotiate(camera, VIDIOC_S_FMT, pix);

	const struct gembuf_layout layout = layout_of(&pix, pix.bytesperline);
	uint8_t *picture = test_alloc(pix.sizeimage);
	const ssize_t size = read(camera, picture, pix.sizeimage);
	struct gembuf_buffer *buffer = make_buffer(pix.sizeimage + 4, USAGE_READBACK, 0);

	close(camera);
	expect_eq(size, pix.sizeimage);
	*tight = layout_of(&pix, 0);
	expect_eq(layout.pitches[0], tight->pitches[0] + padding);
	expect_ok(gembuf_queue_write_frame(test_queue(), buffer, tight, picture, pix.sizeimage,
					   &layout, NULL, 0));
	return read_back(buffer, 0, (size_t)(tight->size + 3) / 4 * 4);
}

TEST(padded_pictures_have_their_planes_where_the_layout_says)
{
	const int camera = keep_fd(open_camera("/dev/video0"));
	uint32_t format;

	for (uint32_t i = 0; (format = offered_format(camera, V4L2_BUF_TYPE_VIDEO_CAPTURE, i));
	     i++) {
		struct gembuf_layout tight;

		expect_ok(gembuf_layout_from_v4l2(format, 2, 2, 0, &tight));
		if (tight.plane_count == 1)
			continue;

		const uint8_t *wanted = capture_tightly(format, 0, &tight);
		const uint8_t *padded = capture_tightly(format, PADDING, &tight);

		expect_bytes(padded, wanted, (size_t)tight.size);
		/* The rows differ, so a wrong pitch would show. */
		expect(memcmp(wanted, wanted + tight.pitches[0], tight.offsets[1] / 2) != 0);
	}
}
