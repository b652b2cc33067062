/* SPDX-License-Identifier: MIT */
/* The one table of formats: DRM's linear ones, and V4L2's uncompressed ones. */
#include "api/frame/format.h"

#include <inttypes.h>

#include "api/frame/fourccs.h"
#include "util/error.h"
#include "util/util.h"

/* One plane, named after the bits of a pixel. */
static const struct gb_shape bits1 = { 1, { { 1, 8, 1 } }, GB_NOT_PACKED };
static const struct gb_shape bits2 = { 1, { { 1, 4, 1 } }, GB_NOT_PACKED };
static const struct gb_shape bits4 = { 1, { { 1, 2, 1 } }, GB_NOT_PACKED };
static const struct gb_shape bits8 = { 1, { { 1, 1, 1 } }, GB_NOT_PACKED };
static const struct gb_shape bits10 = { 1, { { 5, 4, 1 } }, GB_NOT_PACKED };
static const struct gb_shape bits12 = { 1, { { 3, 2, 1 } }, GB_NOT_PACKED };
static const struct gb_shape bits14 = { 1, { { 7, 4, 1 } }, GB_NOT_PACKED };
static const struct gb_shape bits16 = { 1, { { 2, 1, 1 } }, GB_NOT_PACKED };
static const struct gb_shape bits24 = { 1, { { 3, 1, 1 } }, GB_NOT_PACKED };
static const struct gb_shape bits32 = { 1, { { 4, 1, 1 } }, GB_NOT_PACKED };
static const struct gb_shape bits48 = { 1, { { 6, 1, 1 } }, GB_NOT_PACKED };
static const struct gb_shape bits64 = { 1, { { 8, 1, 1 } }, GB_NOT_PACKED };

/* One plane, in which pixels share samples or padding. */
static const struct gb_shape yuyv = { 1, { { 4, 2, 1 } }, GB_LUMA_FIRST };
static const struct gb_shape uyvy = { 1, { { 4, 2, 1 } }, GB_CHROMA_FIRST };
static const struct gb_shape y210 = { 1, { { 8, 2, 1 } }, GB_LUMA_FIRST };
static const struct gb_shape yyuv = { 1, { { 4, 2, 1 } }, GB_NOT_PACKED };
static const struct gb_shape y41p = { 1, { { 12, 8, 1 } }, GB_NOT_PACKED };
static const struct gb_shape y0l0 = { 1, { { 8, 2, 2 } }, GB_NOT_PACKED };
static const struct gb_shape ipu3 = { 1, { { 32, 25, 1 } }, GB_NOT_PACKED };

/* Colour, and a plane of alpha. */
static const struct gb_shape bits16_a8 = { 2, { { 2, 1, 1 }, { 1, 1, 1 } }, GB_NOT_PACKED };
static const struct gb_shape bits24_a8 = { 2, { { 3, 1, 1 }, { 1, 1, 1 } }, GB_NOT_PACKED };
static const struct gb_shape bits32_a8 = { 2, { { 4, 1, 1 }, { 1, 1, 1 } }, GB_NOT_PACKED };

/* Luma, and a plane of chroma pairs. */
static const struct gb_shape nv12 = { 2, { { 1, 1, 1 }, { 2, 2, 2 } }, GB_NOT_PACKED };
static const struct gb_shape nv16 = { 2, { { 1, 1, 1 }, { 2, 2, 1 } }, GB_NOT_PACKED };
static const struct gb_shape nv24 = { 2, { { 1, 1, 1 }, { 2, 1, 1 } }, GB_NOT_PACKED };
static const struct gb_shape nv15 = { 2, { { 5, 4, 1 }, { 5, 4, 2 } }, GB_NOT_PACKED };
static const struct gb_shape nv20 = { 2, { { 5, 4, 1 }, { 5, 4, 1 } }, GB_NOT_PACKED };
static const struct gb_shape nv30 = { 2, { { 5, 4, 1 }, { 5, 2, 1 } }, GB_NOT_PACKED };
static const struct gb_shape p010 = { 2, { { 2, 1, 1 }, { 4, 2, 2 } }, GB_NOT_PACKED };
static const struct gb_shape p210 = { 2, { { 2, 1, 1 }, { 4, 2, 1 } }, GB_NOT_PACKED };
static const struct gb_shape p030 = { 2, { { 4, 3, 1 }, { 8, 6, 2 } }, GB_NOT_PACKED };

