/* SPDX-License-Identifier: MIT */
/* Reading the program, and judging results. */
#include "state.h"

#include <inttypes.h>
#include <pthread.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>

#define DATA_STARTS 4093

static uint8_t data[MAX_SIZE + DATA_STARTS];

uint32_t draw(struct model *model, uint32_t limit)
{
	uint32_t value = 0;

	for (uint32_t rest = limit - 1; rest > 0 && model->program_left > 0; rest >>= 8) {
		value = value << 8 | *model->program++;
		model->program_left--;
	}
	return value % limit;
}

bool one_in(struct model *model, uint32_t chances)
{
	return draw(model, chances) == chances - 1;
}

static uint64_t spoil(struct model *model, uint64_t value, uint64_t size)
{
	const uint64_t choices[] = {
		value + 1,	  value + 2,	  value + 4,
		size / 8 * 8 + 8, UINT64_MAX - 7, value + (UINT64_C(1) << 32)
	};

	return choices[draw(model, ARRAY_SIZE(choices))];
}

struct span draw_span(struct model *model, uint64_t size, uint32_t offset_alignment)
{
	const uint32_t kind = draw(model, 32);
	struct span span = { 0, size / 4 * 4 };

	if (kind < 8)
		return span;

	span.offset = draw(model, (uint32_t)(size / offset_alignment + 1)) * offset_alignment;
	span.size = draw(model, (uint32_t)((size - span.offset) / 4 + 1)) * 4;
	if (kind < 12)
		span.size = GEMBUF_WHOLE_SIZE;
	else if (kind < 18)
		span.size %= 64;
	else if (kind == 30)
		span.offset = spoil(model, span.offset, size);
	else if (kind == 31)
		span.size = spoil(model, span.size, size);
	return span;
}

struct span resolve_span(struct span span, uint64_t size)
{
	if (span.size == GEMBUF_WHOLE_SIZE)
		span.size = span.offset < size ? size - span.offset : 0;
	return span;
}

bool span_is_legal(struct span span, uint64_t size, uint32_t offset_alignment)
{
	return span.offset % offset_alignment == 0 && span.size % 4 == 0 && span.offset <= size &&
	       span.size <= size - span.offset;
}

bool spans_overlap(struct span a, struct span b)
{
	return a.offset < b.offset + b.size && b.offset < a.offset + a.size;
}

static void fill_data(void)
{
	fill_pattern(data, sizeof(data), 1);
}

const uint8_t *fresh_data(struct model *model)
{
	static pthread_once_t once = PTHREAD_ONCE_INIT;

	pthread_once(&once, fill_data);
	model->data_cursor = (model->data_cursor + 61) % DATA_STARTS;
	return data + model->data_cursor;
}

void trace(const struct model *model, const char *format, ...)
{
	char line[200];
	va_list arguments;

	if (!model->traces)
		return;
	va_start(arguments, format);
	vsnprintf(line, sizeof(line), format, arguments);
	va_end(arguments);
	printf("%" PRIu64 ": %s\n", model->step, line);
}

bool judge_at(const char *file, int line, struct model *model, const char *text, int result,
	      int wanted)
{
	const struct model_options *options = &model->options;

	if (result < 0)
		trace(model, "  gave %d", result);
	if (result == wanted) {
		if (result == 0)
			model->totals.accepted++;
		else
			model->totals.refused++;
		return result == 0;
	}

	if (result >= 0 || !options->excuse || !options->excuse(result, options->user_data))
		expect_result_at(file, line, text, result, wanted);
	model->totals.excused++;
	model->totals.lost |= result == -ENODEV;
	return false;
}

void compare(struct model *model, const void *actual, const uint8_t *wanted, uint64_t size)
{
	expect_bytes(actual, wanted, (size_t)size);
	model->totals.bytes_compared += size;
}

void own_calls(const struct model *model, bool entering)
{
	if (model->options.on_own_calls)
		model->options.on_own_calls(entering, model->options.user_data);
}

void *allocate(const struct model *model, size_t size)
{
	own_calls(model, true);

	void *block = calloc(1, size ? size : 1);

	own_calls(model, false);
	expect(block);
	return block;
}
