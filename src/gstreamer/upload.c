/* SPDX-License-Identifier: MIT */
/* gembufupload: video in any memory goes in, and dma-bufs come out. */
#include "gstreamer/element.h"
#include "gstreamer/memory.h"
#include "gstreamer/pool.h"

enum {
	PROP_SCANOUT = 1,
	PROP_CONTIGUOUS,
};

typedef struct {
	GstGembufElement parent;
	guint flags; /* the library's; atomic */
	gboolean gpu_pitches;
	guint held_downstream; /* how many buffers downstream may keep */
} GstGembufUpload;

typedef GstGembufElementClass GstGembufUploadClass;

G_DEFINE_TYPE(GstGembufUpload, gst_gembuf_upload, gst_gembuf_element_get_type())

#define GST_GEMBUF_UPLOAD(object) \
	G_TYPE_CHECK_INSTANCE_CAST(object, gst_gembuf_upload_get_type(), GstGembufUpload)
#define PARENT_TRANSFORM GST_BASE_TRANSFORM_CLASS(gst_gembuf_upload_parent_class)

static guint flag_of(guint property)
{
	return property == PROP_SCANOUT ? GEMBUF_BUFFER_SCANOUT : GEMBUF_BUFFER_CONTIGUOUS;
}

static void set_property(GObject *object, guint id, const GValue *value,
			 G_GNUC_UNUSED GParamSpec *spec)
{
	GstGembufUpload *self = GST_GEMBUF_UPLOAD(object);

	if (g_value_get_boolean(value))
		g_atomic_int_or(&self->flags, flag_of(id));
	else
		g_atomic_int_and(&self->flags, ~flag_of(id));
}

static guint get_flags(GstGembufUpload *self)
{
	return g_atomic_int_or(&self->flags, 0);
}

static void get_property(GObject *object, guint id, GValue *value, G_GNUC_UNUSED GParamSpec *spec)
{
	g_value_set_boolean(value, (get_flags(GST_GEMBUF_UPLOAD(object)) & flag_of(id)) != 0);
}

static GstCaps *cross_caps(GstCaps *caps, GstPadDirection side, struct gembuf_device *device)
{
	const gboolean gives_dmabufs = !device || gst_gembuf_makes_dmabufs(device);
	g_autoptr(GstCaps) mappable = gst_gembuf_caps_new_mappable();
	g_autoptr(GstCaps) possible = NULL;
	GstCaps *result = gst_caps_new_empty();

	if (gives_dmabufs) {
		/* A dma-buf passes through, whatever its format and tiling. */
		result = gst_caps_merge(result, gst_gembuf_caps_only_dmabuf(caps));
	} else if (side == GST_PAD_SRC) {
		possible = gst_caps_intersect_full(caps, mappable, GST_CAPS_INTERSECT_FIRST);
		caps = possible;
	}
	if (gives_dmabufs || side == GST_PAD_SRC)
		result = gst_caps_merge(result,
					gst_gembuf_caps_across_copy(caps, side, TRUE, device));
	return gst_caps_merge(result, gst_gembuf_caps_across_copy(caps, side, FALSE, device));
}

/* Downstream must name the feature to get it: one that takes anything will want to map the frames. */
static GstCaps *fixate_caps(GstBaseTransform *transform, GstPadDirection side, GstCaps *caps,
			    GstCaps *choices)
{
	g_autoptr(GstCaps) downstream = gst_pad_peer_query_caps(transform->srcpad, NULL);
	g_autoptr(GstCaps) wishes = gst_caps_merge(gst_gembuf_caps_only_dmabuf(downstream),
						   gst_gembuf_caps_new_mappable());
	g_autoptr(GstCaps) best = gst_caps_new_empty();

	for (guint i = 0; i < gst_caps_get_size(wishes) && gst_caps_is_empty(best); i++) {
		g_autoptr(GstCaps) wish = gst_caps_copy_nth(wishes, i);

		gst_caps_take(&best,
			      gst_caps_intersect_full(choices, wish, GST_CAPS_INTERSECT_FIRST));
	}
	if (!gst_caps_is_empty(best))
		gst_caps_replace(&choices, best);
	return PARENT_TRANSFORM->fixate_caps(transform, side, caps, choices);
}

