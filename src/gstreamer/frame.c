/* SPDX-License-Identifier: MIT */
#include "gstreamer/frame.h"

#include "gstreamer/memory.h"

/* A gembuf_frame, and what must be held while it is in use. */
typedef struct {
	struct gembuf_frame frame; /* with a reference to each plane's buffer */
	GstGembufSide side;
	GstVideoMeta *meta; /* or NULL */
	GstMapInfo maps[GEMBUF_MAX_PLANES];
	gboolean mapped_by_meta[GEMBUF_MAX_PLANES];
} View;

typedef struct {
	struct gembuf_device *device;
	struct gembuf_layout tight;
	GstGembufDebt wraps; /* paid when the library lets go of the mappings */
	char *cause;
} Copy;

/* Where a plane lies among a buffer's memories. */
typedef struct {
	guint first;
	guint count;
	gsize top_row; /* from the start of the first */
} Place;

gboolean gst_gembuf_has_default_layout(GstBuffer *buffer, const GstVideoInfo *info)
{
	const GstVideoMeta *meta = gst_buffer_get_video_meta(buffer);

	for (guint i = 0; meta && i < GST_VIDEO_INFO_N_PLANES(info); i++) {
		if (meta->offset[i] != info->offset[i] || meta->stride[i] != info->stride[i])
			return FALSE;
	}
	return gst_buffer_get_size(buffer) >= info->size;
}

static G_GNUC_PRINTF(2, 3) gboolean fail(Copy *copy, const char *format, ...)
{
	va_list arguments;

	va_start(arguments, format);
	if (!copy->cause)
		copy->cause = g_strdup_vprintf(format, arguments);
	va_end(arguments);
	return FALSE;
}

static gboolean succeeds(Copy *copy, int result)
{
	return result >= 0 || fail(copy, "%s", gembuf_last_error());
}

static gboolean find_plane(Copy *copy, View *view, guint plane, Place *out)
{
	const GstVideoInfo *info = &view->side.format->info;
	const gsize offset = view->meta ? view->meta->offset[plane] : info->offset[plane];
	const gint64 pitch = view->meta ? view->meta->stride[plane] : info->stride[plane];
	const gsize size = gst_buffer_get_size(view->side.buffer);
	guint64 before = 0; /* the rows of a bottom-up plane lie before its top row */
	guint64 span = 1; /* only the driver knows how far a tiled plane reaches */
	gsize skip;

	if (gst_gembuf_format_is_linear(view->side.format)) {
		const guint64 steps = (guint64)ABS(pitch) * (copy->tight.rows[plane] - 1);

		before = pitch < 0 ? steps : 0;
		span = steps + copy->tight.row_bytes[plane];
	}
	if (offset > size || before > offset || span > size - (offset - before) ||
	    !gst_buffer_find_memory(view->side.buffer, (gsize)(offset - before), (gsize)span,
				    &out->first, &out->count, &skip))
		return fail(copy,
			    "plane %u, at offset %zu with stride %" G_GINT64_FORMAT
			    ", leaves its buffer of %zu bytes",
			    plane, offset, pitch, size);

	out->top_row = skip + (gsize)before;
	view->frame.planes[plane].pitch = pitch;
	return TRUE;
}

static gboolean map_plane(Copy *copy, View *view, guint index, const Place *place,
			  GstMapFlags flags)
{
	struct gembuf_plane *plane = &view->frame.planes[index];
	GstMapInfo map;
	gpointer top_row;
	gint stride;

	/* The meta may have a mapping of its own, but that sees only one memory. */
	view->mapped_by_meta[index] = view->meta && place->count == 1;
	if (view->mapped_by_meta[index]) {
		if (!gst_video_meta_map(view->meta, index, &map, &top_row, &stride, flags))
			return fail(copy, "plane %u cannot be mapped", index);
		plane->offset = (uint64_t)((guint8 *)top_row - map.data);
		plane->pitch = stride;
	} else {
		if (!gst_buffer_map_range(view->side.buffer, place->first, (gint)place->count, &map,
					  flags))
			return fail(copy, "plane %u cannot be mapped", index);
		plane->offset = place->top_row;
	}
	view->maps[index] = map;
	plane->data = map.data;
	return TRUE;
}

/* The library writes only to buffers. Planes in one mapping share one. */
static gboolean wrap_plane(Copy *copy, View *view, guint index)
{
	struct gembuf_plane *planes = view->frame.planes;
	const GstMapInfo *map = &view->maps[index];
	int result;

	planes[index].data = NULL;
	if (index > 0 && view->maps[index - 1].data == map->data &&
	    view->maps[index - 1].size == map->size) {
		planes[index].buffer = gembuf_buffer_ref(planes[index - 1].buffer);
		return TRUE;
	}
	result = gembuf_buffer_wrap(copy->device, map->data, map->size, GEMBUF_USAGE_COPY_DST,
				    gst_gembuf_debt_pay, &copy->wraps, &planes[index].buffer);
	return succeeds(copy, gst_gembuf_debt_add(&copy->wraps, result));
}

