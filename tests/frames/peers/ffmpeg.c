/* SPDX-License-Identifier: MIT */
/* Layouts against libavutil's. */
#include "harness.h"

#include <libavutil/imgutils.h>

#include "api/frame/fourccs.h"

#define DRM(name) DRM_FORMAT_##name
#define V4L2(name) V4L2_PIX_FMT_##name

/* Formats whose planes have the same sizes, whatever the order of their channels. */
static const struct {
	const char *name;
	uint32_t formats[6];
} peers[] = {
	{ "monob", { DRM(R1), DRM(C1), DRM(D1) } },
	{ "rgb4", { DRM(R4), DRM(C4), DRM(D4) } },
	{ "gray", { DRM(R8), DRM(C8), DRM(D8) } },
	{ "gray10le", { DRM(R10) } },
	{ "gray12le", { DRM(R12), V4L2(Y012) } },
	{ "gray14le", { V4L2(Y14) } },
	{ "gray16le", { DRM(R16), V4L2(Z16) } },
	{ "ya8", { DRM(RG88), DRM(GR88), V4L2(Y8I) } },
	{ "ya16le", { DRM(RG1616), DRM(GR1616) } },
	{ "rgb8", { DRM(RGB332), DRM(BGR233) } },
	{ "rgb444le", { DRM(XRGB4444), DRM(XBGR4444), DRM(RGBX4444), DRM(BGRX4444) } },
	{ "rgb555le", { DRM(XRGB1555), DRM(XBGR1555), DRM(RGBX5551), DRM(BGRX5551) } },
	{ "rgb565le", { DRM(RGB565), DRM(BGR565) } },
	{ "rgb24", { DRM(RGB888), DRM(BGR888), DRM(VUY888) } },
	{ "bgr0", { DRM(XRGB8888), DRM(XBGR8888), DRM(RGBX8888), DRM(BGRX8888) } },
	{ "bgra", { DRM(ARGB8888), DRM(ABGR8888), DRM(RGBA8888), DRM(BGRA8888) } },
	{ "x2rgb10le", { DRM(XRGB2101010), DRM(XBGR2101010), DRM(RGBX1010102), DRM(BGRX1010102) } },
	{ "rgb48le", { V4L2(RGB48), V4L2(BGR48), V4L2(BGR48_12) } },
	{ "rgba64le",
	  { DRM(ABGR16161616), DRM(ARGB16161616), DRM(XBGR16161616), DRM(XRGB16161616),
	    V4L2(ABGR64_12) } },
	{ "rgbaf16le",
	  { DRM(ABGR16161616F), DRM(ARGB16161616F), DRM(XBGR16161616F), DRM(XRGB16161616F) } },
	{ "yuyv422", { DRM(YUYV), DRM(YVYU), V4L2(YYUV) } },
	{ "uyvy422", { DRM(UYVY), DRM(VYUY) } },
	{ "y210le", { DRM(Y210), DRM(Y212), DRM(Y216) } },
	{ "vuya", { DRM(AYUV), DRM(XYUV8888), DRM(AVUY8888), DRM(XVUY8888) } },
	{ "xv30le", { DRM(XVYU2101010), DRM(Y410) } },
	{ "xv36le", { DRM(XVYU12_16161616), DRM(Y412), DRM(XVYU16161616), DRM(Y416) } },
	{ "nv12", { DRM(NV12), DRM(NV21) } },
	{ "nv16", { DRM(NV16), DRM(NV61) } },
	{ "nv24", { DRM(NV24), DRM(NV42) } },
	{ "p010le", { DRM(P010), DRM(P012), DRM(P016) } },
	{ "p210le", { DRM(P210) } },
	{ "yuv410p", { DRM(YUV410), DRM(YVU410) } },
	{ "yuv411p", { DRM(YUV411), DRM(YVU411) } },
	{ "yuv420p", { DRM(YUV420), DRM(YVU420) } },
	{ "yuv422p", { DRM(YUV422), DRM(YVU422) } },
	{ "yuv444p", { DRM(YUV444), DRM(YVU444) } },
	{ "yuv420p10le", { DRM(S010), DRM(S012), DRM(S016) } },
	{ "yuv422p10le", { DRM(S210), DRM(S212), DRM(S216) } },
	{ "yuv444p16le", { DRM(S410), DRM(S412), DRM(S416), DRM(Q410), DRM(Q401) } },
	{ "bayer_bggr8", { V4L2(SBGGR8), V4L2(SGBRG8), V4L2(SGRBG8), V4L2(SRGGB8) } },
	{ "bayer_bggr16le",
	  { V4L2(SBGGR16), V4L2(SGBRG16), V4L2(SGRBG16), V4L2(SRGGB16) | GEMBUF_FORMAT_V4L2 } },
};

static void compare(uint32_t format, enum AVPixelFormat theirs, int width, int height)
{
	static const ptrdiff_t one_byte[4] = { 1, 1, 1, 1 };
	struct gembuf_layout layout;
	int row_bytes[4];
	size_t rows[4];

	test_context("%.4s at %dx%d", (const char *)&format, width, height);
	expect_ok(gembuf_layout_compute(format, DRM_FORMAT_MOD_LINEAR, (uint32_t)width,
					(uint32_t)height, 1, 1, &layout));
	expect_eq(av_image_fill_linesizes(row_bytes, theirs, width), 0);
	expect_eq(av_image_fill_plane_sizes(rows, theirs, height, one_byte), 0);

	expect_eq(layout.plane_count, av_pix_fmt_count_planes(theirs));
	for (size_t i = 0; i < layout.plane_count; i++) {
		expect_eq(layout.row_bytes[i], row_bytes[i]);
		expect_eq(layout.rows[i], rows[i]);
	}
}

TEST(planes_are_as_large_as_ffmpegs)
{
	for (size_t i = 0; i < ARRAY_SIZE(peers); i++) {
		const enum AVPixelFormat theirs = av_get_pix_fmt(peers[i].name);

		test_context("%s", peers[i].name);
		expect(theirs != AV_PIX_FMT_NONE);
		for (const uint32_t *format = peers[i].formats; *format; format++) {
			for (int width = 1; width <= 35; width++)
				compare(*format, theirs, width, 1 + width * 3 % 19);
			compare(*format, theirs, 1919, 1079);
		}
	}
}

TEST(ffmpegs_nv20_is_another_format_than_drms)
{
	struct gembuf_layout layout;

	expect_ok(gembuf_layout_compute(DRM_FORMAT_NV20, DRM_FORMAT_MOD_LINEAR, 40, 10, 1, 1,
					&layout));
	expect_eq(layout.row_bytes[0], 50);
	expect_eq(av_image_get_linesize(AV_PIX_FMT_NV20LE, 40, 0), 80);
	compare(DRM_FORMAT_P210, AV_PIX_FMT_NV20LE, 35, 19);
}
