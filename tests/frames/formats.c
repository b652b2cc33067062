/* SPDX-License-Identifier: MIT */
/* The table of formats, against the installed <drm_fourcc.h> and V4L2's rules. */
#include "harness.h"

#include <drm_fourcc.h>
#include <linux/videodev2.h>
#include <stdlib.h>
#include <string.h>

#include "frames/drm-formats.h"
#include "frames/pixels.h"

static bool is_listed(uint32_t format)
{
	size_t times = 0;

	for (size_t i = 0; gembuf_get_format(i); i++)
		times += gembuf_get_format(i) == format;
	expect_at_most(times, 1);
	return times == 1;
}

static bool has_linear_form(uint32_t format)
{
	return format != DRM_FORMAT_VUY101010 && format != DRM_FORMAT_YUV420_8BIT &&
	       format != DRM_FORMAT_YUV420_10BIT;
}

/* The header gives a block's bits, or how a plane of chroma is subsampled. */
static bool check_comment(const struct drm_format *format)
{
	const struct shape shape = shape_of(format->fourcc);
	const char *text = format->comment;

	if (text[0] == '[') {
		expect_eq(shape.plane_count, 1);
		expect_eq(8 * shape.blocks[0].bytes, strtol(text + 1, NULL, 10) + 1);
		return true;
	}
	if (!strstr(text, "subsampled"))
		return false;

	const bool is_full = strstr(text, "non-") != NULL;
	const struct block *luma = &shape.blocks[0];
	const struct block *chroma = &shape.blocks[shape.plane_count - 1];
	const uint32_t samples = shape.plane_count == 2 ? 2 : 1;
	const uint32_t across = is_full ? 1 : (uint32_t)(text[0] - '0');

	expect_eq(shape.plane_count, strstr(text, "planes") ? 3 : 2);
	expect_eq(chroma->height, is_full ? 1 : text[2] - '0');
	expect_eq(chroma->bytes * luma->width * across, luma->bytes * chroma->width * samples);
	return true;
}

TEST(every_linear_format_of_the_installed_header_is_known)
{
	size_t compared = 0;
	size_t missing = 0;

	for (const struct drm_format *format = drm_formats; format->name; format++) {
		test_context("%s", format->name);
		if (is_listed(format->fourcc)) {
			expect(has_linear_form(format->fourcc));
			compared += check_comment(format);
		} else if (has_linear_form(format->fourcc)) {
			expect(drm_formats_are_newer);
			missing++;
		}
	}
	expect_at_least(compared, 90);
	if (missing > 0)
		test_skip("this libdrm has formats that are newer than the library");
}

TEST(the_formats_do_not_depend_on_the_header)
{
	/* Debian 12's lacks these. */
	static const char *const newer[] = {
		"C1  ", "C2  ", "C4  ", "D1  ", "D2  ", "D4  ", "D8  ",
		"R1  ", "R2  ", "R4  ", "AVUY", "XVUY", "NV20", "NV30"
	};

	for (size_t i = 0; i < ARRAY_SIZE(newer); i++)
		expect(is_listed(fourcc_code(newer[i][0], newer[i][1], newer[i][2], newer[i][3])));
	for (size_t i = 0; gembuf_get_format(i); i++)
		expect(is_listed(gembuf_get_format(i)));
	expect_eq(count_formats(), 203);
}

TEST(deep_and_packed_formats_have_their_rows)
{
	static const struct {
		uint32_t format;
		uint32_t row_bytes[GEMBUF_MAX_PLANES];
		uint32_t rows[GEMBUF_MAX_PLANES];
	} examples[] = {
		{ DRM_FORMAT_ABGR16161616, { 320 }, { 10 } },
		{ DRM_FORMAT_NV24, { 40, 80 }, { 10, 10 } },
		{ DRM_FORMAT_NV15, { 50, 50 }, { 10, 5 } },
		{ DRM_FORMAT_P030, { 56, 56 }, { 10, 5 } },
		{ DRM_FORMAT_Q401, { 80, 80, 80 }, { 10, 10, 10 } },
		{ DRM_FORMAT_RGB565_A8, { 80, 40 }, { 10, 10 } },
		{ DRM_FORMAT_BGR888_A8, { 120, 40 }, { 10, 10 } },
		{ DRM_FORMAT_BGRX8888_A8, { 160, 40 }, { 10, 10 } },
		{ DRM_FORMAT_Y0L2, { 80 }, { 10 } },
		{ fourcc_code('R', '1', ' ', ' '), { 5 }, { 10 } },
		{ fourcc_code('D', '2', ' ', ' '), { 10 }, { 10 } },
		{ fourcc_code('C', '4', ' ', ' '), { 20 }, { 10 } },
		{ V4L2_PIX_FMT_SBGGR10P, { 50 }, { 10 } },
		{ V4L2_PIX_FMT_SRGGB12P, { 60 }, { 10 } },
		{ V4L2_PIX_FMT_SGRBG14P, { 70 }, { 10 } },
		{ V4L2_PIX_FMT_IPU3_SBGGR10, { 64 }, { 10 } },
	};

	for (size_t i = 0; i < ARRAY_SIZE(examples); i++) {
		struct gembuf_layout layout;

		test_context("%.4s", (const char *)&examples[i].format);
		expect_ok(gembuf_layout_compute(examples[i].format, DRM_FORMAT_MOD_LINEAR, 40, 10,
						1, 1, &layout));
		expect_bytes(layout.row_bytes, examples[i].row_bytes, sizeof(layout.row_bytes));
		expect_bytes(layout.rows, examples[i].rows, sizeof(layout.rows));
	}
}

