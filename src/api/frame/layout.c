/* SPDX-License-Identifier: MIT */
/* Where the planes of a linear frame lie. */
#include "api/frame/layout.h"

#include <drm_fourcc.h>
#include <errno.h>
#include <inttypes.h>

#include "util/error.h"
#include "util/util.h"

/* AMD samples and scans out at multiples of 256, and GFX10.1 only at the smallest one. */
#define DEFAULT_PITCH_ALIGNMENT 256
/* A GPU's page, not the CPU's: a layout must be the same on every machine. */
#define DEFAULT_PLANE_ALIGNMENT 4096

static const struct gb_format formats[] = {
	{ DRM_FORMAT_XRGB8888, 1, { { 4, 1, 1 } }, GB_NOT_PACKED },
	{ DRM_FORMAT_XBGR8888, 1, { { 4, 1, 1 } }, GB_NOT_PACKED },
	{ DRM_FORMAT_RGBX8888, 1, { { 4, 1, 1 } }, GB_NOT_PACKED },
	{ DRM_FORMAT_BGRX8888, 1, { { 4, 1, 1 } }, GB_NOT_PACKED },
	{ DRM_FORMAT_ARGB8888, 1, { { 4, 1, 1 } }, GB_NOT_PACKED },
	{ DRM_FORMAT_ABGR8888, 1, { { 4, 1, 1 } }, GB_NOT_PACKED },
	{ DRM_FORMAT_RGBA8888, 1, { { 4, 1, 1 } }, GB_NOT_PACKED },
	{ DRM_FORMAT_BGRA8888, 1, { { 4, 1, 1 } }, GB_NOT_PACKED },
	{ DRM_FORMAT_XRGB2101010, 1, { { 4, 1, 1 } }, GB_NOT_PACKED },
	{ DRM_FORMAT_XBGR2101010, 1, { { 4, 1, 1 } }, GB_NOT_PACKED },
	{ DRM_FORMAT_RGBX1010102, 1, { { 4, 1, 1 } }, GB_NOT_PACKED },
	{ DRM_FORMAT_BGRX1010102, 1, { { 4, 1, 1 } }, GB_NOT_PACKED },
	{ DRM_FORMAT_ARGB2101010, 1, { { 4, 1, 1 } }, GB_NOT_PACKED },
	{ DRM_FORMAT_ABGR2101010, 1, { { 4, 1, 1 } }, GB_NOT_PACKED },
	{ DRM_FORMAT_RGBA1010102, 1, { { 4, 1, 1 } }, GB_NOT_PACKED },
	{ DRM_FORMAT_BGRA1010102, 1, { { 4, 1, 1 } }, GB_NOT_PACKED },
	{ DRM_FORMAT_RGB888, 1, { { 3, 1, 1 } }, GB_NOT_PACKED },
	{ DRM_FORMAT_BGR888, 1, { { 3, 1, 1 } }, GB_NOT_PACKED },
	{ DRM_FORMAT_RGB565, 1, { { 2, 1, 1 } }, GB_NOT_PACKED },
	{ DRM_FORMAT_BGR565, 1, { { 2, 1, 1 } }, GB_NOT_PACKED },
	{ DRM_FORMAT_R8, 1, { { 1, 1, 1 } }, GB_NOT_PACKED },
	{ DRM_FORMAT_R16, 1, { { 2, 1, 1 } }, GB_NOT_PACKED },
	{ DRM_FORMAT_GR88, 1, { { 2, 1, 1 } }, GB_NOT_PACKED },
	{ DRM_FORMAT_YUYV, 1, { { 4, 2, 1 } }, GB_LUMA_FIRST },
	{ DRM_FORMAT_YVYU, 1, { { 4, 2, 1 } }, GB_LUMA_FIRST },
	{ DRM_FORMAT_UYVY, 1, { { 4, 2, 1 } }, GB_CHROMA_FIRST },
	{ DRM_FORMAT_VYUY, 1, { { 4, 2, 1 } }, GB_CHROMA_FIRST },
	{ DRM_FORMAT_NV12, 2, { { 1, 1, 1 }, { 2, 2, 2 } }, GB_NOT_PACKED },
	{ DRM_FORMAT_NV21, 2, { { 1, 1, 1 }, { 2, 2, 2 } }, GB_NOT_PACKED },
	{ DRM_FORMAT_NV16, 2, { { 1, 1, 1 }, { 2, 2, 1 } }, GB_NOT_PACKED },
	{ DRM_FORMAT_NV61, 2, { { 1, 1, 1 }, { 2, 2, 1 } }, GB_NOT_PACKED },
	{ DRM_FORMAT_P010, 2, { { 2, 1, 1 }, { 4, 2, 2 } }, GB_NOT_PACKED },
	{ DRM_FORMAT_YUV420, 3, { { 1, 1, 1 }, { 1, 2, 2 }, { 1, 2, 2 } }, GB_NOT_PACKED },
	{ DRM_FORMAT_YVU420, 3, { { 1, 1, 1 }, { 1, 2, 2 }, { 1, 2, 2 } }, GB_NOT_PACKED },
	{ DRM_FORMAT_YUV422, 3, { { 1, 1, 1 }, { 1, 2, 1 }, { 1, 2, 1 } }, GB_NOT_PACKED },
	{ DRM_FORMAT_YUV444, 3, { { 1, 1, 1 }, { 1, 1, 1 }, { 1, 1, 1 } }, GB_NOT_PACKED },
};