static gboolean open_plane(Copy *copy, View *view, guint index, GstMapFlags flags)
{
	const uint32_t usage = flags & GST_MAP_WRITE ? GEMBUF_USAGE_COPY_DST :
						       GEMBUF_USAGE_COPY_SRC;
	struct gembuf_plane *plane = &view->frame.planes[index];
	GstMemory *memory;
	Place place = { 0 };

	if (!find_plane(copy, view, index, &place))
		return FALSE;

	memory = gst_buffer_peek_memory(view->side.buffer, place.first);
	if (place.count == 1)
		plane->buffer = gst_gembuf_memory_get_buffer(memory, copy->device);
	if (gembuf_buffer_get_usage(plane->buffer) & usage) {
		plane->offset = memory->offset + place.top_row;
		return TRUE;
	}
	g_clear_pointer(&plane->buffer, gembuf_buffer_unref);

	if (!gst_gembuf_format_is_linear(view->side.format))
		return fail(copy, "plane %u is tiled, and in no dma-buf that can be imported",
			    index);
	return map_plane(copy, view, index, &place, flags) &&
	       (!(flags & GST_MAP_WRITE) || wrap_plane(copy, view, index));
}

static gboolean open_view(Copy *copy, View *view, GstMapFlags flags)
{
	const GstGembufFormat *format = view->side.format;
	guint planes = copy->tight.plane_count;

	view->meta = gst_buffer_get_video_meta(view->side.buffer);
	if (view->meta && view->meta->n_planes < planes)
		return fail(copy, "the format has %u planes, and the video meta %u", planes,
			    view->meta->n_planes);
	/* A tiling may bring planes of its own. */
	if (view->meta && !gst_gembuf_format_is_linear(format))
		planes = MIN(view->meta->n_planes, GEMBUF_MAX_PLANES);

	view->frame = (struct gembuf_frame){
		.format = format->fourcc,
		.width = copy->tight.width,
		.height = copy->tight.height,
		.plane_count = planes,
		.modifier = format->modifier,
	};
	for (guint i = 0; i < planes; i++) {
		if (!open_plane(copy, view, i, flags))
			return FALSE;
	}
	return TRUE;
}

static void drop_buffers(View *view)
{
	for (guint i = 0; i < GEMBUF_MAX_PLANES; i++)
		g_clear_pointer(&view->frame.planes[i].buffer, gembuf_buffer_unref);
}

static void unmap_view(View *view)
{
	for (guint i = 0; i < GEMBUF_MAX_PLANES; i++) {
		if (!view->maps[i].data)
			continue;
		if (view->mapped_by_meta[i])
			gst_video_meta_unmap(view->meta, i, &view->maps[i]);
		else
			gst_buffer_unmap(view->side.buffer, &view->maps[i]);
	}
}

/* Gives up a copy that may be parked behind a fence, and with it the result's storage. */
static void abandon_result(View *result)
{
	for (guint i = 0; i < result->frame.plane_count; i++)
		gembuf_buffer_abandon(result->frame.planes[i].buffer);
	/* So that its pool does not hand it out again. */
	GST_BUFFER_FLAG_SET(result->side.buffer, GST_BUFFER_FLAG_TAG_MEMORY);
}

static GstFlowReturn await_result(Copy *copy, View *result)
{
	GstGembufDebt idle = { .waiter = copy->wraps.waiter };
	GstFlowReturn flow = GST_FLOW_OK;

	/* The blit is one operation, so any of its buffers tells when it is done. */
	if (!succeeds(copy,
		      gst_gembuf_debt_add(&idle,
					  gembuf_buffer_on_idle(result->frame.planes[0].buffer,
								gst_gembuf_debt_pay, &idle))))
		flow = GST_FLOW_ERROR;
	else if (!gst_gembuf_debt_collect(&idle, copy->device, TRUE))
		flow = GST_FLOW_FLUSHING;

	if (flow != GST_FLOW_OK) {
		abandon_result(result);
		gst_gembuf_debt_collect(&idle, copy->device, FALSE);
	} else if (idle.failure) {
		fail(copy, "%s", idle.failure);
		flow = GST_FLOW_ERROR;
	}
	g_free(idle.failure);
	return flow;
}

GstFlowReturn gst_gembuf_copy_frame(struct gembuf_device *device, GstGembufWaiter *waiter,
				    GstGembufSide from, GstGembufSide to, char **out_cause)
{
	Copy copy = { .device = device, .wraps.waiter = waiter };
	View source = { .side = from };
	View result = { .side = to };
	GstFlowReturn flow = GST_FLOW_ERROR;

	if (succeeds(&copy, gst_gembuf_format_measure(from.format, &copy.tight)) &&
	    open_view(&copy, &source, GST_MAP_READ) && open_view(&copy, &result, GST_MAP_WRITE) &&
	    succeeds(&copy, gembuf_queue_blit(gembuf_device_get_queue(device), &source.frame,
					      &result.frame, 0, 0, NULL, 0)))
		flow = await_result(&copy, &result);

	drop_buffers(&source);
	drop_buffers(&result);
	gst_gembuf_debt_collect(&copy.wraps, device, FALSE);
	g_free(copy.wraps.failure);
	unmap_view(&source);
	unmap_view(&result);

	*out_cause = copy.cause;
	return flow;
}