TEST(v4l2_planes_follow_from_bytesperline)
{
	static const struct {
		uint32_t v4l2;
		uint32_t bytesperline;
		struct gembuf_layout wanted;
	} examples[] = {
		{ V4L2_PIX_FMT_YUV420,
		  96,
		  { DRM_FORMAT_YUV420,
		    90,
		    60,
		    3,
		    { 0, 5760, 7200 },
		    { 96, 48, 48 },
		    { 90, 45, 45 },
		    { 60, 30, 30 },
		    8640 } },
		{ V4L2_PIX_FMT_YUV420,
		  35,
		  { DRM_FORMAT_YUV420,
		    35,
		    19,
		    3,
		    { 0, 665, 845 },
		    { 35, 18, 18 },
		    { 35, 18, 18 },
		    { 19, 10, 10 },
		    1025 } },
		{ V4L2_PIX_FMT_NV24,
		  48,
		  { DRM_FORMAT_NV24,
		    40,
		    10,
		    2,
		    { 0, 480 },
		    { 48, 96 },
		    { 40, 80 },
		    { 10, 10 },
		    1440 } },
		{ V4L2_PIX_FMT_NV12,
		  0,
		  { DRM_FORMAT_NV12, 5, 3, 2, { 0, 15 }, { 5, 6 }, { 5, 6 }, { 3, 2 }, 27 } },
		{ V4L2_PIX_FMT_YUV411P,
		  64,
		  { DRM_FORMAT_YUV411,
		    40,
		    2,
		    3,
		    { 0, 128, 160 },
		    { 64, 16, 16 },
		    { 40, 10, 10 },
		    { 2, 2, 2 },
		    192 } },
		{ V4L2_PIX_FMT_SBGGR10P,
		  64,
		  { V4L2_PIX_FMT_SBGGR10P, 40, 10, 1, { 0 }, { 64 }, { 50 }, { 10 }, 640 } },
	};

	for (size_t i = 0; i < ARRAY_SIZE(examples); i++) {
		const struct gembuf_layout *wanted = &examples[i].wanted;
		struct gembuf_layout layout;

		test_context("example %zu", i);
		expect_ok(gembuf_layout_from_v4l2(examples[i].v4l2, wanted->width, wanted->height,
						  examples[i].bytesperline, &layout));
		expect_bytes(&layout, wanted, sizeof(layout));
	}
}

static uint32_t format_of(uint32_t v4l2)
{
	struct gembuf_layout layout;

	expect_ok(gembuf_layout_from_v4l2(v4l2, 8, 8, 0, &layout));
	return layout.format;
}

TEST(v4l2_codes_become_drm_codes_of_the_same_bytes)
{
	/* V4L2 names the bytes in memory, and DRM the bits of a little-endian word. */
	expect_eq(format_of(V4L2_PIX_FMT_RGB24), DRM_FORMAT_BGR888);
	expect_eq(format_of(V4L2_PIX_FMT_BGR32), DRM_FORMAT_XRGB8888);
	expect_eq(format_of(V4L2_PIX_FMT_VUYA32), DRM_FORMAT_AYUV);
	expect_eq(format_of(V4L2_PIX_FMT_GREY), DRM_FORMAT_R8);
	expect_eq(format_of(V4L2_PIX_FMT_RGB565X), DRM_FORMAT_RGB565 | DRM_FORMAT_BIG_ENDIAN);

	/* DRM gives these codes to RGB565, BGRA4444 and the opposite byte order. */
	expect_eq(format_of(V4L2_PIX_FMT_SRGGB16), V4L2_PIX_FMT_SRGGB16 | GEMBUF_FORMAT_V4L2);
	expect_eq(format_of(V4L2_PIX_FMT_SGRBG12), V4L2_PIX_FMT_SGRBG12 | GEMBUF_FORMAT_V4L2);
	expect_eq(format_of(V4L2_PIX_FMT_AYUV32), V4L2_PIX_FMT_AYUV32 | GEMBUF_FORMAT_V4L2);
	expect_eq(format_of(V4L2_PIX_FMT_XYUV32), V4L2_PIX_FMT_XYUV32 | GEMBUF_FORMAT_V4L2);
}