/* Luma, and two planes of chroma. */
#define PLANAR(bytes, across, down) \
	3, { { bytes, 1, 1 }, { bytes, across, down }, { bytes, across, down } }, GB_NOT_PACKED
static const struct gb_shape yuv410 = { PLANAR(1, 4, 4) };
static const struct gb_shape yuv411 = { PLANAR(1, 4, 1) };
static const struct gb_shape yuv420 = { PLANAR(1, 2, 2) };
static const struct gb_shape yuv422 = { PLANAR(1, 2, 1) };
static const struct gb_shape yuv444 = { PLANAR(1, 1, 1) };
static const struct gb_shape s010 = { PLANAR(2, 2, 2) };
static const struct gb_shape s210 = { PLANAR(2, 2, 1) };
static const struct gb_shape s410 = { PLANAR(2, 1, 1) };

#define DRM(name) DRM_FORMAT_##name
#define V4L2(name) V4L2_PIX_FMT_##name
#define SWAPPED(name) (DRM_FORMAT_##name | DRM_FORMAT_BIG_ENDIAN)

/* The columns of a row. V4L2_ONLY keeps V4L2's code, and V4L2_CLASH marks one that DRM uses too. */
#define FORMAT(name, form) .fourcc = DRM(name), .shape = &(form)
#define V4L2_ONLY(name, form) .fourcc = V4L2(name), .shape = &(form), .v4l2 = V4L2(name)
#define V4L2_CLASH(name, form) \
	.fourcc = V4L2(name) | GEMBUF_FORMAT_V4L2, .shape = &(form), .v4l2 = V4L2(name)

