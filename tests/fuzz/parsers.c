/* SPDX-License-Identifier: MIT */
/*
 * Reads each input twice: as the numbers of a frame's layout, and as a size on the command line.
 * Both results are checked against arithmetic in 128 bits, where nothing overflows.
 */
#include <ctype.h>
#include <drm_fourcc.h>
#include <regex.h>
#include <stdlib.h>
#include <string.h>

#include "frames/pixels.h"
#include "fuzz.h"
#include "tool/size.h"
/* The harness has units of its own, with the same values. */
#undef KIB
#undef MIB
#include "harness.h"

__extension__ typedef unsigned __int128 wide;

struct input {
	const uint8_t *data;
	size_t size;
};

static uint8_t take_byte(struct input *input)
{
	if (input->size == 0)
		return 0;
	input->size--;
	return *input->data++;
}

/* Mostly small, or near a power of two. */
static uint32_t take_number(struct input *input)
{
	const uint8_t form = take_byte(input);
	uint32_t number = take_byte(input);

	if (form & 0x80)
		return (uint32_t)(UINT64_C(2) << (form & 31)) + number - 128;
	for (unsigned int i = 0; i < form / 32U; i++)
		number = number << 8 | take_byte(input);
	return number;
}

/* ---- Layouts ---- */

static wide round_up(wide value, uint32_t multiple)
{
	return (value + multiple - 1) / multiple * multiple;
}

static uint32_t take_format(struct input *input)
{
	const uint32_t known = gembuf_get_format(take_byte(input));

	return known ? known : take_number(input);
}

/* What each plane holds, scaled up from its blocks. */
struct planes {
	uint32_t plane_count;
	wide row_bytes[GEMBUF_MAX_PLANES];
	wide rows[GEMBUF_MAX_PLANES];
};

static int find_planes(uint32_t format, uint32_t width, uint32_t height, struct planes *shape)
{
	struct gembuf_layout one;

	if (gembuf_layout_compute(format, 0, 1, 1, 1, 1, &one) < 0)
		return -EOPNOTSUPP;
	if (width == 0 || height == 0)
		return -EINVAL;

	const struct shape unit = shape_of(format);

	*shape = (struct planes){ .plane_count = one.plane_count };
	for (size_t i = 0; i < one.plane_count; i++) {
		shape->row_bytes[i] = (wide)blocks_across(&unit.blocks[i], width) *
				      one.row_bytes[i];
		shape->rows[i] = (wide)blocks_down(&unit.blocks[i], height) * one.rows[i];
	}
	return 0;
}

static wide plane_end(const struct gembuf_layout *layout, const struct planes *shape, size_t plane)
{
	return layout->offsets[plane] + layout->pitches[plane] * (shape->rows[plane] - 1) +
	       shape->row_bytes[plane];
}

static bool is_sound(const struct gembuf_layout *layout, const struct planes *shape)
{
	for (size_t i = 0; i < shape->plane_count; i++) {
		if (layout->pitches[i] < shape->row_bytes[i] ||
		    plane_end(layout, shape, i) > UINT32_MAX)
			return false;
		for (size_t j = 0; j < i; j++) {
			if (layout->offsets[i] < plane_end(layout, shape, j) &&
			    layout->offsets[j] < plane_end(layout, shape, i))
				return false;
		}
	}
	return layout->plane_count == shape->plane_count;
}

static struct planes expect_sound(const struct gembuf_layout *layout)
{
	struct planes shape = { 0 };

	expect_ok(find_planes(layout->format, layout->width, layout->height, &shape));
	expect(is_sound(layout, &shape));
	for (size_t i = 0; i < GEMBUF_MAX_PLANES; i++) {
		expect(layout->row_bytes[i] == shape.row_bytes[i] &&
		       layout->rows[i] == shape.rows[i]);
		expect(i >= shape.plane_count || plane_end(layout, &shape, i) <= layout->size);
	}
	return shape;
}

