/* SPDX-License-Identifier: MIT */
/* The frame in a GstBuffer, as the library sees it. */
#ifndef GST_GEMBUF_FRAME_H
#define GST_GEMBUF_FRAME_H

#include "gstreamer/caps.h"
#include "gstreamer/waiter.h"

/* Whether a reader that ignores GstVideoMeta would find the pixels. */
gboolean gst_gembuf_has_default_layout(GstBuffer *buffer, const GstVideoInfo *info);

/* One side of a copy. */
typedef struct {
	GstBuffer *buffer;
	const GstGembufFormat *format;
} GstGembufSide;

/*
 * Copies a frame into a linear one, after the fences of both, and waits for that. Returns
 * GST_FLOW_FLUSHING on a flush, and GST_FLOW_ERROR with a cause that the caller frees.
 */
GstFlowReturn gst_gembuf_copy_frame(struct gembuf_device *device, GstGembufWaiter *waiter,
				    GstGembufSide from, GstGembufSide to, char **out_cause);

#endif
