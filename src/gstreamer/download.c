/* SPDX-License-Identifier: MIT */
/* gembufdownload: dma-bufs go in, and finished, linear frames that are quick to read come out. */
#include "gstreamer/element.h"
#include "gstreamer/memory.h"

typedef GstGembufElement GstGembufDownload;
typedef GstGembufElementClass GstGembufDownloadClass;

G_DEFINE_TYPE(GstGembufDownload, gst_gembuf_download, gst_gembuf_element_get_type())

#define PARENT_TRANSFORM GST_BASE_TRANSFORM_CLASS(gst_gembuf_download_parent_class)

static GstCaps *cross_caps(GstCaps *caps, GstPadDirection side, struct gembuf_device *device)
{
	GstCaps *mappable = gst_gembuf_caps_across_copy(caps, side, FALSE, device);

	if (side == GST_PAD_SINK)
		return mappable;
	return gst_caps_merge(gst_gembuf_caps_across_copy(caps, side, TRUE, device), mappable);
}

/* Copies go into downstream's pool if it has one. */
static gboolean decide_allocation(GstBaseTransform *transform, GstQuery *query)
{
	GstGembufElement *self = GST_GEMBUF_ELEMENT(transform);
	g_autoptr(GstBufferPool) pool = NULL;
	guint size = 0, min = 0, max = 0;
	GstStructure *config;
	GstCaps *caps;

	gst_gembuf_element_read_allocation(self, query);
	gst_query_parse_allocation(query, &caps, NULL);

	if (gst_query_get_n_allocation_pools(query) == 0)
		gst_query_add_allocation_pool(query, NULL, 0, 0, 0);
	gst_query_parse_nth_allocation_pool(query, 0, &pool, &size, &min, &max);
	if (!pool)
		pool = gst_video_buffer_pool_new();
	size = MAX(size, (guint)self->out.info.size);
	gst_query_set_nth_allocation_pool(query, 0, pool, size, min, max);

	config = gst_buffer_pool_get_config(pool);
	gst_buffer_pool_config_set_params(config, caps, size, min, max);
	if (self->any_layout)
		gst_buffer_pool_config_add_option(config, GST_BUFFER_POOL_OPTION_VIDEO_META);
	/* The parent sets it once more, and deals with a refusal. */
	gst_buffer_pool_set_config(pool, config);

	return PARENT_TRANSFORM->decide_allocation(transform, query);
}

static gboolean propose_allocation(GstBaseTransform *transform, GstQuery *decided, GstQuery *query)
{
	if (!GST_GEMBUF_ELEMENT(transform)->any_layout)
		gst_query_add_allocation_meta(query, gst_gembuf_default_layout_api_get_type(),
					      NULL);
	return PARENT_TRANSFORM->propose_allocation(transform, decided, query);
}

static gboolean can_pass(GstGembufElement *self, GstMemory *memory)
{
	struct gembuf_buffer *buffer;
	gboolean cached;

	if (!gst_is_dmabuf_memory(memory))
		return TRUE;

	buffer = gst_gembuf_memory_get_buffer(memory, self->device);
	cached = gembuf_buffer_is_cached(buffer);
	gembuf_buffer_unref(buffer);
	return cached;
}

static void gst_gembuf_download_class_init(GstGembufDownloadClass *class)
{
	gst_element_class_set_static_metadata(
		GST_ELEMENT_CLASS(class), "GEM buffer downloader", "Filter/Video/Downloader",
		"Waits for the fences of dma-bufs, and copies those that the CPU would be slow to read",
		"The libgembuf project");
	gst_gembuf_element_class_add_pads(class, gst_gembuf_caps_new_all(),
					  gst_gembuf_caps_new_mappable());

	class->parent.decide_allocation = decide_allocation;
	class->parent.propose_allocation = propose_allocation;
	class->cross_caps = cross_caps;
	class->can_pass = can_pass;
	class->awaits_fences = TRUE;
}

static void gst_gembuf_download_init(G_GNUC_UNUSED GstGembufDownload *self)
{
}