/* Adds a pool of ours to the query, if the frames of its caps can be laid out. */
static void add_pool(GstGembufUpload *self, GstQuery *query, gboolean with_meta)
{
	const GstGembufElement *element = &self->parent;
	g_autoptr(GstBufferPool) pool = gst_gembuf_pool_new(GST_ELEMENT(self), element->device,
							    get_flags(self), self->gpu_pitches);
	GstStructure *config;
	GstGembufFormat format;
	GstCaps *caps;
	guint size;

	gst_query_parse_allocation(query, &caps, NULL);
	if (!caps || !gst_gembuf_format_from_caps(&format, caps) ||
	    !gst_gembuf_format_is_linear(&format))
		return;

	size = (guint)format.info.size;
	config = gst_buffer_pool_get_config(pool);
	gst_buffer_pool_config_set_params(config, caps, size, self->held_downstream, 0);
	if (with_meta)
		gst_buffer_pool_config_add_option(config, GST_BUFFER_POOL_OPTION_VIDEO_META);
	if (gst_buffer_pool_set_config(pool, config))
		gst_query_add_allocation_pool(query, pool, size, self->held_downstream, 0);
}

static gboolean decide_allocation(GstBaseTransform *transform, GstQuery *query)
{
	GstGembufUpload *self = GST_GEMBUF_UPLOAD(transform);

	gst_gembuf_element_read_allocation(&self->parent, query);
	self->gpu_pitches =
		self->parent.any_layout &&
		!gst_query_find_allocation_meta(query, gst_gembuf_default_layout_api_get_type(),
						NULL);

	/* Downstream's pools and allocators have other memory than ours. */
	self->held_downstream = 0;
	if (gst_query_get_n_allocation_pools(query) > 0)
		gst_query_parse_nth_allocation_pool(query, 0, NULL, NULL, &self->held_downstream,
						    NULL);
	while (gst_query_get_n_allocation_pools(query) > 0)
		gst_query_remove_nth_allocation_pool(query, 0);

	add_pool(self, query, self->parent.any_layout);
	return PARENT_TRANSFORM->decide_allocation(transform, query);
}

static gboolean propose_allocation(GstBaseTransform *transform, GstQuery *decided, GstQuery *query)
{
	/* Upstream turns the video meta on if it can draw with any stride. */
	add_pool(GST_GEMBUF_UPLOAD(transform), query, FALSE);
	return PARENT_TRANSFORM->propose_allocation(transform, decided, query);
}

static gboolean can_pass(GstGembufElement *element, GstMemory *memory)
{
	if (gst_gembuf_makes_dmabufs(element->device))
		return gst_is_dmabuf_memory(memory);
	return gst_is_fd_memory(memory);
}

static void gst_gembuf_upload_class_init(GstGembufUploadClass *class)
{
	const GParamFlags flags = G_PARAM_READWRITE | G_PARAM_STATIC_STRINGS |
				  GST_PARAM_MUTABLE_READY;
	GObjectClass *object_class = G_OBJECT_CLASS(class);

	object_class->set_property = set_property;
	object_class->get_property = get_property;
	g_object_class_install_property(
		object_class, PROP_SCANOUT,
		g_param_spec_boolean("scanout", "Scanout",
				     "Allocate frames that a display can show", FALSE, flags));
	g_object_class_install_property(
		object_class, PROP_CONTIGUOUS,
		g_param_spec_boolean(
			"contiguous", "Contiguous",
			"Allocate physically contiguous frames, for devices without an "
			"IOMMU",
			FALSE, flags));

	gst_element_class_set_static_metadata(
		GST_ELEMENT_CLASS(class), "GEM buffer uploader", "Filter/Video/Uploader",
		"Puts video frames into dma-bufs, without a copy if upstream uses its pool",
		"The libgembuf project");
	gst_gembuf_element_class_add_pads(class, gst_gembuf_caps_new_all(),
					  gst_gembuf_caps_new_all());

	class->parent.fixate_caps = fixate_caps;
	class->parent.decide_allocation = decide_allocation;
	class->parent.propose_allocation = propose_allocation;
	class->cross_caps = cross_caps;
	class->can_pass = can_pass;
}

static void gst_gembuf_upload_init(G_GNUC_UNUSED GstGembufUpload *self)
{
}
