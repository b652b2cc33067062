/* SPDX-License-Identifier: MIT */
#include "gstreamer/element.h"

#include <errno.h>

#include "gstreamer/context.h"
#include "gstreamer/frame.h"
#include "gstreamer/memory.h"

enum {
	PROP_NODE = 1,
	PROP_ALLOCATOR,
	PROP_STATS,
};

G_DEFINE_ABSTRACT_TYPE(GstGembufElement, gst_gembuf_element, GST_TYPE_BASE_TRANSFORM)

#define PARENT_TRANSFORM GST_BASE_TRANSFORM_CLASS(gst_gembuf_element_parent_class)

static const GstGembufElementClass *class_of(GstGembufElement *self)
{
	return G_TYPE_INSTANCE_GET_CLASS(self, gst_gembuf_element_get_type(),
					 GstGembufElementClass);
}

/* For other threads than the streaming one. NULL before READY. */
static GstContext *ref_context(GstGembufElement *self)
{
	GstContext *context;

	GST_OBJECT_LOCK(self);
	context = self->context ? gst_context_ref(self->context) : NULL;
	GST_OBJECT_UNLOCK(self);
	return context;
}

/* ---- Properties */

static void set_property(GObject *object, guint id, const GValue *value, GParamSpec *spec)
{
	GstGembufElement *self = GST_GEMBUF_ELEMENT(object);
	char **field = id == PROP_NODE ? &self->node : &self->allocator;
	const char *text;

	if (id != PROP_NODE && id != PROP_ALLOCATOR) {
		G_OBJECT_WARN_INVALID_PROPERTY_ID(object, id, spec);
		return;
	}
	text = g_value_get_string(value);
	GST_OBJECT_LOCK(self);
	g_free(*field);
	*field = text && *text ? g_strdup(text) : NULL;
	GST_OBJECT_UNLOCK(self);
}

static GstStructure *new_stats(const GstGembufElement *self)
{
	return gst_structure_new("application/x-gembuf-stats", "frames-passed", G_TYPE_UINT64,
				 self->frames_passed, "frames-copied", G_TYPE_UINT64,
				 self->frames_copied, "bytes-copied", G_TYPE_UINT64,
				 self->bytes_copied, NULL);
}

static void get_property(GObject *object, guint id, GValue *value, GParamSpec *spec)
{
	GstGembufElement *self = GST_GEMBUF_ELEMENT(object);

	GST_OBJECT_LOCK(self);
	switch (id) {
	case PROP_NODE:
		g_value_set_string(value, self->node);
		break;
	case PROP_ALLOCATOR:
		g_value_set_string(value, self->allocator);
		break;
	case PROP_STATS:
		g_value_take_boxed(value, new_stats(self));
		break;
	default:
		G_OBJECT_WARN_INVALID_PROPERTY_ID(object, id, spec);
	}
	GST_OBJECT_UNLOCK(self);
}

/* ---- States */

static void replace_context(GstGembufElement *self, GstContext *context)
{
	GstContext *old;

	GST_OBJECT_LOCK(self);
	old = self->context;
	self->context = context;
	self->device = context ? gst_gembuf_context_get_device(context) : NULL;
	GST_OBJECT_UNLOCK(self);
	g_clear_pointer(&old, gst_context_unref);
}

static gboolean open_element(GstGembufElement *self)
{
	g_autofree char *node = NULL;
	g_autofree char *allocator = NULL;

	if (!gst_gembuf_waiter_open(&self->waiter)) {
		GST_ELEMENT_ERROR(self, RESOURCE, OPEN_READ_WRITE, (NULL), GST_ERROR_SYSTEM);
		return FALSE;
	}
	g_object_get(self, "node", &node, "allocator", &allocator, NULL);
	replace_context(self, gst_gembuf_context_find(GST_ELEMENT(self), node, allocator));
	if (!self->device)
		return FALSE;

	GST_INFO_OBJECT(self, "device %p allocates with %s and copies with %s",
			(void *)self->device, gembuf_device_get_allocator_name(self->device),
			gembuf_device_get_engine_name(self->device));
	return TRUE;
}

static GstStateChangeReturn change_state(GstElement *element, GstStateChange transition)
{
	GstGembufElement *self = GST_GEMBUF_ELEMENT(element);
	GstStateChangeReturn result;

	if (transition == GST_STATE_CHANGE_NULL_TO_READY && !open_element(self))
		return GST_STATE_CHANGE_FAILURE;
	/* The parent waits for the streaming thread, which may be waiting for a fence. */
	if (transition == GST_STATE_CHANGE_PAUSED_TO_READY)
		gst_gembuf_waiter_set_flushing(&self->waiter, TRUE);

	result = GST_ELEMENT_CLASS(PARENT_TRANSFORM)->change_state(element, transition);

	if (transition == GST_STATE_CHANGE_READY_TO_NULL)
		replace_context(self, NULL);
	return result;
}

