/* SPDX-License-Identifier: MIT */
/* Writes, copies and clears. */
#include "state.h"

#include <inttypes.h>
#include <string.h>

#define MAX_REGIONS 3

/* Most often one that is unmapped, or has just been. NULL if using it would be a race. */
static struct view *draw_operand(struct model *model, uint32_t usage)
{
	struct view *view = draw_view(model, usage);

	if (!view || (view->object && sibling_is_mapped(model, view)))
		return NULL;
	if (view->state == GEMBUF_MAPPED && !one_in(model, 4))
		unmap_view(model, view);
	return view;
}

static int operand_result(const struct view *view, uint32_t usage, bool span_fits)
{
	if (!view->object || !(view->usage & usage) || !span_fits)
		return -EINVAL;
	return view->state == GEMBUF_UNMAPPED ? 0 : -EBUSY;
}

static int span_result(const struct view *view, uint32_t usage, struct span span)
{
	return operand_result(view, usage, span_is_legal(span, view->place.size, 4));
}

static int first_error(int a, int b)
{
	return a == 0 || b == -EINVAL ? b : a;
}

/* An operation on no bytes depends on nothing, and nothing depends on it. */
static void order_bytes(struct model *model, const struct view *source, const struct view *target,
			uint64_t bytes)
{
	if (bytes > 0)
		order_operation(model, source ? source->object : NULL, target->object);
}

void step_write(struct model *model)
{
	struct view *view = draw_operand(model, GEMBUF_USAGE_COPY_DST);

	if (!view)
		return;

	struct span span = resolve_span(draw_span(model, view->place.size, 4), view->place.size);
	const uint8_t *data = fresh_data(model);

	span.size %= MAX_SIZE;
	trace(model, "write %td: %" PRIu64 " bytes at %" PRIu64, view_index(model, view), span.size,
	      span.offset);

	const int result = one_in(model, 4) ?
				   gembuf_queue_write_elements(model->queue, view->buffer,
							       span.offset, data, 1, MAX_SIZE, 0,
							       span.size) :
				   gembuf_queue_write_buffer(model->queue, view->buffer,
							     span.offset, data, (size_t)span.size);

	if (!judge(model, result,
		   span.size % 4 ? -ERANGE : span_result(view, GEMBUF_USAGE_COPY_DST, span)))
		return;
	memcpy(bytes_of(view) + span.offset, data, (size_t)span.size);
	order_bytes(model, NULL, view, span.size);
}

void step_clear(struct model *model)
{
	struct view *view = draw_operand(model, GEMBUF_USAGE_COPY_DST);

	if (!view)
		return;

	const struct span asked = draw_span(model, view->place.size, 4);
	const struct span span = resolve_span(asked, view->place.size);

	trace(model, "clear %td: %" PRIu64 " bytes at %" PRIu64, view_index(model, view), span.size,
	      span.offset);
	if (!judge(model,
		   gembuf_queue_clear_buffer(model->queue, view->buffer, asked.offset, asked.size),
		   span_result(view, GEMBUF_USAGE_COPY_DST, span)))
		return;
	memset(bytes_of(view) + span.offset, 0, (size_t)span.size);
	order_bytes(model, NULL, view, span.size);
}

static uint64_t smaller(uint64_t a, uint64_t b)
{
	return a < b ? a : b;
}

static int copy_result(const struct view *source, struct span from, const struct view *target,
		       struct span to)
{
	const int result = first_error(span_result(source, GEMBUF_USAGE_COPY_SRC, from),
				       span_result(target, GEMBUF_USAGE_COPY_DST, to));

	from.offset += source->place.offset;
	to.offset += target->place.offset;
	if (source == target ||
	    (source->object == target->object && from.size > 0 && spans_overlap(from, to)))
		return -EINVAL;
	return result;
}

