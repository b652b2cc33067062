/* SPDX-License-Identifier: MIT */
/* What every file of the plugin starts with. */
#ifndef GST_GEMBUF_PLUGIN_H
#define GST_GEMBUF_PLUGIN_H

#include <gembuf.h>
#include <gst/allocators/allocators.h>
#include <gst/gst.h>
#include <gst/video/video.h>

GST_DEBUG_CATEGORY_EXTERN(gst_gembuf_debug);
#define GST_CAT_DEFAULT gst_gembuf_debug

GType gst_gembuf_upload_get_type(void);
GType gst_gembuf_download_get_type(void);

/* Puts a resource error on the bus, with the cause of this thread's last failure in the library. */
#define GST_GEMBUF_ERROR(element, code, what) \
	GST_ELEMENT_ERROR(element, RESOURCE, code, ("%s: %s", what, gembuf_last_error()), (NULL))

#endif
