/* SPDX-License-Identifier: MIT */
#include "gstreamer/context.h"

#define CONTEXT_TYPE "gembuf.device"

typedef struct gembuf_device GstGembufDevice;
GType gst_gembuf_device_get_type(void);
G_DEFINE_BOXED_TYPE(GstGembufDevice, gst_gembuf_device, gembuf_device_ref, gembuf_device_unref)

struct gembuf_device *gst_gembuf_context_get_device(const GstContext *context)
{
	const GValue *value = gst_structure_get_value(gst_context_get_structure(context), "device");

	/* An application needs no type of ours: it may give a plain pointer. */
	if (value &&
	    (G_VALUE_HOLDS_POINTER(value) || G_VALUE_HOLDS(value, gst_gembuf_device_get_type())))
		return g_value_peek_pointer(value);
	return NULL;
}

static GstContext *new_context(struct gembuf_device *device, const char *node)
{
	GstContext *context = gst_context_new(CONTEXT_TYPE, FALSE);

	gst_structure_set(gst_context_writable_structure(context), "device",
			  gst_gembuf_device_get_type(), device, "node", G_TYPE_STRING, node, NULL);
	return context;
}

static gboolean suits(const GstContext *context, const char *node, const char *allocator)
{
	const struct gembuf_device *device = gst_gembuf_context_get_device(context);
	const char *named = gst_structure_get_string(gst_context_get_structure(context), "node");

	if (!device)
		return FALSE;
	if (allocator && g_ascii_strcasecmp(allocator, gembuf_device_get_allocator_name(device)))
		return FALSE;
	return !node || g_strcmp0(node, named) == 0 ||
	       g_strcmp0(node, gembuf_device_get_info(device, GEMBUF_INFO_NODE)) == 0;
}

static GstContext *ask_peer(GstElement *element, const char *pad_name)
{
	g_autoptr(GstPad) pad = gst_element_get_static_pad(element, pad_name);
	g_autoptr(GstQuery) query = gst_query_new_context(CONTEXT_TYPE);
	GstContext *context = NULL;

	if (gst_pad_peer_query(pad, query))
		gst_query_parse_context(query, &context);
	return context ? gst_context_ref(context) : NULL;
}

/* In the order that GStreamer prescribes. */
static GstContext *ask_around(GstElement *element)
{
	GstContext *context = gst_element_get_context(element, CONTEXT_TYPE);

	if (!context)
		context = ask_peer(element, "src");
	if (!context)
		context = ask_peer(element, "sink");
	if (context)
		return context;

	gst_element_post_message(element,
				 gst_message_new_need_context(GST_OBJECT(element), CONTEXT_TYPE));
	return gst_element_get_context(element, CONTEXT_TYPE);
}

static void log_message(enum gembuf_log_level level, const char *message,
			G_GNUC_UNUSED void *user_data)
{
	static const GstDebugLevel levels[] = {
		[GEMBUF_LOG_ERROR] = GST_LEVEL_ERROR,
		[GEMBUF_LOG_WARNING] = GST_LEVEL_WARNING,
		[GEMBUF_LOG_INFO] = GST_LEVEL_INFO,
	};

	GST_CAT_LEVEL_LOG(GST_CAT_DEFAULT,
			  level < G_N_ELEMENTS(levels) ? levels[level] : GST_LEVEL_DEBUG, NULL,
			  "%s", message);
}

static int open_device(const char *node, const char *allocator, struct gembuf_device **out)
{
	struct gembuf_device_options *options = NULL;
	int error = gembuf_device_options_create(&options);

	if (!error)
		error = gembuf_device_options_set_log(options, log_message, NULL);
	if (!error)
		error = gembuf_device_options_set_node(options, node);
	if (!error)
		error = gembuf_device_options_set_part(options, GEMBUF_PART_ALLOCATOR, allocator);
	if (!error)
		error = gembuf_device_create(options, out);
	gembuf_device_options_free(options);
	return error;
}

GstContext *gst_gembuf_context_find(GstElement *element, const char *node, const char *allocator)
{
	g_autoptr(GstContext) shared = ask_around(element);
	struct gembuf_device *device = NULL;
	GstContext *context;

	/* A context of our own holds a reference, which an application's pointer does not. */
	if (shared && suits(shared, node, allocator))
		return new_context(gst_gembuf_context_get_device(shared),
				   gst_structure_get_string(gst_context_get_structure(shared),
							    "node"));

	if (open_device(node, allocator, &device) < 0) {
		GST_GEMBUF_ERROR(element, OPEN_READ_WRITE, "Could not open a device");
		return NULL;
	}
	context = new_context(device, node);
	gembuf_device_unref(device);

	if (!shared)
		gst_element_post_message(element,
					 gst_message_new_have_context(GST_OBJECT(element),
								      gst_context_ref(context)));
	return context;
}

gboolean gst_gembuf_context_answer(GstContext *context, GstQuery *query)
{
	const char *type;

	if (!context || !gst_query_parse_context_type(query, &type) ||
	    !g_str_equal(type, CONTEXT_TYPE))
		return FALSE;
	gst_query_set_context(query, context);
	return TRUE;
}
