/* SPDX-License-Identifier: MIT */
#include "gstreamer/support.h"

#include <string.h>

gboolean makes_dmabufs(void)
{
	return !g_str_equal(gembuf_device_get_allocator_name(device), "memfd");
}

/* The test beds have one driver that asks for write-combining. */
gboolean frames_are_cached(void)
{
	return g_strcmp0(gembuf_device_get_info(device, GEMBUF_INFO_DRIVER), "vgem") != 0;
}

guint64 bytes_moved(void)
{
	return gembuf_device_get_stat(device, GEMBUF_STAT_BYTES_DIRECT) +
	       gembuf_device_get_stat(device, GEMBUF_STAT_BYTES_STAGED) +
	       gembuf_device_get_stat(device, GEMBUF_STAT_BYTES_COPIED);
}

void give_device(GstElement *element)
{
	g_autoptr(GstContext) context = gst_context_new("gembuf.device", TRUE);

	gst_structure_set(gst_context_writable_structure(context), "device", G_TYPE_POINTER, device,
			  NULL);
	gst_element_set_context(element, context);
}

guint64 get_stat(GstElement *element, const char *name)
{
	g_autoptr(GstStructure) stats = NULL;
	guint64 value;

	g_object_get(element, "stats", &stats, NULL);
	g_assert_true(gst_structure_get_uint64(stats, name, &value));
	return value;
}

static GStrv list_all_formats(void)
{
	g_autoptr(GstElement)
		element = gst_object_ref_sink(gst_element_factory_make("gembufdownload", NULL));
	g_autoptr(GstCaps)
		caps = gst_pad_template_get_caps(gst_element_get_pad_template(element, "src"));
	const GValue *list = gst_structure_get_value(gst_caps_get_structure(caps, 0), "format");
	GStrv names = g_new0(char *, gst_value_list_get_size(list) + 1);

	for (guint i = 0; i < gst_value_list_get_size(list); i++)
		names[i] = g_value_dup_string(gst_value_list_get_value(list, i));
	return names;
}

GStrv list_formats(void)
{
	const char *wish = g_getenv("GEMBUF_TEST_FORMATS");

	return wish ? g_strsplit(wish, " ", 0) : list_all_formats();
}

GstVideoInfo make_info(const char *format, guint width, guint height)
{
	GstVideoInfo info;

	g_assert_true(gst_video_info_set_format(&info, gst_video_format_from_string(format), width,
						height));
	return info;
}

GstCaps *mappable_caps(const GstVideoInfo *info)
{
	return gst_video_info_to_caps(info);
}

GstCaps *dmabuf_caps(const GstVideoInfo *info)
{
	GstCaps *caps = mappable_caps(info);

	g_assert_cmpint(GST_VIDEO_INFO_FORMAT(info), ==, GST_VIDEO_FORMAT_NV12);
	gst_caps_set_features(caps, 0, gst_caps_features_from_string("memory:DMABuf"));
	if (GST_CHECK_VERSION(1, 24, 0))
		gst_caps_set_simple(caps, "format", G_TYPE_STRING, "DMA_DRM", "drm-format",
				    G_TYPE_STRING, "NV12", NULL);
	return caps;
}

GstHarness *start_element(const char *name)
{
	g_autoptr(GstElement) element = gst_object_ref_sink(gst_element_factory_make(name, NULL));
	g_autoptr(GstBus) bus = gst_bus_new();

	gst_element_set_bus(element, bus);
	give_device(element);
	return gst_harness_new_with_element(element, "sink", "src");
}

void stop_element(GstHarness *harness)
{
	/* The messages hold the element, which holds the bus. */
	gst_element_set_bus(harness->element, NULL);
	gst_harness_teardown(harness);
}

void expect_error(GstElement *element, const char *text)
{
	g_autoptr(GstBus) bus = gst_element_get_bus(element);
	g_autoptr(GstMessage)
		message = gst_bus_timed_pop_filtered(bus, GST_CLOCK_TIME_NONE, GST_MESSAGE_ERROR);
	g_autoptr(GError) error = NULL;

	gst_message_parse_error(message, &error, NULL);
	if (!strstr(error->message, text))
		g_error("\"%s\" lacks \"%s\"", error->message, text);
}

void fill_randomly(guint8 *bytes, gsize size)
{
	guint32 state = (guint32)g_test_rand_int();

	for (gsize i = 0; i < size; i++) {
		state = state * 1664525 + 1013904223;
		bytes[i] = (guint8)(state >> 24);
	}
}