/* The search is linear, so the commonest come first. */
static const struct gb_format formats[] = {
	{ FORMAT(XRGB8888, bits32), .v4l2 = V4L2(XBGR32), .v4l2_deprecated = V4L2(BGR32) },
	{ FORMAT(ARGB8888, bits32), .opaque = DRM(XRGB8888), .v4l2 = V4L2(ABGR32) },
	{ FORMAT(XBGR8888, bits32), .v4l2 = V4L2(RGBX32) },
	{ FORMAT(ABGR8888, bits32), .opaque = DRM(XBGR8888), .v4l2 = V4L2(RGBA32) },
	{ FORMAT(NV12, nv12), .v4l2 = V4L2(NV12), .v4l2_split = V4L2(NV12M) },
	{ FORMAT(YUV420, yuv420), .v4l2 = V4L2(YUV420), .v4l2_split = V4L2(YUV420M) },
	{ FORMAT(YUYV, yuyv), .v4l2 = V4L2(YUYV) },
	{ FORMAT(P010, p010), .v4l2 = V4L2(P010) },

	/* RGB */
	{ FORMAT(RGBX8888, bits32), .v4l2 = V4L2(BGRX32) },
	{ FORMAT(RGBA8888, bits32), .opaque = DRM(RGBX8888), .v4l2 = V4L2(BGRA32) },
	{ FORMAT(BGRX8888, bits32), .v4l2 = V4L2(XRGB32), .v4l2_deprecated = V4L2(RGB32) },
	{ FORMAT(BGRA8888, bits32), .opaque = DRM(BGRX8888), .v4l2 = V4L2(ARGB32) },
	{ FORMAT(XRGB2101010, bits32) },
	{ FORMAT(ARGB2101010, bits32), .opaque = DRM(XRGB2101010), .v4l2 = V4L2(ARGB2101010) },
	{ FORMAT(XBGR2101010, bits32) },
	{ FORMAT(ABGR2101010, bits32), .opaque = DRM(XBGR2101010) },
	{ FORMAT(RGBX1010102, bits32), .v4l2 = V4L2(RGBX1010102) },
	{ FORMAT(RGBA1010102, bits32), .opaque = DRM(RGBX1010102), .v4l2 = V4L2(RGBA1010102) },
	{ FORMAT(BGRX1010102, bits32) },
	{ FORMAT(BGRA1010102, bits32), .opaque = DRM(BGRX1010102) },
	{ FORMAT(RGB888, bits24), .v4l2 = V4L2(BGR24) },
	{ FORMAT(BGR888, bits24), .v4l2 = V4L2(RGB24) },
	{ FORMAT(RGB565, bits16), .v4l2 = V4L2(RGB565) },
	{ FORMAT(BGR565, bits16) },
	{ FORMAT(XRGB1555, bits16), .v4l2 = V4L2(XRGB555), .v4l2_deprecated = V4L2(RGB555) },
	{ FORMAT(ARGB1555, bits16), .opaque = DRM(XRGB1555), .v4l2 = V4L2(ARGB555) },
	{ FORMAT(XBGR1555, bits16), .v4l2 = V4L2(XBGR555) },
	{ FORMAT(ABGR1555, bits16), .opaque = DRM(XBGR1555), .v4l2 = V4L2(ABGR555) },
	{ FORMAT(RGBX5551, bits16), .v4l2 = V4L2(RGBX555) },
	{ FORMAT(RGBA5551, bits16), .opaque = DRM(RGBX5551), .v4l2 = V4L2(RGBA555) },
	{ FORMAT(BGRX5551, bits16), .v4l2 = V4L2(BGRX555) },
	{ FORMAT(BGRA5551, bits16), .opaque = DRM(BGRX5551), .v4l2 = V4L2(BGRA555) },
	{ FORMAT(XRGB4444, bits16), .v4l2 = V4L2(XRGB444), .v4l2_deprecated = V4L2(RGB444) },
	{ FORMAT(ARGB4444, bits16), .opaque = DRM(XRGB4444), .v4l2 = V4L2(ARGB444) },
	{ FORMAT(XBGR4444, bits16), .v4l2 = V4L2(XBGR444) },
	{ FORMAT(ABGR4444, bits16), .opaque = DRM(XBGR4444), .v4l2 = V4L2(ABGR444) },
	{ FORMAT(RGBX4444, bits16), .v4l2 = V4L2(RGBX444) },
	{ FORMAT(RGBA4444, bits16), .opaque = DRM(RGBX4444), .v4l2 = V4L2(RGBA444) },
	{ FORMAT(BGRX4444, bits16), .v4l2 = V4L2(BGRX444) },
	{ FORMAT(BGRA4444, bits16), .opaque = DRM(BGRX4444), .v4l2 = V4L2(BGRA444) },
	{ FORMAT(RGB332, bits8), .v4l2 = V4L2(RGB332) },
	{ FORMAT(BGR233, bits8) },
	{ FORMAT(XRGB16161616, bits64) },
	{ FORMAT(ARGB16161616, bits64), .opaque = DRM(XRGB16161616) },
	{ FORMAT(XBGR16161616, bits64) },
	{ FORMAT(ABGR16161616, bits64), .opaque = DRM(XBGR16161616) },
	{ FORMAT(XRGB16161616F, bits64) },
	{ FORMAT(ARGB16161616F, bits64), .opaque = DRM(XRGB16161616F) },
	{ FORMAT(XBGR16161616F, bits64) },
	{ FORMAT(ABGR16161616F, bits64), .opaque = DRM(XBGR16161616F) },
	{ FORMAT(AXBXGXRX106106106106, bits64) },
	{ FORMAT(XRGB8888_A8, bits32_a8) },
	{ FORMAT(XBGR8888_A8, bits32_a8) },
	{ FORMAT(RGBX8888_A8, bits32_a8) },
	{ FORMAT(BGRX8888_A8, bits32_a8) },
	{ FORMAT(RGB888_A8, bits24_a8) },
	{ FORMAT(BGR888_A8, bits24_a8) },
	{ FORMAT(RGB565_A8, bits16_a8) },
	{ FORMAT(BGR565_A8, bits16_a8) },

	/* One or two channels */
	{ FORMAT(R1, bits1) },
	{ FORMAT(R2, bits2) },
	{ FORMAT(R4, bits4) },
	{ FORMAT(R8, bits8), .v4l2 = V4L2(GREY) },
	{ FORMAT(R10, bits16), .v4l2 = V4L2(Y10) },
	{ FORMAT(R12, bits16), .v4l2 = V4L2(Y12) },
	{ FORMAT(R16, bits16), .v4l2 = V4L2(Y16) },
	{ FORMAT(C1, bits1) },
	{ FORMAT(C2, bits2) },
	{ FORMAT(C4, bits4) },
	{ FORMAT(C8, bits8), .v4l2 = V4L2(PAL8) },
	{ FORMAT(D1, bits1) },
	{ FORMAT(D2, bits2) },
	{ FORMAT(D4, bits4) },
	{ FORMAT(D8, bits8) },
	{ FORMAT(RG88, bits16) },
	{ FORMAT(GR88, bits16) },
	{ FORMAT(RG1616, bits32) },
	{ FORMAT(GR1616, bits32) },

	/* Packed YUV */
	{ FORMAT(YVYU, yuyv), .v4l2 = V4L2(YVYU) },
	{ FORMAT(UYVY, uyvy), .v4l2 = V4L2(UYVY) },
	{ FORMAT(VYUY, uyvy), .v4l2 = V4L2(VYUY) },
	{ FORMAT(Y210, y210), .v4l2 = V4L2(Y210) },
	{ FORMAT(Y212, y210), .v4l2 = V4L2(Y212) },
	{ FORMAT(Y216, y210), .v4l2 = V4L2(Y216) },
	{ FORMAT(VUY888, bits24), .v4l2 = V4L2(YUV24) },
	{ FORMAT(XYUV8888, bits32), .v4l2 = V4L2(VUYX32) },
	{ FORMAT(AYUV, bits32), .opaque = DRM(XYUV8888), .v4l2 = V4L2(VUYA32) },
	{ FORMAT(XVUY8888, bits32), .v4l2 = V4L2(YUVX32) },
	{ FORMAT(AVUY8888, bits32), .opaque = DRM(XVUY8888), .v4l2 = V4L2(YUVA32) },
	{ FORMAT(XVYU2101010, bits32) },
	{ FORMAT(Y410, bits32), .opaque = DRM(XVYU2101010) },
	{ FORMAT(XVYU12_16161616, bits64) },
	{ FORMAT(Y412, bits64), .opaque = DRM(XVYU12_16161616) },
	{ FORMAT(XVYU16161616, bits64) },
	{ FORMAT(Y416, bits64), .opaque = DRM(XVYU16161616) },
	{ FORMAT(X0L0, y0l0) },
	{ FORMAT(Y0L0, y0l0), .opaque = DRM(X0L0) },
	{ FORMAT(X0L2, y0l0) },
	{ FORMAT(Y0L2, y0l0), .opaque = DRM(X0L2) },

	/* Planar YUV */
	{ FORMAT(NV21, nv12), .v4l2 = V4L2(NV21), .v4l2_split = V4L2(NV21M) },
	{ FORMAT(NV16, nv16), .v4l2 = V4L2(NV16), .v4l2_split = V4L2(NV16M) },
	{ FORMAT(NV61, nv16), .v4l2 = V4L2(NV61), .v4l2_split = V4L2(NV61M) },
	{ FORMAT(NV24, nv24), .v4l2 = V4L2(NV24) },
	{ FORMAT(NV42, nv24), .v4l2 = V4L2(NV42) },
	{ FORMAT(NV15, nv15) },
	{ FORMAT(NV20, nv20) },
	{ FORMAT(NV30, nv30) },
	{ FORMAT(P012, p010), .v4l2 = V4L2(P012), .v4l2_split = V4L2(P012M) },
	{ FORMAT(P016, p010) },
	{ FORMAT(P210, p210) },
	{ FORMAT(P030, p030) },
	{ FORMAT(YVU420, yuv420), .v4l2 = V4L2(YVU420), .v4l2_split = V4L2(YVU420M) },
	{ FORMAT(YUV422, yuv422), .v4l2 = V4L2(YUV422P), .v4l2_split = V4L2(YUV422M) },
	{ FORMAT(YVU422, yuv422), .v4l2_split = V4L2(YVU422M) },
	{ FORMAT(YUV444, yuv444), .v4l2_split = V4L2(YUV444M) },
	{ FORMAT(YVU444, yuv444), .v4l2_split = V4L2(YVU444M) },
	{ FORMAT(YUV410, yuv410), .v4l2 = V4L2(YUV410) },
	{ FORMAT(YVU410, yuv410), .v4l2 = V4L2(YVU410) },
	{ FORMAT(YUV411, yuv411), .v4l2 = V4L2(YUV411P) },
	{ FORMAT(YVU411, yuv411) },
	{ FORMAT(S010, s010) },
	{ FORMAT(S210, s210) },
	{ FORMAT(S410, s410) },
	{ FORMAT(S012, s010) },
	{ FORMAT(S212, s210) },
	{ FORMAT(S412, s410) },
	{ FORMAT(S016, s010) },
	{ FORMAT(S216, s210) },
	{ FORMAT(S416, s410) },
	{ FORMAT(Q410, s410) },
	{ FORMAT(Q401, s410) },

	/* Big-endian */
	{ SWAPPED(RGB565), &bits16, .v4l2 = V4L2(RGB565X) },
	{ SWAPPED(XRGB1555), &bits16, .v4l2 = V4L2(XRGB555X), .v4l2_deprecated = V4L2(RGB555X) },
	{ SWAPPED(ARGB1555), &bits16, .opaque = SWAPPED(XRGB1555), .v4l2 = V4L2(ARGB555X) },
	{ SWAPPED(R16), &bits16, .v4l2 = V4L2(Y16_BE) },

	/* Bayer */
	{ V4L2_ONLY(SBGGR8, bits8) },
	{ V4L2_ONLY(SGBRG8, bits8) },
	{ V4L2_ONLY(SGRBG8, bits8) },
	{ V4L2_ONLY(SRGGB8, bits8) },
	{ V4L2_ONLY(SBGGR10, bits16) },
	{ V4L2_ONLY(SGBRG10, bits16) },
	{ V4L2_ONLY(SGRBG10, bits16) },
	{ V4L2_ONLY(SRGGB10, bits16) },
	{ V4L2_ONLY(SBGGR12, bits16) },
	{ V4L2_ONLY(SGBRG12, bits16) },
	{ V4L2_CLASH(SGRBG12, bits16) },
	{ V4L2_ONLY(SRGGB12, bits16) },
	{ V4L2_ONLY(SBGGR14, bits16) },
	{ V4L2_ONLY(SGBRG14, bits16) },
	{ V4L2_ONLY(SGRBG14, bits16) },
	{ V4L2_ONLY(SRGGB14, bits16) },
	{ V4L2_ONLY(SBGGR16, bits16) },
	{ V4L2_ONLY(SGBRG16, bits16) },
	{ V4L2_ONLY(SGRBG16, bits16) },
	{ V4L2_CLASH(SRGGB16, bits16) },
	{ V4L2_ONLY(SBGGR10P, bits10) },
	{ V4L2_ONLY(SGBRG10P, bits10) },
	{ V4L2_ONLY(SGRBG10P, bits10) },
	{ V4L2_ONLY(SRGGB10P, bits10) },
	{ V4L2_ONLY(SBGGR12P, bits12) },
	{ V4L2_ONLY(SGBRG12P, bits12) },
	{ V4L2_ONLY(SGRBG12P, bits12) },
	{ V4L2_ONLY(SRGGB12P, bits12) },
	{ V4L2_ONLY(SBGGR14P, bits14) },
	{ V4L2_ONLY(SGBRG14P, bits14) },
	{ V4L2_ONLY(SGRBG14P, bits14) },
	{ V4L2_ONLY(SRGGB14P, bits14) },
	{ V4L2_ONLY(SBGGR10ALAW8, bits8) },
	{ V4L2_ONLY(SGBRG10ALAW8, bits8) },
	{ V4L2_ONLY(SGRBG10ALAW8, bits8) },
	{ V4L2_ONLY(SRGGB10ALAW8, bits8) },
	{ V4L2_ONLY(IPU3_SBGGR10, ipu3) },
	{ V4L2_ONLY(IPU3_SGBRG10, ipu3) },
	{ V4L2_ONLY(IPU3_SGRBG10, ipu3) },
	{ V4L2_ONLY(IPU3_SRGGB10, ipu3) },

	/* V4L2's other formats */
	{ V4L2_ONLY(Y4, bits8) },
	{ V4L2_ONLY(Y6, bits8) },
	{ V4L2_ONLY(Y012, bits16) },
	{ V4L2_ONLY(Y14, bits16) },
	{ V4L2_ONLY(Y10P, bits10) },
	{ V4L2_ONLY(Y10BPACK, bits10) },
	{ V4L2_ONLY(Y12P, bits12) },
	{ V4L2_ONLY(Y14P, bits14) },
	{ V4L2_ONLY(IPU3_Y10, ipu3) },
	{ V4L2_ONLY(Y8I, bits16) },
	{ V4L2_ONLY(Y12I, bits24) },
	{ V4L2_ONLY(Z16, bits16) },
	{ V4L2_ONLY(BGR666, bits32) },
	{ V4L2_ONLY(RGB48, bits48) },
	{ V4L2_ONLY(BGR48, bits48) },
	{ V4L2_ONLY(BGR48_12, bits48) },
	{ V4L2_ONLY(ABGR64_12, bits64) },
	{ V4L2_ONLY(HSV24, bits24) },
	{ V4L2_ONLY(HSV32, bits32) },
	{ V4L2_ONLY(YYUV, yyuv) },
	{ V4L2_ONLY(Y41P, y41p) },
	{ V4L2_ONLY(YUV444, bits16) },
	{ V4L2_ONLY(YUV555, bits16) },
	{ V4L2_ONLY(YUV565, bits16) },
	{ V4L2_ONLY(YUV32, bits32) },
	{ V4L2_ONLY(YUV48_12, bits48) },
	{ V4L2_CLASH(XYUV32, bits32) },
	{ V4L2_CLASH(AYUV32, bits32), .opaque = V4L2(XYUV32) | GEMBUF_FORMAT_V4L2 },
};

