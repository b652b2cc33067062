/* SPDX-License-Identifier: MIT */
#include "gstreamer/plugin.h"

GST_DEBUG_CATEGORY(gst_gembuf_debug);

static gboolean plugin_init(GstPlugin *plugin)
{
	GST_DEBUG_CATEGORY_INIT(gst_gembuf_debug, "gembuf", 0, "libgembuf and its elements");

	return gst_element_register(plugin, "gembufupload", GST_RANK_NONE,
				    gst_gembuf_upload_get_type()) &&
	       gst_element_register(plugin, "gembufdownload", GST_RANK_NONE,
				    gst_gembuf_download_get_type());
}

GST_PLUGIN_DEFINE(GST_VERSION_MAJOR, GST_VERSION_MINOR, gembuf,
		  "Moves video frames into and out of GEM buffers and dma-bufs", plugin_init,
		  PACKAGE_VERSION, "MIT/X11", PACKAGE_NAME, "Unknown package origin")