static GstMemory *new_dmabuf_memory(gsize size)
{
	g_autoptr(GstAllocator) allocator = gst_dmabuf_allocator_new();
	struct gembuf_buffer *buffer;
	int fd;

	g_assert_cmpint(gembuf_buffer_create(device, size, GEMBUF_USAGE_MAP_WRITE,
					     GEMBUF_BUFFER_SHARED, &buffer),
			==, 0);
	g_assert_cmpint(gembuf_buffer_export(buffer, &fd), ==, 0);
	gembuf_buffer_unref(buffer);
	return gst_dmabuf_allocator_alloc(allocator, fd, size);
}

void append_memory(GstBuffer *buffer, MemoryKind kind, gsize size, gsize prefix)
{
	GstMemory *memory = kind == DMABUF_MEMORY ? new_dmabuf_memory(prefix + size) :
						    gst_allocator_alloc(NULL, prefix + size, NULL);
	GstMapInfo map;

	g_assert_true(gst_memory_map(memory, &map, GST_MAP_WRITE));
	fill_randomly(map.data, map.size);
	gst_memory_unmap(memory, &map);
	gst_memory_resize(memory, (gssize)prefix, size);
	gst_buffer_append_memory(buffer, memory);
}

static gsize count_rows(const GstVideoInfo *info, guint plane)
{
	gint components[GST_VIDEO_MAX_COMPONENTS];

	gst_video_format_info_component(info->finfo, plane, components);
	return (gsize)GST_VIDEO_INFO_COMP_HEIGHT(info, components[0]);
}

GstBuffer *new_frame(const GstVideoInfo *info, MemoryKind kind, Layout layout)
{
	const guint planes = GST_VIDEO_INFO_N_PLANES(info);
	GstBuffer *buffer = gst_buffer_new();
	gsize offsets[GST_VIDEO_MAX_PLANES] = { 0 };
	gint strides[GST_VIDEO_MAX_PLANES] = { 0 };
	gsize size = 0;

	if (layout == DEFAULT_LAYOUT) {
		append_memory(buffer, kind, info->size, 0);
		return buffer;
	}

	for (guint i = 0; i < planes; i++) {
		const gsize gap = 6 + 2 * i;
		const gsize stride = (gsize)info->stride[i] + 10 + 4 * i;
		const gsize plane_size = gap + stride * count_rows(info, i);

		offsets[i] = layout == BOTTOM_UP ? size + plane_size - stride : size + gap;
		strides[i] = layout == BOTTOM_UP ? -(gint)stride : (gint)stride;
		size += plane_size;
		if (layout == MEMORY_PER_PLANE)
			append_memory(buffer, kind, plane_size, 20);
	}
	if (layout == SPLIT_PLANE)
		append_memory(buffer, kind, 101, 0);
	if (layout != MEMORY_PER_PLANE)
		append_memory(buffer, kind, size - gst_buffer_get_size(buffer), 0);

	gst_buffer_add_video_meta_full(buffer, GST_VIDEO_FRAME_FLAG_NONE,
				       GST_VIDEO_INFO_FORMAT(info), (guint)info->width,
				       (guint)info->height, planes, offsets, strides);
	return buffer;
}

guint64 checksum(GstBuffer *buffer, const GstVideoInfo *info)
{
	/* GStreamer cannot map a plane that lies in two memories. */
	g_autoptr(GstBuffer) joined = gst_buffer_copy(buffer);
	/* Room for a row of the widest unpacked pixels; narrower ones leave zeros. */
	guint64 *row = g_new0(guint64, (gsize)info->width + 8);
	const gint words = info->finfo->bits > 8 ? info->width : (info->width + 1) / 2;
	guint64 sum = 0;
	GstVideoFrame frame;

	if (gst_buffer_n_memory(joined) > 1)
		gst_buffer_replace_all_memory(joined, gst_buffer_get_all_memory(joined));
	g_assert_true(gst_video_frame_map(&frame, info, joined, GST_MAP_READ));
	for (gint y = 0; y < info->height; y++) {
		info->finfo->unpack_func(info->finfo, GST_VIDEO_PACK_FLAG_NONE, row, frame.data,
					 frame.info.stride, 0, y, info->width);
		for (gint i = 0; i < words; i++)
			sum = ((sum << 5 | sum >> 59) ^ row[i]) * 0x100000001b3;
	}
	gst_video_frame_unmap(&frame);
	g_free(row);
	return sum;
}
