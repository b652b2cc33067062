/* SPDX-License-Identifier: MIT */
#include "api/frame/frame.h"

#include <inttypes.h>

#include "api/frame/layout.h"
#include "util/error.h"

/* The bytes of a plane, as rows of blocks from the lowest address up. */
struct rows {
	uint64_t start;
	uint64_t step;
	uint64_t bytes;
	uint64_t span; /* to the end of the last; UINT64_MAX if that overflows */
};

static const char *role_of(enum gb_access side)
{
	return side == GB_READ ? "source" : "destination";
}

static uint64_t magnitude(int64_t pitch)
{
	return pitch < 0 ? -(uint64_t)pitch : (uint64_t)pitch;
}

/* The start wraps around if a bottom-up plane reaches below offset 0. */
static struct rows rows_of(const struct gb_frame *frame, const struct gembuf_layout *layout,
			   size_t index)
{
	const struct gembuf_plane *plane = &frame->given.planes[index];
	const uint32_t pitches = gb_pitches_per_block(frame->format->shape);
	struct rows rows = {
		.start = plane->offset,
		.step = magnitude(plane->pitch) * pitches,
		.bytes = (uint64_t)layout->row_bytes[index] * pitches,
	};
	uint64_t last;

	if (__builtin_mul_overflow(magnitude(plane->pitch), layout->rows[index] - pitches, &last) ||
	    __builtin_add_overflow(last, rows.bytes, &rows.span))
		rows.span = UINT64_MAX;
	if (plane->pitch < 0)
		rows.start -= last;
	return rows;
}

static int check_in_buffer(const struct gembuf_plane *plane, size_t index, enum gb_access side,
			   const struct rows *rows, uint32_t row_count)
{
	const uint64_t size = gembuf_buffer_get_size(plane->buffer);

	if (rows->start <= plane->offset && gb_range_fits(rows->start, rows->span, size))
		return 0;
	return gb_error(EINVAL,
			"plane %zu of the %s, %" PRIu32 " rows from offset %" PRIu64
			" with pitch %" PRId64 ", leaves its buffer of %" PRIu64 " bytes",
			index, role_of(side), row_count, plane->offset, plane->pitch, size);
}

/* Points the data at its lowest byte: FFmpeg flips a frame by pointing at its last row. */
static int place_in_memory(struct gembuf_plane *plane, size_t index, const struct rows *rows)
{
	const uint64_t below_top = plane->offset - rows->start;
	const uintptr_t address = (uintptr_t)plane->data;

	if (plane->offset > PTRDIFF_MAX || rows->span > PTRDIFF_MAX ||
	    !gb_range_fits(address, plane->offset, UINTPTR_MAX) ||
	    below_top >= address + plane->offset ||
	    !gb_range_fits(address + rows->start, rows->span, UINTPTR_MAX))
		return gb_error(ERANGE,
				"plane %zu of the source, from offset %" PRIu64
				" with pitch %" PRId64 ", leaves the address space",
				index, plane->offset, plane->pitch);

	plane->data = (uint8_t *)plane->data + (ptrdiff_t)rows->start;
	plane->offset = below_top;
	return 0;
}

/* Planes whose rows take turns do not overlap, as where U and V lie side by side. */
static bool rows_overlap(const struct rows *a, const struct rows *b)
{
	uint64_t distance;

	if (a->start >= b->start + b->span || b->start >= a->start + a->span)
		return false;
	if (a->step != b->step || a->step == 0)
		return true;

	distance = (b->start % a->step + a->step - a->start % a->step) % a->step;
	return distance < a->bytes || a->step - distance < b->bytes;
}

static int check_planes_apart(const struct gembuf_frame *frame, const struct rows *rows)
{
	for (size_t i = 1; i < frame->plane_count; i++) {
		for (size_t j = 0; j < i; j++) {
			if (frame->planes[i].buffer == frame->planes[j].buffer &&
			    rows_overlap(&rows[i], &rows[j]))
				return gb_error(EINVAL,
						"plane %zu of the destination at offset %" PRIu64
						" overlaps plane %zu at offset %" PRIu64,
						i, frame->planes[i].offset, j,
						frame->planes[j].offset);
		}
	}
	return 0;
}

static int check_plane(struct gb_frame *frame, const struct gembuf_layout *layout, size_t index,
		       enum gb_access side, struct rows *rows)
{
	struct gembuf_plane *plane = &frame->given.planes[index];

	if (!plane->buffer && side == GB_WRITE)
		return gb_error(EINVAL,
				"plane %zu of the destination has no buffer; "
				"gembuf_buffer_wrap() makes one of the caller's memory",
				index);
	if (!plane->buffer && !plane->data)
		return gb_error(EINVAL, "plane %zu of the source has neither a buffer nor data",
				index);
	if (magnitude(plane->pitch) < layout->row_bytes[index])
		return gb_error(EINVAL,
				"pitch %" PRId64
				" of plane %zu of the %s is under its row of %" PRIu32 " bytes",
				plane->pitch, index, role_of(side), layout->row_bytes[index]);

	*rows = rows_of(frame, layout, index);
	if (plane->buffer)
		return check_in_buffer(plane, index, side, rows, layout->rows[index]);
	return place_in_memory(plane, index, rows);
}

int gb_frame_check(const struct gembuf_frame *frame, enum gb_access side, struct gb_frame *out)
{
	struct rows rows[GEMBUF_MAX_PLANES];
	struct gembuf_layout layout;
	int error;

	if (!frame)
		return gb_error(EINVAL, "the %s frame must not be NULL", role_of(side));

	out->given = *frame;
	frame = &out->given;
	error = gb_format_find(frame->format, &out->format);
	if (!error && !gb_modifier_is_tiled(frame->modifier))
		error = gb_check_linear(frame->modifier);
	if (!error)
		error = gb_layout_measure(out->format, frame->width, frame->height, &layout);
	if (error || gb_modifier_is_tiled(frame->modifier))
		return error;

	error = gb_check_plane_count(&layout, frame->plane_count);
	for (size_t i = 0; !error && i < frame->plane_count; i++)
		error = check_plane(out, &layout, i, side, &rows[i]);
	if (!error && side == GB_WRITE)
		error = check_planes_apart(frame, rows);
	return error;
}

int gb_frames_check_pair(const struct gb_frame *source, const struct gb_frame *destination,
			 int32_t x, int32_t y)
{
	const struct gb_format *format = source->format;
	const struct gb_block *blocks = format->shape->blocks;
	int group;

	if (destination->format != format && destination->format->fourcc != format->opaque)
		return gb_error(EINVAL,
				"the source is %s and the destination %s; formats may differ only "
				"by padding in the destination where the source has alpha",
				GB_FOURCC_TEXT(format->fourcc),
				GB_FOURCC_TEXT(destination->format->fourcc));
	if (blocks[0].width == 1)
		return 0;

	/* Copies move bytes, so they cannot take such pixels apart. */
	group = (int)gb_max(blocks[0].width, blocks[1].width);
	if (x % group == 0 && y % blocks[0].height == 0)
		return 0;
	return gb_error(EINVAL,
			"position %" PRId32 ",%" PRId32
			" is no multiple of %dx%d, the pixels that %s packs together",
			x, y, group, blocks[0].height, GB_FOURCC_TEXT(format->fourcc));
}
