/* SPDX-License-Identifier: MIT */
/* What both elements are: a filter with a device, which passes a frame on or else copies it once. */
#ifndef GST_GEMBUF_ELEMENT_H
#define GST_GEMBUF_ELEMENT_H

#include <gst/base/gstbasetransform.h>

#include "gstreamer/caps.h"
#include "gstreamer/waiter.h"

typedef struct {
	GstBaseTransform parent;
	GstGembufWaiter waiter;

	/* Under the object's lock. */
	char *node;
	char *allocator;
	GstContext *context; /* from READY on */
	guint64 frames_passed;
	guint64 frames_copied;
	guint64 bytes_copied;

	/* The streaming thread's. */
	struct gembuf_device *device; /* the context's */
	GstGembufFormat in;
	GstGembufFormat out;
	gboolean any_layout; /* downstream reads GstVideoMeta */
	gboolean passing; /* the present frame needs no copy */
} GstGembufElement;

typedef struct {
	GstBaseTransformClass parent;

	/* What the other pad can have, best first. The device is NULL before READY. */
	GstCaps *(*cross_caps)(GstCaps *caps, GstPadDirection side, struct gembuf_device *device);
	/* Whether the memory may go downstream as it is. */
	gboolean (*can_pass)(GstGembufElement *self, GstMemory *memory);
	/* Whether a frame that is passed on must first be free of writers' fences. */
	gboolean awaits_fences;
} GstGembufElementClass;

GType gst_gembuf_element_get_type(void);
#define GST_GEMBUF_ELEMENT(object) \
	G_TYPE_CHECK_INSTANCE_CAST(object, gst_gembuf_element_get_type(), GstGembufElement)

/* Takes the caps. */
void gst_gembuf_element_class_add_pads(GstGembufElementClass *class, GstCaps *sink,
				       GstCaps *source);

/*
 * A mark in an allocation query. Dma-buf caps promise that any layout will do, but gembufdownload
 * may have to copy all but the default one.
 */
GType gst_gembuf_default_layout_api_get_type(void);

/* Notes what downstream has answered to an allocation query. */
void gst_gembuf_element_read_allocation(GstGembufElement *self, GstQuery *query);

#endif
