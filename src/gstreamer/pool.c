/* SPDX-License-Identifier: MIT */
#include "gstreamer/pool.h"

#include <drm_fourcc.h>

#include "gstreamer/caps.h"
#include "gstreamer/memory.h"

/* As gembuf_layout_compute() has it. */
#define GPU_PITCH_MASK 255

struct _GstGembufPool {
	GstBufferPool parent;
	GWeakRef owner;
	struct gembuf_device *device;
	uint32_t flags;
	gboolean gpu_pitches;

	/* From the configuration. */
	gboolean add_meta;
	GstVideoInfo info;
	GstVideoAlignment alignment;
	gsize prefix;
	struct gembuf_layout layout;
};

G_DEFINE_TYPE(GstGembufPool, gst_gembuf_pool, GST_TYPE_BUFFER_POOL)

static const gchar **get_options(G_GNUC_UNUSED GstBufferPool *pool)
{
	static const gchar *options[] = { GST_BUFFER_POOL_OPTION_VIDEO_META,
					  GST_BUFFER_POOL_OPTION_VIDEO_ALIGNMENT, NULL };

	return options;
}

/* Adds what the pool's user and the GPU ask for to the default layout. */
static gboolean pad_frame(GstGembufPool *self, GstStructure *config, gsize memory_mask)
{
	const gboolean asked =
		gst_buffer_pool_config_has_option(config, GST_BUFFER_POOL_OPTION_VIDEO_ALIGNMENT);
	guint mask = self->gpu_pitches ? GPU_PITCH_MASK : 0;

	if (asked) {
		gst_buffer_pool_config_get_video_alignment(config, &self->alignment);
		mask |= (guint)memory_mask;
	}
	for (guint i = 0; i < GST_VIDEO_MAX_PLANES; i++)
		self->alignment.stride_align[i] |= mask;
	if (!gst_video_info_align(&self->info, &self->alignment))
		return FALSE;
	if (asked)
		gst_buffer_pool_config_set_video_alignment(config, &self->alignment);
	return TRUE;
}

static int describe_layout(GstGembufPool *self, guint32 fourcc)
{
	const guint planes = GST_VIDEO_INFO_N_PLANES(&self->info);
	uint32_t offsets[GST_VIDEO_MAX_PLANES];
	uint32_t pitches[GST_VIDEO_MAX_PLANES];

	for (guint i = 0; i < planes; i++) {
		offsets[i] = (uint32_t)(self->prefix + self->info.offset[i]);
		pitches[i] = (uint32_t)self->info.stride[i];
	}
	return gembuf_layout_describe(fourcc, DRM_FORMAT_MOD_LINEAR, (uint32_t)self->info.width,
				      (uint32_t)self->info.height, planes, offsets, pitches,
				      &self->layout);
}

static gboolean set_config(GstBufferPool *pool, GstStructure *config)
{
	GstGembufPool *self = GST_GEMBUF_POOL(pool);
	GstAllocationParams params = { 0 };
	GstGembufFormat format;
	GstCaps *caps;
	guint size, min, max;

	if (!gst_buffer_pool_config_get_params(config, &caps, &size, &min, &max) || !caps ||
	    !gst_gembuf_format_from_caps(&format, caps) || !gst_gembuf_format_is_linear(&format)) {
		GST_WARNING_OBJECT(self, "no linear video in %" GST_PTR_FORMAT, (void *)config);
		return FALSE;
	}
	gst_buffer_pool_config_get_allocator(config, NULL, &params);

	self->info = format.info;
	self->prefix = (params.prefix + params.align) & ~params.align;
	self->add_meta = format.dmabuf ||
			 gst_buffer_pool_config_has_option(config,
							   GST_BUFFER_POOL_OPTION_VIDEO_META);
	gst_video_alignment_reset(&self->alignment);
	if ((self->add_meta && !pad_frame(self, config, params.align)) ||
	    self->info.size > G_MAXUINT || describe_layout(self, format.fourcc) < 0) {
		GST_WARNING_OBJECT(self, "cannot lay out %" GST_PTR_FORMAT, (void *)caps);
		return FALSE;
	}
	self->info.size = MAX(self->info.size, size);
	self->layout.size = (uint64_t)self->prefix + self->info.size + params.padding;

	gst_buffer_pool_config_set_params(config, caps, (guint)self->info.size, min, max);
	return GST_BUFFER_POOL_CLASS(gst_gembuf_pool_parent_class)->set_config(pool, config);
}

static GstFlowReturn alloc_buffer(GstBufferPool *pool, GstBuffer **out,
				  G_GNUC_UNUSED GstBufferPoolAcquireParams *params)
{
	GstGembufPool *self = GST_GEMBUF_POOL(pool);
	GstVideoInfo *info = &self->info;
	GstMemory *memory;

	if (gst_gembuf_memory_new(self->device, &self->layout, self->flags, &memory) < 0) {
		g_autoptr(GstElement) owner = g_weak_ref_get(&self->owner);

		if (owner)
			GST_GEMBUF_ERROR(owner, NO_SPACE_LEFT, "Could not allocate a frame");
		return GST_FLOW_ERROR;
	}
	gst_memory_resize(memory, (gssize)self->prefix, info->size);

	*out = gst_buffer_new();
	gst_buffer_append_memory(*out, memory);
	if (self->add_meta) {
		GstVideoMeta *meta = gst_buffer_add_video_meta_full(*out, GST_VIDEO_FRAME_FLAG_NONE,
								    GST_VIDEO_INFO_FORMAT(info),
								    (guint)info->width,
								    (guint)info->height,
								    GST_VIDEO_INFO_N_PLANES(info),
								    info->offset, info->stride);

		gst_video_meta_set_alignment(meta, self->alignment);
	}
	return GST_FLOW_OK;
}

static void finalize(GObject *object)
{
	GstGembufPool *self = GST_GEMBUF_POOL(object);

	g_weak_ref_clear(&self->owner);
	gembuf_device_unref(self->device);
	G_OBJECT_CLASS(gst_gembuf_pool_parent_class)->finalize(object);
}

static void gst_gembuf_pool_class_init(GstGembufPoolClass *class)
{
	GstBufferPoolClass *pool_class = GST_BUFFER_POOL_CLASS(class);

	G_OBJECT_CLASS(class)->finalize = finalize;
	pool_class->get_options = get_options;
	pool_class->set_config = set_config;
	pool_class->alloc_buffer = alloc_buffer;
}

static void gst_gembuf_pool_init(GstGembufPool *self)
{
	g_weak_ref_init(&self->owner, NULL);
}

GstBufferPool *gst_gembuf_pool_new(GstElement *owner, struct gembuf_device *device, uint32_t flags,
				   gboolean gpu_pitches)
{
	GstGembufPool *self = gst_object_ref_sink(g_object_new(gst_gembuf_pool_get_type(), NULL));

	g_weak_ref_set(&self->owner, owner);
	self->device = gembuf_device_ref(device);
	self->flags = flags;
	self->gpu_pitches = gpu_pitches;
	return GST_BUFFER_POOL(self);
}
