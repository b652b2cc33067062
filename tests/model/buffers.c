/* SPDX-License-Identifier: MIT */
/* Creating, sharing and destroying buffers. */
#include "state.h"

#include <inttypes.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <unistd.h>

/* The shares are a memfd, a dma-buf where there is vgem, and the latest export. */
enum {
	SHARE_MEMFD,
	SHARE_DMABUF,
	SHARE_EXPORT,
};

struct view *draw_view(struct model *model, uint32_t usage)
{
	const uint32_t lot = draw(model, VIEWS * 16);
	const bool any = lot >= VIEWS * 15;

	for (size_t i = 0; i < VIEWS; i++) {
		struct view *view = &model->views[(lot + i) % VIEWS];

		if (any ? view->buffer != NULL : view->object && (view->usage & usage) == usage)
			return view;
	}
	return NULL;
}

ptrdiff_t view_index(const struct model *model, const struct view *view)
{
	return view - model->views;
}

uint8_t *bytes_of(const struct view *view)
{
	return view->object->bytes + view->place.offset;
}

static size_t count_siblings(const struct model *model, const struct view *view, bool only_mapped)
{
	size_t count = 0;

	for (const struct view *other = model->views; other < model->views + VIEWS; other++) {
		if (other != view && other->object == view->object)
			count += !only_mapped || other->state != GEMBUF_UNMAPPED;
	}
	return count;
}

bool sibling_is_mapped(const struct model *model, const struct view *view)
{
	return count_siblings(model, view, true) > 0;
}

static struct object *create_object(const struct model *model, size_t size)
{
	struct object *object = allocate(model, sizeof(*object));

	object->references = 1;
	object->bytes = allocate(model, size);
	object->size = size;
	object->fd = -1;
	return object;
}

void release_object(const struct model *model, struct object *object)
{
	if (!object || --object->references > 0)
		return;
	own_calls(model, true);
	if (object->foreign_map)
		munmap(object->foreign_map, object->size);
	if (object->fd >= 0)
		expect_eq(close(object->fd), 0);
	own_calls(model, false);
	free(object->bytes);
	free(object);
}

void end_view(struct model *model, struct view *view)
{
	if (!view->object)
		return;

	const bool is_last = count_siblings(model, view, false) == 0;

	lose_accesses(model, view);
	/* The library forgets an explicit fence with the last buffer that it holds up. */
	if (is_last)
		dismiss_parties(model, view->object);
	end_mapping(model, view);
	for (size_t i = 0; i < REQUESTS; i++) {
		if (model->requests[i].in_use && model->requests[i].view == view)
			cancel_request(model, &model->requests[i]);
	}
	if (is_last)
		order_destruction(model, view->object);
	release_object(model, view->object);
	view->object = NULL;
}

void release_view(struct model *model, struct view *view)
{
	if (!view->buffer)
		return;
	trace(model, "unref %td", view_index(model, view));
	end_view(model, view);
	gembuf_buffer_unref(view->buffer);
	*view = (struct view){ 0 };
}

/* An empty one if there is any. */
static struct view *free_view(struct model *model)
{
	struct view *view = &model->views[draw(model, VIEWS)];

	for (size_t i = 0; i < VIEWS; i++) {
		if (!model->views[i].object)
			view = &model->views[i];
	}
	release_view(model, view);
	return view;
}

static size_t draw_size(struct model *model)
{
	static const uint32_t limits[] = { 16, 256, 256, 256, 1024, 8192, 8192, MAX_SIZE };
	const size_t size = draw(model, limits[draw(model, ARRAY_SIZE(limits))]);

	return one_in(model, 16) ? size : size / 4 * 4;
}

static int creation_result(size_t size, uint32_t usage, uint32_t flags)
{
	if (flags & GEMBUF_BUFFER_MAPPED_AT_CREATION && size % 4 != 0)
		return -ERANGE;
	if (usage == 0 || usage >= 2 * GEMBUF_USAGE_QUERY_RESOLVE)
		return -EINVAL;
	if (flags & GEMBUF_BUFFER_SHARED)
		return 0;
	if (usage & GEMBUF_USAGE_MAP_READ && (usage | USAGE_READBACK) != USAGE_READBACK)
		return -EINVAL;
	if (usage & GEMBUF_USAGE_MAP_WRITE && (usage | USAGE_UPLOAD) != USAGE_UPLOAD)
		return -EINVAL;
	return flags & GEMBUF_BUFFER_EXPLICIT_SYNC ? -EINVAL : 0;
}