GB_EXPORT uint32_t gembuf_get_format(size_t index)
{
	return index < GB_ARRAY_SIZE(formats) ? formats[index].fourcc : 0;
}

const struct gb_format *gb_format_find(uint32_t fourcc)
{
	for (size_t i = 0; i < GB_ARRAY_SIZE(formats); i++) {
		if (formats[i].fourcc == fourcc)
			return &formats[i];
	}
	return NULL;
}

static int overflow_error(const struct gembuf_layout *layout)
{
	return gb_error(EOVERFLOW,
			"the layout of a %" PRIu32 "x%" PRIu32 " %s frame is over %" PRIu32
			" bytes",
			layout->width, layout->height, GB_FOURCC_TEXT(layout->format), UINT32_MAX);
}

/* Fills in all that does not depend on where the planes lie. */
static int measure_planes(uint32_t fourcc, uint64_t modifier, uint32_t width, uint32_t height,
			  struct gembuf_layout *layout)
{
	const struct gb_format *format = gb_format_find(fourcc);

	if (!format)
		return gb_error(EOPNOTSUPP, "format 0x%08" PRIx32 " (%s) is unknown", fourcc,
				GB_FOURCC_TEXT(fourcc));
	if (modifier != DRM_FORMAT_MOD_LINEAR)
		return gb_error(EOPNOTSUPP, "modifier 0x%016" PRIx64 " is not linear", modifier);
	if (width == 0 || height == 0)
		return gb_error(EINVAL, "a frame of %" PRIu32 "x%" PRIu32 " has no pixels", width,
				height);

	*layout = (struct gembuf_layout){
		.format = fourcc,
		.width = width,
		.height = height,
		.plane_count = format->plane_count,
	};
	for (size_t i = 0; i < format->plane_count; i++) {
		const struct gb_block *block = &format->blocks[i];
		const uint64_t row_bytes = gb_blocks_covering(width, block->width) * block->bytes;

		if (row_bytes > UINT32_MAX)
			return overflow_error(layout);
		layout->row_bytes[i] = (uint32_t)row_bytes;
		layout->rows[i] = (uint32_t)gb_blocks_covering(height, block->height);
	}
	return 0;
}

GB_EXPORT int gembuf_layout_compute(uint32_t format, uint64_t modifier, uint32_t width,
				    uint32_t height, uint32_t pitch_alignment,
				    uint32_t plane_alignment, struct gembuf_layout *out)
{
	struct gembuf_layout layout;
	int error;

	if (!out)
		return gb_error(EINVAL, "the place for the layout is NULL");
	error = measure_planes(format, modifier, width, height, &layout);
	if (error)
		return error;

	if (pitch_alignment == 0)
		pitch_alignment = DEFAULT_PITCH_ALIGNMENT;
	if (plane_alignment == 0)
		plane_alignment = DEFAULT_PLANE_ALIGNMENT;

	/* A product of two 32-bit numbers plus two more still fits 64 bits. */
	for (size_t i = 0; i < layout.plane_count; i++) {
		const uint64_t pitch = gb_round_up(layout.row_bytes[i], pitch_alignment);

		if (pitch > UINT32_MAX)
			return overflow_error(&layout);
		layout.offsets[i] = (uint32_t)layout.size;
		layout.pitches[i] = (uint32_t)pitch;
		layout.size = gb_round_up(layout.size + pitch * layout.rows[i], plane_alignment);
		if (layout.size > UINT32_MAX)
			return overflow_error(&layout);
	}
	*out = layout;
	return 0;
}

