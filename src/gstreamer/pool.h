/* SPDX-License-Identifier: MIT */
/* A GstBufferPool of frames in the library's buffers. */
#ifndef GST_GEMBUF_POOL_H
#define GST_GEMBUF_POOL_H

#include "gstreamer/plugin.h"

G_DECLARE_FINAL_TYPE(GstGembufPool, gst_gembuf_pool, GST, GEMBUF_POOL, GstBufferPool)

/*
 * flags are the library's. Frames have GStreamer's default layout unless the pool is configured with
 * GstVideoMeta: then with gpu_pitches they are padded as GPUs and displays need. The owner reports
 * errors, while it lives.
 */
GstBufferPool *gst_gembuf_pool_new(GstElement *owner, struct gembuf_device *device, uint32_t flags,
				   gboolean gpu_pitches);

#endif
