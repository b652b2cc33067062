/* SPDX-License-Identifier: MIT */
/* Maps and their ranges, which is where the bytes are compared. */
#include "state.h"

#include <inttypes.h>
#include <string.h>

struct map {
	struct view *view;
	uint32_t mode;
	struct span asked;
	struct span span;
	struct wait wait;
	int result;
};

/* An omitted size reaches the last byte of all but private buffers. */
static bool is_mappable(const struct view *view, struct span span, uint64_t asked_size,
			uint64_t size)
{
	if (asked_size == GEMBUF_WHOLE_SIZE && !view->is_private)
		span.size -= span.size % 4;
	return span_is_legal(span, size, 8);
}

static int map_result(const struct map *map)
{
	const struct view *view = map->view;

	/* The two modes have the values of their usages. */
	if (!view->object || (map->mode != GEMBUF_MAP_READ && map->mode != GEMBUF_MAP_WRITE) ||
	    !(view->usage & map->mode) ||
	    !is_mappable(view, map->span, map->asked.size, view->place.size))
		return -EINVAL;
	return view->state == GEMBUF_UNMAPPED ? 0 : -EBUSY;
}

static bool draw_map(struct model *model, struct map *map, const char *call)
{
	map->mode = one_in(model, 32) ? draw(model, 5) : GEMBUF_MAP_READ + draw(model, 2);
	map->view = draw_view(model, map->mode);
	if (!map->view || (map->view->object && sibling_is_mapped(model, map->view)))
		return false;

	map->asked = draw_span(model, map->view->place.size, 8);
	map->span = resolve_span(map->asked, map->view->place.size);
	map->wait = wait_for(map->view->object, map->mode == GEMBUF_MAP_WRITE);
	map->result = map_result(map);
	trace(model, "%s %td: mode %u, %" PRIu64 " bytes at %" PRIu64 ", behind 0x%x", call,
	      view_index(model, map->view), map->mode, map->span.size, map->span.offset,
	      map->wait.must);
	return true;
}

static void begin_mapping(const struct map *map, enum gembuf_map_state state)
{
	map->view->state = state;
	map->view->mode = map->mode;
	map->view->mapping = map->span;
}

void step_map_async(struct model *model)
{
	struct map map;

	if (!draw_map(model, &map, "map_async"))
		return;

	struct request *request = prepare_request(model, map.view, map.wait);

	if (!request || !judge(model,
			       gembuf_buffer_map_async(map.view->buffer, map.mode, map.asked.offset,
						       map.asked.size, on_report, request),
			       map.result))
		return;
	request->in_use = request->is_map = true;
	map.view->map = request;
	model->queue_may |= map.wait.may;
	begin_mapping(&map, GEMBUF_MAP_PENDING);
}

static int ask_range(const struct view *view, uint32_t kind, struct span span, void **out)
{
	if (kind == 0)
		return gembuf_buffer_get_const_mapped_range(view->buffer, span.offset, span.size,
							    (const void **)out);
	if (kind == 1)
		return gembuf_buffer_get_mapped_range(view->buffer, span.offset, span.size, out);
	return gembuf_buffer_get_mapped_range_relative(view->buffer,
						       span.offset - view->mapping.offset,
						       span.size, out);
}

static int range_result(const struct view *view, struct span span, uint64_t asked_size,
			bool is_const)
{
	const struct span relative = { span.offset - view->mapping.offset, span.size };

	if (view->state != GEMBUF_MAPPED ||
	    !is_mappable(view, relative, asked_size, view->mapping.size))
		return -ERANGE;
	for (size_t i = 0; i < view->range_count; i++) {
		if (spans_overlap(span, view->ranges[i]) && !(is_const && view->range_is_const[i]))
			return -ERANGE;
	}
	return 0;
}

/* Compares a range and, unless it is const, changes it. */
static void use_range(struct model *model, struct view *view)
{
	const uint32_t kind = draw(model, 3);
	struct span asked = draw_span(model, view->mapping.size, 8);
	void *range = NULL;

	asked.offset += view->mapping.offset;

	const struct span span = resolve_span(asked, view->mapping.offset + view->mapping.size);

	trace(model, "range of %td: kind %u, %" PRIu64 " bytes at %" PRIu64,
	      view_index(model, view), kind, span.size, span.offset);
	if (!judge(model, ask_range(view, kind, asked, &range),
		   range_result(view, span, asked.size, kind == 0)))
		return;

	view->ranges[view->range_count] = span;
	view->range_is_const[view->range_count++] = kind == 0;
	compare(model, range, bytes_of(view) + span.offset, span.size);
	if (kind == 0)
		return;
	memcpy(range, fresh_data(model), (size_t)span.size);
	if (view->mode == GEMBUF_MAP_WRITE)
		memcpy(bytes_of(view) + span.offset, range, (size_t)span.size);
}

