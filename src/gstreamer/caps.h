/* SPDX-License-Identifier: MIT */
/* Between GStreamer's caps and DRM's formats. */
#ifndef GST_GEMBUF_CAPS_H
#define GST_GEMBUF_CAPS_H

#include "gstreamer/plugin.h"

/* What fixed caps say. */
typedef struct {
	GstVideoInfo info; /* with the format of the pixels, never DMA_DRM */
	guint32 fourcc; /* 0 for a dma-buf in a format that we do not know; info is then unset */
	guint64 modifier;
	gboolean dmabuf; /* the caps have the feature memory:DMABuf */
} GstGembufFormat;

gboolean gst_gembuf_format_from_caps(GstGembufFormat *format, const GstCaps *caps);

/* Whether the pixels are linear and in a format that we know. */
gboolean gst_gembuf_format_is_linear(const GstGembufFormat *format);

/* The frame's planes without any padding, for their rows and the bytes of a row. */
int gst_gembuf_format_measure(const GstGembufFormat *format, struct gembuf_layout *out);

/* Mappable video in every format that both GStreamer and the library know. */
GstCaps *gst_gembuf_caps_new_mappable(void);

/* Dma-bufs in any format, and then the above. */
GstCaps *gst_gembuf_caps_new_all(void);

/* The structures that name the feature memory:DMABuf; those with any features do not count. */
GstCaps *gst_gembuf_caps_only_dmabuf(const GstCaps *caps);

/*
 * The caps, as dma-bufs or as mappable video, at the other end of a copy whose source (GST_PAD_SINK)
 * or result (GST_PAD_SRC) has the given ones. Results are linear; sources may also have a tiling
 * that the device, which may be NULL, reads.
 */
GstCaps *gst_gembuf_caps_across_copy(GstCaps *caps, GstPadDirection side, gboolean dmabuf,
				     struct gembuf_device *device);

#endif