GB_EXPORT uint32_t gembuf_get_format(size_t index)
{
	return index < GB_ARRAY_SIZE(formats) ? formats[index].fourcc : 0;
}

int gb_format_find(uint32_t fourcc, const struct gb_format **out)
{
	for (size_t i = 0; i < GB_ARRAY_SIZE(formats); i++) {
		if (formats[i].fourcc == fourcc) {
			*out = &formats[i];
			return 0;
		}
	}
	/* The one exception to wl_shm's use of DRM's codes catches many out. */
	if (fourcc <= 1)
		return gb_error(EOPNOTSUPP,
				"format %" PRIu32
				" is unknown; if it is wl_shm's, pass DRM_FORMAT_%cRGB8888",
				fourcc, fourcc == 0 ? 'A' : 'X');
	return gb_error(EOPNOTSUPP, "format 0x%08" PRIx32 " (%s) is unknown", fourcc,
			GB_FOURCC_TEXT(fourcc));
}

int gb_format_find_v4l2(uint32_t v4l2_fourcc, const struct gb_format **out)
{
	for (size_t i = 0; v4l2_fourcc != 0 && i < GB_ARRAY_SIZE(formats); i++) {
		const struct gb_format *format = &formats[i];

		if (format->v4l2_split == v4l2_fourcc)
			return gb_error(EOPNOTSUPP,
					"V4L2's %s has a buffer and a bytesperline for each plane: "
					"put them in a struct gembuf_frame of the format %s",
					GB_FOURCC_TEXT(v4l2_fourcc),
					GB_FOURCC_TEXT(format->fourcc));
		if (format->v4l2 == v4l2_fourcc || format->v4l2_deprecated == v4l2_fourcc) {
			*out = format;
			return 0;
		}
	}
	return gb_error(EOPNOTSUPP,
			"V4L2 format 0x%08" PRIx32 " (%s) is compressed, tiled or unknown",
			v4l2_fourcc, GB_FOURCC_TEXT(v4l2_fourcc));
}

int gb_check_linear(uint64_t modifier)
{
	if (modifier == DRM_FORMAT_MOD_INVALID)
		return gb_error(EOPNOTSUPP,
				"DRM_FORMAT_MOD_INVALID means an implicit layout, which only the "
				"driver knows and which may be tiled; pass DRM_FORMAT_MOD_LINEAR "
				"if the buffer is known to be linear");
	if (modifier != DRM_FORMAT_MOD_LINEAR)
		return gb_error(EOPNOTSUPP, "modifier 0x%016" PRIx64 " is not linear", modifier);
	return 0;
}