void step_map(struct model *model)
{
	struct map map;

	if (!draw_map(model, &map, "map"))
		return;

	const bool times_out = map.result == 0 && map.wait.must;

	if (map.result == 0 && !times_out)
		signal_fences(model, map.wait.may);
	if (!judge(model,
		   gembuf_buffer_map(map.view->buffer, map.mode, map.asked.offset, map.asked.size,
				     times_out ? 0 : PATIENCE),
		   times_out ? -ETIME : map.result))
		return;
	begin_mapping(&map, GEMBUF_MAPPED);
	use_range(model, map.view);
}

static struct view *draw_in_state(struct model *model, enum gembuf_map_state state)
{
	const uint32_t first = draw(model, VIEWS);

	for (size_t i = 0; i < VIEWS; i++) {
		struct view *view = &model->views[(first + i) % VIEWS];

		if (view->state == state)
			return view;
	}
	return NULL;
}

void step_await_map(struct model *model)
{
	struct view *view = draw_in_state(model, GEMBUF_MAP_PENDING);

	if (!view)
		return;
	trace(model, "await the map of %td", view_index(model, view));
	if (!await_request(model, view->map))
		return;
	view->state = GEMBUF_MAPPED;
	use_range(model, view);
}

void step_range(struct model *model)
{
	struct view *view = one_in(model, 8) ? draw_view(model, 0) :
					       draw_in_state(model, GEMBUF_MAPPED);

	if (!view || view->range_count == RANGES)
		return;
	/* A pending map that no fence holds up may have reported already. */
	if (view->state != GEMBUF_MAP_PENDING || view->map->must)
		use_range(model, view);
}

void end_mapping(struct model *model, struct view *view)
{
	if (view->state == GEMBUF_MAP_PENDING)
		cancel_request(model, view->map);
	/* Where the CPU cannot see the buffer, this is a write like any other. */
	if (view->state == GEMBUF_MAPPED && view->mode == GEMBUF_MAP_WRITE &&
	    !(view->usage & GEMBUF_USAGE_MAP_WRITE)) {
		view->object->may.before_read |= view->object->may.before_write;
		model->queue_may |= view->object->may.before_write;
	}
	view->state = GEMBUF_UNMAPPED;
	view->map = NULL;
	view->range_count = 0;
}

void unmap_view(struct model *model, struct view *view)
{
	if (view->state != GEMBUF_UNMAPPED)
		trace(model, "unmap %td", view_index(model, view));
	end_mapping(model, view);
	gembuf_buffer_unmap(view->buffer);
}

void step_unmap(struct model *model)
{
	struct view *view = draw_in_state(model, draw(model, 3));

	if (view)
		unmap_view(model, view);
}

static void compare_buffer(struct model *model, struct gembuf_buffer *buffer, const uint8_t *wanted,
			   uint64_t size)
{
	const void *range = NULL;

	if (!judge(model, gembuf_buffer_map(buffer, GEMBUF_MAP_READ, 0, size, PATIENCE), 0))
		return;
	if (judge(model, gembuf_buffer_get_const_mapped_range(buffer, 0, size, &range), 0))
		compare(model, range, wanted, size);
	gembuf_buffer_unmap(buffer);
}

void verify_view(struct model *model, struct view *view)
{
	const uint64_t size = view->place.size / 4 * 4;
	struct gembuf_buffer *copy = NULL;

	if (!view->object || sibling_is_mapped(model, view) ||
	    !(view->usage & (GEMBUF_USAGE_MAP_READ | GEMBUF_USAGE_COPY_SRC)))
		return;
	unmap_view(model, view);
	trace(model, "verify %td", view_index(model, view));
	signal_fences(model, wait_for(view->object, false).may);
	if (view->usage & GEMBUF_USAGE_MAP_READ) {
		compare_buffer(model, view->buffer, bytes_of(view), size);
		return;
	}

	if (judge(model, gembuf_buffer_create(model->device, size, USAGE_READBACK, 0, &copy), 0) &&
	    judge(model, gembuf_queue_copy_buffer(model->queue, view->buffer, 0, copy, 0, size), 0))
		compare_buffer(model, copy, bytes_of(view), size);
	gembuf_buffer_unref(copy);
}

void step_verify(struct model *model)
{
	struct view *view = draw_view(model, 0);

	if (view)
		verify_view(model, view);
}
