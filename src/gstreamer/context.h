/* SPDX-License-Identifier: MIT */
/* How the elements of a pipeline, and its application, come to share one device. */
#ifndef GST_GEMBUF_CONTEXT_H
#define GST_GEMBUF_CONTEXT_H

#include "gstreamer/plugin.h"

/*
 * A context with the pipeline's device if that is on the node and allocator asked for (NULL: any),
 * else with a new one. NULL after an error on the bus.
 */
GstContext *gst_gembuf_context_find(GstElement *element, const char *node, const char *allocator);

/* Borrowed from the context. */
struct gembuf_device *gst_gembuf_context_get_device(const GstContext *context);

/* Answers a query for our type of context. The context may be NULL. */
gboolean gst_gembuf_context_answer(GstContext *context, GstQuery *query);

#endif