static bool starts_inside_block(uint32_t format, const struct gembuf_rect *rect)
{
	const struct shape unit = shape_of(format);

	for (size_t i = 0; i < unit.plane_count; i++) {
		if (rect->x % unit.blocks[i].width || rect->y % unit.blocks[i].height)
			return true;
	}
	return false;
}

static void try_crop(struct input *input, const struct gembuf_layout *layout)
{
	const struct planes whole = expect_sound(layout);
	struct gembuf_layout crop;
	struct gembuf_rect rect;

	rect.x = take_number(input);
	rect.y = take_number(input);
	rect.width = take_number(input);
	rect.height = take_number(input);

	const bool fits = rect.width > 0 && (wide)rect.x + rect.width <= layout->width &&
			  rect.height > 0 && (wide)rect.y + rect.height <= layout->height;
	const int result = gembuf_layout_crop(layout, &rect, &crop);

	if (result < 0) {
		expect_result(result, -EINVAL);
		expect(!fits || starts_inside_block(layout->format, &rect));
		return;
	}

	const struct planes part = expect_sound(&crop);

	expect(fits && crop.width == rect.width && crop.height == rect.height);
	for (size_t i = 0; i < part.plane_count; i++) {
		expect(crop.offsets[i] >= layout->offsets[i] &&
		       crop.pitches[i] == layout->pitches[i]);
		expect((crop.offsets[i] - layout->offsets[i]) % crop.pitches[i] +
			       part.row_bytes[i] <=
		       whole.row_bytes[i]);
		expect(plane_end(&crop, &part, i) <= plane_end(layout, &whole, i));
	}
}

static void try_compute(struct input input)
{
	const uint32_t format = take_format(&input);
	const uint32_t width = take_number(&input);
	const uint32_t height = take_number(&input);
	const uint32_t pitch_alignment = take_number(&input);
	const uint32_t plane_alignment = take_number(&input);
	struct gembuf_layout layout;
	struct planes shape = { 0 };
	const int result = gembuf_layout_compute(format, DRM_FORMAT_MOD_LINEAR, width, height,
						 pitch_alignment, plane_alignment, &layout);
	const int error = find_planes(format, width, height, &shape);
	wide size = 0;

	for (size_t i = 0; i < shape.plane_count; i++) {
		const wide pitch = round_up(shape.row_bytes[i],
					    pitch_alignment ? pitch_alignment : 256);

		expect(result < 0 || (layout.offsets[i] == size && layout.pitches[i] == pitch));
		size = round_up(size + pitch * shape.rows[i],
				plane_alignment ? plane_alignment : 4096);
	}
	expect_result(result, size > UINT32_MAX ? -EOVERFLOW : error);
	if (result == 0) {
		expect(layout.size == size);
		try_crop(&input, &layout);
	}
}

static void try_describe(struct input input)
{
	struct gembuf_layout given = { .format = take_format(&input) };
	struct gembuf_layout layout;
	struct planes shape = { 0 };

	given.width = take_number(&input);
	given.height = take_number(&input);
	given.plane_count = take_byte(&input) % (GEMBUF_MAX_PLANES + 1);
	for (size_t i = 0; i < given.plane_count; i++) {
		given.offsets[i] = take_number(&input);
		given.pitches[i] = take_number(&input);
	}

	const int result = gembuf_layout_describe(given.format, DRM_FORMAT_MOD_LINEAR, given.width,
						  given.height, given.plane_count, given.offsets,
						  given.pitches, &layout);
	const int error = find_planes(given.format, given.width, given.height, &shape);

	if (error) {
		expect_result(result, error);
	} else if (!is_sound(&given, &shape)) {
		expect(result == -EINVAL || result == -EOVERFLOW);
	} else {
		expect_ok(result);
		expect_bytes(layout.offsets, given.offsets, sizeof(given.offsets));
		expect_bytes(layout.pitches, given.pitches, sizeof(given.pitches));
		try_crop(&input, &layout);
	}
}