TEST(what_v4l2_cannot_lay_out_is_refused)
{
	struct gembuf_layout layout = { 0 };

	expect_refusal(gembuf_layout_from_v4l2(V4L2_PIX_FMT_MJPEG, 8, 8, 0, &layout), -EOPNOTSUPP,
		       "MJPG", "compressed");
	expect_refusal(gembuf_layout_from_v4l2(V4L2_PIX_FMT_NV12M, 8, 8, 8, &layout), -EOPNOTSUPP,
		       "NM12", "gembuf_frame", "NV12");
	expect_result(gembuf_layout_from_v4l2(0, 8, 8, 8, &layout), -EOPNOTSUPP);
	expect_refusal(gembuf_layout_from_v4l2(V4L2_PIX_FMT_YUYV, 8, 8, 15, &layout), -EINVAL, "15",
		       "16");
	expect_result(gembuf_layout_from_v4l2(V4L2_PIX_FMT_YUYV, 0, 8, 16, &layout), -EINVAL);
	expect_result(gembuf_layout_from_v4l2(V4L2_PIX_FMT_YUYV, 8, 8, 16, NULL), -EINVAL);
	expect_result(gembuf_layout_from_v4l2(V4L2_PIX_FMT_NV24, 1, 1, UINT32_MAX, &layout),
		      -EOVERFLOW);
	expect_bytes(&layout, NULL, sizeof(layout));
}

TEST(common_mistakes_are_told_their_remedy)
{
	struct gembuf_layout layout;

	expect_refusal(gembuf_layout_compute(DRM_FORMAT_NV12, DRM_FORMAT_MOD_INVALID, 8, 8, 0, 0,
					     &layout),
		       -EOPNOTSUPP, "DRM_FORMAT_MOD_INVALID", "implicit", "DRM_FORMAT_MOD_LINEAR");
	expect_refusal(gembuf_layout_compute(0, DRM_FORMAT_MOD_LINEAR, 8, 8, 0, 0, &layout),
		       -EOPNOTSUPP, "wl_shm", "ARGB8888");
	expect_refusal(gembuf_layout_compute(1, DRM_FORMAT_MOD_LINEAR, 8, 8, 0, 0, &layout),
		       -EOPNOTSUPP, "wl_shm", "XRGB8888");
}

TEST(a_layout_becomes_a_frame_in_one_place)
{
	struct gembuf_buffer *buffer = make_buffer(64, USAGE_COPY, 0);
	const struct gembuf_frame wanted = {
		DRM_FORMAT_NV12,
		5,
		3,
		2,
		DRM_FORMAT_MOD_LINEAR,
		{ { buffer, NULL, 0, 8 }, { buffer, NULL, 24, 8 } },
	};
	struct gembuf_layout layout;
	struct gembuf_frame frame;

	expect_ok(gembuf_layout_from_v4l2(V4L2_PIX_FMT_NV12, 5, 3, 8, &layout));
	expect_ok(gembuf_frame_from_layout(&layout, NULL, &layout, &frame));
	expect(!frame.planes[1].buffer && frame.planes[1].data == &layout);
	expect_ok(gembuf_frame_from_layout(&layout, buffer, NULL, &frame));

	expect_refusal(gembuf_frame_from_layout(&layout, buffer, &layout, &frame), -EINVAL, "both");
	expect_refusal(gembuf_frame_from_layout(&layout, NULL, NULL, &frame), -EINVAL, "neither");
	expect_result(gembuf_frame_from_layout(&layout, buffer, NULL, NULL), -EINVAL);
	expect_result(gembuf_frame_from_layout(NULL, buffer, NULL, &frame), -EINVAL);
	layout.plane_count = GEMBUF_MAX_PLANES + 1;
	expect_result(gembuf_frame_from_layout(&layout, buffer, NULL, &frame), -EINVAL);
	expect_bytes(&frame, &wanted, sizeof(frame));
}