static gboolean start(GstBaseTransform *transform)
{
	GstGembufElement *self = GST_GEMBUF_ELEMENT(transform);

	gst_gembuf_waiter_set_flushing(&self->waiter, FALSE);
	GST_OBJECT_LOCK(self);
	self->frames_passed = 0;
	self->frames_copied = 0;
	self->bytes_copied = 0;
	GST_OBJECT_UNLOCK(self);
	return TRUE;
}

static gboolean stop(GstBaseTransform *transform)
{
	g_autoptr(GstStructure) stats = new_stats(GST_GEMBUF_ELEMENT(transform));

	GST_INFO_OBJECT(transform, "%" GST_PTR_FORMAT, (void *)stats);
	return TRUE;
}

static gboolean sink_event(GstBaseTransform *transform, GstEvent *event)
{
	GstGembufWaiter *waiter = &GST_GEMBUF_ELEMENT(transform)->waiter;

	if (GST_EVENT_TYPE(event) == GST_EVENT_FLUSH_START)
		gst_gembuf_waiter_set_flushing(waiter, TRUE);
	if (GST_EVENT_TYPE(event) == GST_EVENT_FLUSH_STOP)
		gst_gembuf_waiter_set_flushing(waiter, FALSE);
	return PARENT_TRANSFORM->sink_event(transform, event);
}

/* ---- Negotiation */

static gboolean answer_query(GstBaseTransform *transform, GstPadDirection direction,
			     GstQuery *query)
{
	if (GST_QUERY_TYPE(query) == GST_QUERY_CONTEXT) {
		g_autoptr(GstContext) context = ref_context(GST_GEMBUF_ELEMENT(transform));

		if (gst_gembuf_context_answer(context, query))
			return TRUE;
	}
	return PARENT_TRANSFORM->query(transform, direction, query);
}

static GstCaps *transform_caps(GstBaseTransform *transform, GstPadDirection side, GstCaps *caps,
			       GstCaps *filter)
{
	GstGembufElement *self = GST_GEMBUF_ELEMENT(transform);
	g_autoptr(GstContext) context = ref_context(self);
	g_autoptr(GstCaps) ours = gst_pad_get_pad_template_caps(
		side == GST_PAD_SINK ? transform->sinkpad : transform->srcpad);
	g_autoptr(GstCaps) known = gst_caps_intersect_full(caps, ours, GST_CAPS_INTERSECT_FIRST);
	g_autoptr(GstCaps) other =
		class_of(self)->cross_caps(known, side,
					   context ? gst_gembuf_context_get_device(context) : NULL);

	if (filter)
		return gst_caps_intersect_full(filter, other, GST_CAPS_INTERSECT_FIRST);
	return g_steal_pointer(&other);
}

static gboolean set_caps(GstBaseTransform *transform, GstCaps *in, GstCaps *out)
{
	GstGembufElement *self = GST_GEMBUF_ELEMENT(transform);

	GST_DEBUG_OBJECT(self, "from %" GST_PTR_FORMAT " to %" GST_PTR_FORMAT, (void *)in,
			 (void *)out);
	return gst_gembuf_format_from_caps(&self->in, in) &&
	       gst_gembuf_format_from_caps(&self->out, out);
}

GType gst_gembuf_default_layout_api_get_type(void)
{
	static const gchar *tags[] = { GST_META_TAG_MEMORY_STR, NULL };
	static gsize type;

	if (g_once_init_enter(&type))
		g_once_init_leave(&type,
				  gst_meta_api_type_register("GstGembufDefaultLayoutAPI", tags));
	return type;
}

void gst_gembuf_element_read_allocation(GstGembufElement *self, GstQuery *query)
{
	self->any_layout = self->out.dmabuf ||
			   gst_query_find_allocation_meta(query, GST_VIDEO_META_API_TYPE, NULL);
}

/* A copy has the size that the caps give, so upstream must not leave the cropping to downstream. */
static gboolean filter_meta(G_GNUC_UNUSED GstBaseTransform *transform,
			    G_GNUC_UNUSED GstQuery *query, GType api,
			    G_GNUC_UNUSED const GstStructure *params)
{
	return api != GST_VIDEO_CROP_META_API_TYPE;
}