static uint64_t plane_end(const struct gembuf_layout *layout, size_t plane)
{
	return layout->offsets[plane] +
	       (uint64_t)layout->pitches[plane] * (layout->rows[plane] - 1) +
	       layout->row_bytes[plane];
}

/* Checks one plane by itself and against those before it. */
static int check_plane(const struct gembuf_layout *layout, size_t plane)
{
	if (layout->pitches[plane] < layout->row_bytes[plane])
		return gb_error(EINVAL,
				"pitch %" PRIu32 " of plane %zu is under its row of %" PRIu32
				" bytes",
				layout->pitches[plane], plane, layout->row_bytes[plane]);
	if (plane_end(layout, plane) > UINT32_MAX)
		return overflow_error(layout);

	for (size_t other = 0; other < plane; other++) {
		if (layout->offsets[plane] < plane_end(layout, other) &&
		    layout->offsets[other] < plane_end(layout, plane))
			return gb_error(EINVAL,
					"plane %zu at offset %" PRIu32
					" overlaps plane %zu at offset %" PRIu32,
					plane, layout->offsets[plane], other,
					layout->offsets[other]);
	}
	return 0;
}

GB_EXPORT int gembuf_layout_describe(uint32_t format, uint64_t modifier, uint32_t width,
				     uint32_t height, size_t plane_count, const uint32_t *offsets,
				     const uint32_t *pitches, struct gembuf_layout *out)
{
	struct gembuf_layout layout;
	int error;

	if (!offsets || !pitches || !out)
		return gb_error(EINVAL, "the offsets, pitches or place for the layout are NULL");
	error = measure_planes(format, modifier, width, height, &layout);
	if (error)
		return error;
	if (plane_count != layout.plane_count)
		return gb_error(EINVAL, "the plane count of %s is %" PRIu32 ", not %zu",
				GB_FOURCC_TEXT(format), layout.plane_count, plane_count);

	for (size_t i = 0; i < plane_count; i++) {
		layout.offsets[i] = offsets[i];
		layout.pitches[i] = pitches[i];
		error = check_plane(&layout, i);
		if (error)
			return error;
		layout.size = gb_max(layout.size, plane_end(&layout, i));
	}
	*out = layout;
	return 0;
}

int gb_layout_check(const struct gembuf_layout *layout, struct gembuf_layout *checked)
{
	if (!layout)
		return gb_error(EINVAL, "the layout is NULL");

	return gembuf_layout_describe(layout->format, DRM_FORMAT_MOD_LINEAR, layout->width,
				      layout->height, layout->plane_count, layout->offsets,
				      layout->pitches, checked);
}

int gb_rect_check(const struct gembuf_rect *rect, const struct gembuf_layout *layout)
{
	if (gb_range_fits(rect->x, rect->width, layout->width) &&
	    gb_range_fits(rect->y, rect->height, layout->height))
		return 0;

	return gb_error(EINVAL,
			"rectangle %" PRIu32 "x%" PRIu32 " at %" PRIu32 ",%" PRIu32
			" leaves the frame of %" PRIu32 "x%" PRIu32,
			rect->width, rect->height, rect->x, rect->y, layout->width, layout->height);
}

GB_EXPORT int gembuf_layout_crop(const struct gembuf_layout *layout, const struct gembuf_rect *rect,
				 struct gembuf_layout *out)
{
	const struct gb_format *format;
	struct gembuf_layout crop;
	int error = gb_layout_check(layout, &crop);

	if (error)
		return error;
	if (!rect)
		return gb_error(EINVAL, "the rectangle is NULL");
	error = gb_rect_check(rect, &crop);
	if (error)
		return error;

	format = gb_format_find(crop.format);
	for (size_t i = 0; i < crop.plane_count; i++) {
		const struct gb_block *block = &format->blocks[i];

		if (rect->x % block->width != 0 || rect->y % block->height != 0)
			return gb_error(EINVAL,
					"a crop at %" PRIu32 ",%" PRIu32
					" starts inside a %dx%d chroma sample of %s",
					rect->x, rect->y, block->width, block->height,
					GB_FOURCC_TEXT(crop.format));
		crop.offsets[i] += rect->y / block->height * crop.pitches[i] +
				   rect->x / block->width * block->bytes;
	}
	crop.width = rect->width;
	crop.height = rect->height;
	return gb_layout_check(&crop, out);
}
