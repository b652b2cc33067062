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

static int overflow_error(const struct gembuf_layout *layout)
{
	return gb_error(EOVERFLOW,
			"the layout of a %" PRIu32 "x%" PRIu32 " %s frame is over %" PRIu32
			" bytes",
			layout->width, layout->height, GB_FOURCC_TEXT(layout->format), UINT32_MAX);
}

int gb_layout_measure(const struct gb_format *format, uint32_t width, uint32_t height,
		      struct gembuf_layout *layout)
{
	const struct gb_shape *shape = format->shape;
	const uint32_t pitches = gb_pitches_per_block(shape);

	if (width == 0 || height == 0)
		return gb_error(EINVAL, "a frame of %" PRIu32 "x%" PRIu32 " has no pixels", width,
				height);

	*layout = (struct gembuf_layout){
		.format = format->fourcc,
		.width = width,
		.height = height,
		.plane_count = shape->plane_count,
	};
	for (size_t i = 0; i < shape->plane_count; i++) {
		const struct gb_block *block = &shape->blocks[i];
		const uint64_t row_bytes = gb_blocks_covering(width, block->width) * block->bytes /
					   pitches;
		const uint64_t rows = gb_blocks_covering(height, block->height) * pitches;

		if (row_bytes > UINT32_MAX || rows > UINT32_MAX)
			return overflow_error(layout);
		layout->row_bytes[i] = (uint32_t)row_bytes;
		layout->rows[i] = (uint32_t)rows;
	}
	return 0;
}

static int measure_linear(uint32_t fourcc, uint64_t modifier, uint32_t width, uint32_t height,
			  struct gembuf_layout *layout)
{
	const struct gb_format *format;
	int error = gb_format_find(fourcc, &format);

	if (!error)
		error = gb_check_linear(modifier);
	return error ? error : gb_layout_measure(format, width, height, layout);
}

/* Puts the plane after those before it. */
static int append_plane(struct gembuf_layout *layout, size_t plane, uint64_t pitch,
			uint32_t alignment)
{
	if (pitch > UINT32_MAX)
		return overflow_error(layout);
	layout->offsets[plane] = (uint32_t)layout->size;
	layout->pitches[plane] = (uint32_t)pitch;
	/* A product of two 32-bit numbers plus two more still fits 64 bits. */
	layout->size = gb_round_up(layout->size + pitch * layout->rows[plane], alignment);
	return layout->size > UINT32_MAX ? overflow_error(layout) : 0;
}

GB_EXPORT int gembuf_layout_compute(uint32_t format, uint64_t modifier, uint32_t width,
				    uint32_t height, uint32_t pitch_alignment,
				    uint32_t plane_alignment, struct gembuf_layout *out)
{
	struct gembuf_layout layout;
	int error;

	if (!out)
		return gb_error(EINVAL, "the place for the layout is NULL");
	error = measure_linear(format, modifier, width, height, &layout);
	if (error)
		return error;

	if (pitch_alignment == 0)
		pitch_alignment = DEFAULT_PITCH_ALIGNMENT;
	if (plane_alignment == 0)
		plane_alignment = DEFAULT_PLANE_ALIGNMENT;

	for (size_t i = 0; i < layout.plane_count; i++) {
		error = append_plane(&layout, i, gb_round_up(layout.row_bytes[i], pitch_alignment),
				     plane_alignment);
		if (error)
			return error;
	}
	*out = layout;
	return 0;
}

int gb_check_plane_count(const struct gembuf_layout *layout, size_t plane_count)
{
	if (plane_count == layout->plane_count)
		return 0;
	return gb_error(EINVAL, "the plane count of %s is %" PRIu32 ", not %zu",
			GB_FOURCC_TEXT(layout->format), layout->plane_count, plane_count);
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
	error = measure_linear(format, modifier, width, height, &layout);
	if (error)
		return error;
	error = gb_check_plane_count(&layout, plane_count);
	if (error)
		return error;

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

/* Wider or narrower than the first plane's, as the plane's rows are. */
static uint64_t v4l2_pitch(const struct gb_shape *shape, size_t plane, uint32_t bytesperline)
{
	const struct gb_block *first = &shape->blocks[0];
	const struct gb_block *block = &shape->blocks[plane];

	return (uint64_t)bytesperline * block->bytes * first->width / first->bytes / block->width;
}

GB_EXPORT int gembuf_layout_from_v4l2(uint32_t v4l2_fourcc, uint32_t width, uint32_t height,
				      uint32_t bytesperline, struct gembuf_layout *out)
{
	const struct gb_format *format;
	struct gembuf_layout layout;
	int error;

	if (!out)
		return gb_error(EINVAL, "the place for the layout is NULL");
	error = gb_format_find_v4l2(v4l2_fourcc, &format);
	if (!error)
		error = gb_layout_measure(format, width, height, &layout);
	if (error)
		return error;
	if (bytesperline != 0 && bytesperline < layout.row_bytes[0])
		return gb_error(EINVAL,
				"bytesperline %" PRIu32 " is under the row of %" PRIu32 " bytes",
				bytesperline, layout.row_bytes[0]);

	for (size_t i = 0; i < layout.plane_count; i++) {
		/* An odd width without padding has more chroma than the ratio gives. */
		const uint64_t pitch = gb_max(v4l2_pitch(format->shape, i, bytesperline),
					      layout.row_bytes[i]);

		error = append_plane(&layout, i, pitch, 1);
		if (error)
			return error;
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

int gb_rect_error(const struct gembuf_rect *rect, const struct gembuf_layout *layout)
{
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
	if (!error)
		error = gb_format_find(crop.format, &format);
	if (error)
		return error;

	for (size_t i = 0; i < crop.plane_count; i++) {
		const struct gb_block *block = &format->shape->blocks[i];

		if (rect->x % block->width != 0 || rect->y % block->height != 0)
			return gb_error(
				EINVAL,
				"a crop at %" PRIu32 ",%" PRIu32
				" starts inside a %dx%d chroma sample or packed group of %s",
				rect->x, rect->y, block->width, block->height,
				GB_FOURCC_TEXT(crop.format));
		crop.offsets[i] += rect->y / block->height * gb_pitches_per_block(format->shape) *
					   crop.pitches[i] +
				   rect->x / block->width * block->bytes;
	}
	crop.width = rect->width;
	crop.height = rect->height;
	return gb_layout_check(&crop, out);
}

void gb_frame_from_layout(const struct gembuf_layout *layout, struct gembuf_buffer *buffer,
			  void *data, struct gembuf_frame *out)
{
	*out = (struct gembuf_frame){
		.format = layout->format,
		.width = layout->width,
		.height = layout->height,
		.plane_count = layout->plane_count,
		.modifier = DRM_FORMAT_MOD_LINEAR,
	};
	for (size_t i = 0; i < layout->plane_count; i++)
		out->planes[i] = (struct gembuf_plane){ buffer, data, layout->offsets[i],
							layout->pitches[i] };
}

GB_EXPORT int gembuf_frame_from_layout(const struct gembuf_layout *layout,
				       struct gembuf_buffer *buffer, void *data,
				       struct gembuf_frame *out)
{
	struct gembuf_layout checked;
	const int error = gb_layout_check(layout, &checked);

	if (error)
		return error;
	if (!buffer == !data)
		return gb_error(EINVAL,
				"a frame needs exactly one of a buffer and data, and %s given",
				buffer ? "both are" : "neither is");
	if (!out)
		return gb_error(EINVAL, "the place for the frame is NULL");

	gb_frame_from_layout(&checked, buffer, data, out);
	return 0;
}