static gboolean propose_allocation(GstBaseTransform *transform, GstQuery *decided, GstQuery *query)
{
	if (decided)
		PARENT_TRANSFORM->propose_allocation(transform, decided, query);
	gst_query_add_allocation_meta(query, GST_VIDEO_META_API_TYPE, NULL);
	return TRUE;
}

/* ---- Frames */

static gboolean can_pass_frame(GstGembufElement *self, GstBuffer *buffer)
{
	const guint memories = gst_buffer_n_memory(buffer);

	if (memories == 0 || self->in.modifier != self->out.modifier)
		return FALSE;
	if (!self->any_layout && !gst_gembuf_has_default_layout(buffer, &self->out.info))
		return FALSE;
	for (guint i = 0; i < memories; i++) {
		if (!class_of(self)->can_pass(self, gst_buffer_peek_memory(buffer, i)))
			return FALSE;
	}
	return TRUE;
}

static gboolean await_fences(GstGembufElement *self, GstBuffer *buffer)
{
	for (guint i = 0; i < gst_buffer_n_memory(buffer); i++) {
		GstMemory *memory = gst_buffer_peek_memory(buffer, i);

		if (gst_is_dmabuf_memory(memory) &&
		    !gst_gembuf_waiter_await_writers(&self->waiter,
						     gst_dmabuf_memory_get_fd(memory)))
			return FALSE;
	}
	return TRUE;
}

/*
 * Dma-buf caps need a video meta, and mappable ones need it to name the pixels' format where it
 * said DMA_DRM. The buffer belongs to upstream's pool, so the change goes on a second one.
 */
static GstBuffer *label_frame(GstGembufElement *self, GstBuffer *frame)
{
	GstVideoInfo *info = &self->out.info;
	GstVideoMeta *meta = gst_buffer_get_video_meta(frame);
	GstBuffer *labelled;

	if (!gst_gembuf_format_is_linear(&self->out))
		return frame;
	if (self->out.dmabuf ? meta != NULL : !meta || meta->format == GST_VIDEO_INFO_FORMAT(info))
		return frame;

	labelled = gst_buffer_copy(frame);
	gst_buffer_add_parent_buffer_meta(labelled, frame);
	if (meta)
		gst_buffer_get_video_meta(labelled)->format = GST_VIDEO_INFO_FORMAT(info);
	else
		gst_buffer_add_video_meta_full(labelled, GST_VIDEO_FRAME_FLAG_NONE,
					       GST_VIDEO_INFO_FORMAT(info), (guint)info->width,
					       (guint)info->height, GST_VIDEO_INFO_N_PLANES(info),
					       info->offset, info->stride);
	return labelled;
}

static GstFlowReturn prepare_output_buffer(GstBaseTransform *transform, GstBuffer *in,
					   GstBuffer **out)
{
	GstGembufElement *self = GST_GEMBUF_ELEMENT(transform);

	for (guint i = 0; i < gst_buffer_n_memory(in); i++)
		gst_gembuf_memory_finish_writing(gst_buffer_peek_memory(in, i));

	self->passing = can_pass_frame(self, in);
	if (self->passing) {
		if (class_of(self)->awaits_fences && !await_fences(self, in))
			return GST_FLOW_FLUSHING;
		*out = label_frame(self, in);
		return GST_FLOW_OK;
	}
	if (!gst_gembuf_format_is_linear(&self->out)) {
		GST_ELEMENT_ERROR(self, STREAM, FORMAT,
				  ("The caps promise a dma-buf, and the frame is in other memory"),
				  (NULL));
		return GST_FLOW_ERROR;
	}
	return PARENT_TRANSFORM->prepare_output_buffer(transform, in, out);
}

/* The parent has left out the metas that describe memory, and a copy changes nothing else. */
static gboolean transform_meta(G_GNUC_UNUSED GstBaseTransform *transform,
			       G_GNUC_UNUSED GstBuffer *out, G_GNUC_UNUSED GstMeta *meta,
			       G_GNUC_UNUSED GstBuffer *in)
{
	return TRUE;
}

static void count_frame(GstGembufElement *self)
{
	struct gembuf_layout tight;

	GST_LOG_OBJECT(self, "%s a frame", self->passing ? "passed" : "copied");
	GST_OBJECT_LOCK(self);
	if (self->passing) {
		self->frames_passed++;
	} else if (gst_gembuf_format_measure(&self->in, &tight) == 0) {
		self->frames_copied++;
		self->bytes_copied += tight.size;
	}
	GST_OBJECT_UNLOCK(self);
}