static void try_v4l2(struct input input)
{
	const uint32_t format = take_format(&input);
	const uint32_t width = take_number(&input);
	const uint32_t height = take_number(&input);
	const uint32_t bytesperline = take_number(&input);
	struct gembuf_layout layout;
	const int result = gembuf_layout_from_v4l2(format, width, height, bytesperline, &layout);

	if (result < 0) {
		expect(result == -EOPNOTSUPP || result == -EINVAL || result == -EOVERFLOW);
		return;
	}
	expect_eq(layout.pitches[0], bytesperline ? bytesperline : layout.row_bytes[0]);
	try_crop(&input, &layout);
}

/* ---- Sizes ---- */

enum group {
	GROUP_WHOLE = 1,
	GROUP_FRACTION = 2,
	GROUP_PREFIX = 4,
	GROUP_COUNT = 5,
};

static bool match_size(const char *text, regmatch_t groups[GROUP_COUNT])
{
	static const char grammar[] =
		"^[[:space:]]*([0-9]*)\\.?([0-9]*)[[:space:]]*(([kmgt])i?)?b?[[:space:]]*$";
	static regex_t pattern;

	if (pattern.re_nsub == 0)
		expect_eq(regcomp(&pattern, grammar, REG_EXTENDED | REG_ICASE), 0);
	return regexec(&pattern, text, GROUP_COUNT, groups, 0) == 0;
}

/* Doubles a decimal fraction in place, and returns the bit that leaves it. */
static unsigned int double_fraction(char *digits, regoff_t length)
{
	unsigned int carry = 0;

	while (length-- > 0) {
		const unsigned int sum = 2U * (unsigned int)(digits[length] - '0') + carry;

		digits[length] = (char)('0' + sum % 10);
		carry = sum / 10;
	}
	return carry;
}

/* Another method than the parser's. It spoils the text. */
static int read_size(char *text, uint64_t *out)
{
	static const char prefixes[] = "kmgt";
	regmatch_t groups[GROUP_COUNT];
	wide value = 0;
	ptrdiff_t bits = 0;

	if (!match_size(text, groups))
		return -EINVAL;

	const regmatch_t whole = groups[GROUP_WHOLE], fraction = groups[GROUP_FRACTION];
	const regoff_t fraction_length = fraction.rm_eo - fraction.rm_so;

	if (groups[GROUP_PREFIX].rm_so >= 0)
		bits = 10 *
		       (strchr(prefixes, tolower(text[groups[GROUP_PREFIX].rm_so])) - prefixes + 1);
	if (fraction_length > 0 ? bits == 0 : whole.rm_eo == whole.rm_so)
		return -EINVAL;

	for (regoff_t i = whole.rm_so; i < whole.rm_eo && value <= UINT64_MAX; i++)
		value = 10 * value + (unsigned int)(text[i] - '0');
	while (bits-- > 0)
		value = 2 * value + double_fraction(text + fraction.rm_so, fraction_length);
	if (value > UINT64_MAX)
		return -ERANGE;
	*out = (uint64_t)value;
	return 0;
}

static void try_size(struct input input)
{
	char *text = strndup((const char *)input.data, input.size);
	uint64_t size = 1, wanted = 1;

	expect(text);

	const int result = size_parse(text, &size);
	const int wanted_result = read_size(text, &wanted);

	expect_eq(result, wanted_result);
	expect(size == wanted);
	free(text);

	/* What the command prints it must read, to one decimal place. It reads no unit past T. */
	if (size < UINT64_C(1000) << 40) {
		const struct size_text printed = size_format(size);
		uint64_t again = 0;

		expect_eq(size_parse(printed.text, &again), 0);
		expect_at_most(again > size ? again - size : size - again, size / 19);
	}
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	const struct input input = { data, size };

	try_compute(input);
	try_describe(input);
	try_v4l2(input);
	try_size(input);
	return 0;
}