void step_create(struct model *model)
{
	static const struct {
		uint32_t usage, flags;
	} kinds[] = {
		{ USAGE_READBACK, 0 },
		{ USAGE_COPY, 0 },
		{ USAGE_UPLOAD, 0 },
		{ USAGE_ALL, GEMBUF_BUFFER_SHARED },
		{ USAGE_READBACK, 0 },
		{ USAGE_COPY | GEMBUF_USAGE_VERTEX, 0 },
		{ USAGE_COPY, GEMBUF_BUFFER_SHARED },
		{ USAGE_ALL, GEMBUF_BUFFER_SHARED | GEMBUF_BUFFER_EXPLICIT_SYNC },
	};
	struct view *view = free_view(model);
	const size_t size = draw_size(model), kind = draw(model, ARRAY_SIZE(kinds));
	const uint32_t usage = one_in(model, 16) ? draw(model, 0x480) : kinds[kind].usage;
	const bool mapped = one_in(model, 4);
	const uint32_t flags = kinds[kind].flags | (mapped ? GEMBUF_BUFFER_MAPPED_AT_CREATION : 0);

	trace(model, "create %td: %zu bytes, usage 0x%x, flags 0x%x", view_index(model, view), size,
	      usage, flags);
	if (!judge(model, gembuf_buffer_create(model->device, size, usage, flags, &view->buffer),
		   creation_result(size, usage, flags)))
		return;

	view->object = create_object(model, size);
	view->place = view->mapping = (struct span){ 0, size };
	view->usage = usage;
	view->exportable = flags & GEMBUF_BUFFER_SHARED;
	view->is_private = !view->exportable;
	view->state = mapped ? GEMBUF_MAPPED : GEMBUF_UNMAPPED;
	view->mode = GEMBUF_MAP_WRITE;
}

void step_destroy(struct model *model)
{
	struct view *view = draw_view(model, 0);

	if (!view)
		return;
	trace(model, "destroy %td", view_index(model, view));
	end_view(model, view);
	gembuf_buffer_destroy(view->buffer);
}

void step_export(struct model *model)
{
	struct view *view = draw_view(model, USAGE_ALL);
	int fd = -1;

	/* Whether an import covers its whole object depends on the allocator's rounding. */
	if (!view || (view->object && view->object->fd >= 0))
		return;
	trace(model, "export %td", view_index(model, view));
	if (!judge(model, gembuf_buffer_export(view->buffer, &fd),
		   view->object && view->exportable ? 0 : -EINVAL) ||
	    !view->object)
		return;

	view->object->fd = fd;
	/* Memory without a map usage may be out of the CPU's reach. */
	if (view->usage != USAGE_ALL)
		return;
	release_object(model, model->shares[SHARE_EXPORT]);
	model->shares[SHARE_EXPORT] = view->object;
	view->object->references++;
}

static struct object *create_foreign_object(const struct model *model, size_t size, bool dmabuf)
{
	struct object *object = create_object(model, size);

	own_calls(model, true);
	object->fd = dmabuf ? open_dmabuf(size) : open_memfd(size);
	object->foreign_map = mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_SHARED, object->fd, 0);
	own_calls(model, false);
	expect(object->foreign_map != MAP_FAILED);
	object->takes_implicit_fences = dmabuf;
	return object;
}

bool import_share(struct model *model, struct view *view, struct object *object, struct span place)
{
	trace(model, "import %td: fd %d, %" PRIu64 " bytes at %" PRIu64, view_index(model, view),
	      object->fd, place.size, place.offset);
	if (!judge(model,
		   gembuf_buffer_import(model->device, object->fd, place.offset, place.size,
					USAGE_ALL, 0, &view->buffer),
		   0))
		return false;

	view->object = object;
	view->place = place;
	view->usage = USAGE_ALL;
	view->is_private = false;
	object->references++;
	model->totals.imports++;
	return true;
}

void step_import(struct model *model)
{
	const size_t index = draw(model, SHARES);
	struct view *view = free_view(model);

	if (!model->shares[index] && index != SHARE_EXPORT)
		model->shares[index] = create_foreign_object(model, draw_size(model) | 4,
							     index == SHARE_DMABUF && have_vgem());

	struct object *object = model->shares[index];

	if (!object)
		return;

	struct span place = draw_span(model, object->size, one_in(model, 16) ? 32 : 64);

	place = resolve_span(place, object->size);
	/* The descriptor may be longer than the object, so leaving it need not be refused. */
	if (place.offset <= object->size && place.size <= object->size - place.offset)
		import_share(model, view, object, place);
}