static GstFlowReturn transform_frame(GstBaseTransform *transform, GstBuffer *in, GstBuffer *out)
{
	GstGembufElement *self = GST_GEMBUF_ELEMENT(transform);
	GstFlowReturn flow = GST_FLOW_OK;
	g_autofree char *cause = NULL;

	if (!self->passing)
		flow = gst_gembuf_copy_frame(self->device, &self->waiter,
					     (GstGembufSide){ in, &self->in },
					     (GstGembufSide){ out, &self->out }, &cause);
	if (flow == GST_FLOW_OK)
		count_frame(self);
	if (flow == GST_FLOW_ERROR)
		GST_ELEMENT_ERROR(self, RESOURCE, FAILED, ("Could not copy a frame: %s", cause),
				  (NULL));
	return flow;
}

/* ---- The type */

static void finalize(GObject *object)
{
	GstGembufElement *self = GST_GEMBUF_ELEMENT(object);

	replace_context(self, NULL);
	gst_gembuf_waiter_clear(&self->waiter);
	g_free(self->node);
	g_free(self->allocator);
	G_OBJECT_CLASS(PARENT_TRANSFORM)->finalize(object);
}

static void install_properties(GObjectClass *class)
{
	const GParamFlags settable = G_PARAM_READWRITE | G_PARAM_STATIC_NAME | G_PARAM_STATIC_NICK;
	g_autoptr(GString) allocators = g_string_new("Where buffers come from (NULL: the best):");

	for (size_t i = 0; gembuf_get_part_name(GEMBUF_PART_ALLOCATOR, i); i++)
		g_string_append_printf(allocators, "%s %s", i ? "," : "",
				       gembuf_get_part_name(GEMBUF_PART_ALLOCATOR, i));

	g_object_class_install_property(
		class, PROP_NODE,
		g_param_spec_string("node", "DRM node",
				    "The GPU or display to allocate from and copy with, such as "
				    "/dev/dri/card0 (NULL: the best)",
				    NULL, settable));
	g_object_class_install_property(class, PROP_ALLOCATOR,
					g_param_spec_string("allocator", "Allocator",
							    allocators->str, NULL, settable));
	g_object_class_install_property(
		class, PROP_STATS,
		g_param_spec_boxed("stats", "Statistics",
				   "The frames passed on and the frames and bytes copied since the "
				   "stream started",
				   GST_TYPE_STRUCTURE, G_PARAM_READABLE | G_PARAM_STATIC_STRINGS));
}

static void gst_gembuf_element_class_init(GstGembufElementClass *class)
{
	GObjectClass *object_class = G_OBJECT_CLASS(class);
	GstBaseTransformClass *transform_class = GST_BASE_TRANSFORM_CLASS(class);

	object_class->set_property = set_property;
	object_class->get_property = get_property;
	object_class->finalize = finalize;
	install_properties(object_class);

	GST_ELEMENT_CLASS(class)->change_state = change_state;

	transform_class->start = start;
	transform_class->stop = stop;
	transform_class->sink_event = sink_event;
	transform_class->query = answer_query;
	transform_class->transform_caps = transform_caps;
	transform_class->set_caps = set_caps;
	transform_class->filter_meta = filter_meta;
	transform_class->propose_allocation = propose_allocation;
	transform_class->prepare_output_buffer = prepare_output_buffer;
	transform_class->transform_meta = transform_meta;
	transform_class->transform = transform_frame;

	gst_type_mark_as_plugin_api(gst_gembuf_element_get_type(), 0);
}

static void gst_gembuf_element_init(GstGembufElement *self)
{
	gst_gembuf_waiter_init(&self->waiter);
	/* The copy of a gap is a gap. */
	gst_base_transform_set_gap_aware(GST_BASE_TRANSFORM(self), TRUE);
}

void gst_gembuf_element_class_add_pads(GstGembufElementClass *class, GstCaps *sink, GstCaps *source)
{
	GstElementClass *element_class = GST_ELEMENT_CLASS(class);

	gst_element_class_add_pad_template(element_class,
					   gst_pad_template_new("sink", GST_PAD_SINK,
								GST_PAD_ALWAYS, sink));
	gst_element_class_add_pad_template(element_class,
					   gst_pad_template_new("src", GST_PAD_SRC, GST_PAD_ALWAYS,
								source));
	gst_caps_unref(sink);
	gst_caps_unref(source);
}