void step_copy(struct model *model)
{
	struct view *source = draw_operand(model, GEMBUF_USAGE_COPY_SRC);
	struct view *target = draw_operand(model, GEMBUF_USAGE_COPY_DST);

	if (!source || !target)
		return;

	const uint64_t common = smaller(source->place.size, target->place.size);
	struct span asked = draw_span(model, common, 4);
	const uint64_t room = target->place.size - smaller(asked.size, target->place.size);

	if (asked.offset <= common && one_in(model, 2))
		asked.offset += (source->place.size - common) / 4 * 4;

	const struct span from = resolve_span(asked, source->place.size);
	const struct span to = { draw(model, (uint32_t)(room / 4 + 1)) * 4, from.size };

	trace(model, "copy %td to %td: %" PRIu64 " bytes from %" PRIu64 " to %" PRIu64,
	      view_index(model, source), view_index(model, target), from.size, from.offset,
	      to.offset);
	if (!judge(model,
		   gembuf_queue_copy_buffer(model->queue, source->buffer, asked.offset,
					    target->buffer, to.offset, asked.size),
		   copy_result(source, from, target, to)))
		return;
	memcpy(bytes_of(target) + to.offset, bytes_of(source) + from.offset, (size_t)from.size);
	order_bytes(model, source, target, from.size);
}

/* A pitch and an offset with which the rows stay inside size bytes. */
static void place_rows(struct model *model, const struct gembuf_region *region, uint64_t size,
		       uint64_t *offset, uint64_t *pitch)
{
	const uint64_t spare = size / region->rows - region->row_bytes;

	*pitch = region->row_bytes + draw(model, (uint32_t)smaller(spare, 40) + 1);
	*offset = draw(model,
		       (uint32_t)(size - (region->rows - 1) * *pitch - region->row_bytes + 1));
}

static struct gembuf_region draw_region(struct model *model, uint64_t source_size,
					uint64_t target_size)
{
	struct gembuf_region region = { .rows = 1 + draw(model, 12) };

	region.row_bytes = draw(model,
				(uint32_t)(smaller(source_size, target_size) / region.rows + 1));
	place_rows(model, &region, source_size, &region.source_offset, &region.source_pitch);
	place_rows(model, &region, target_size, &region.destination_offset,
		   &region.destination_pitch);
	return region;
}

static int call_regions(const struct model *model, const struct view *source,
			const struct view *target, const uint8_t *data,
			const struct gembuf_region *regions, size_t count)
{
	if (source)
		return gembuf_queue_copy_regions(model->queue, source->buffer, target->buffer,
						 regions, count);
	return gembuf_queue_write_regions(model->queue, target->buffer, data, MAX_SIZE, regions,
					  count);
}

void step_regions(struct model *model)
{
	struct view *source = one_in(model, 2) ? draw_operand(model, GEMBUF_USAGE_COPY_SRC) : NULL;
	struct view *target = draw_operand(model, GEMBUF_USAGE_COPY_DST);
	const size_t count = 1 + draw(model, MAX_REGIONS);
	const uint8_t *data = fresh_data(model);
	struct gembuf_region regions[MAX_REGIONS] = { 0 };
	uint64_t bytes = 0;

	if (!target || (source && source->object == target->object))
		return;
	for (size_t i = 0; i < count; i++) {
		regions[i] = draw_region(model, source ? source->place.size : MAX_SIZE,
					 target->place.size);
		bytes += regions[i].rows * regions[i].row_bytes;
	}

	const bool spoiled = regions[count - 1].row_bytes > 0 && one_in(model, 16);

	if (spoiled)
		regions[count - 1].destination_offset = target->place.size;
	trace(model, "%zu regions from %td to %td: %" PRIu64 " bytes", count,
	      source ? view_index(model, source) : -1, view_index(model, target), bytes);
	if (!judge(model, call_regions(model, source, target, data, regions, count),
		   first_error(source ? operand_result(source, GEMBUF_USAGE_COPY_SRC, true) : 0,
			       operand_result(target, GEMBUF_USAGE_COPY_DST, !spoiled))))
		return;
	apply_regions(bytes_of(target), source ? bytes_of(source) : data, regions, count);
	order_bytes(model, source, target, bytes);
}
