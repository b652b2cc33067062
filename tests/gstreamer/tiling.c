/* SPDX-License-Identifier: MIT */
/*
 * Tiled dma-bufs, which only the engine can read. lavapipe poses as a driver whose tilings are
 * stored as linear frames are: so the test knows the pixels, and the plugin does not.
 */
#include "gstreamer/support.h"
#include "vulkan/pose.h"

struct accounts accounts;

struct pose pose_now(void)
{
	return (struct pose){ .has_tiling = true };
}

#if GST_CHECK_VERSION(1, 24, 0)
#define MAX_MODIFIERS 8
#define AUXILIARY_BYTES 65536
#define AUXILIARY_PITCH 128

static GstCaps *tiled_caps(const GstVideoInfo *info, guint64 modifier)
{
	const GstVideoInfoDmaDrm drm = {
		.vinfo = *info,
		.drm_fourcc = gst_video_dma_drm_fourcc_from_format(GST_VIDEO_INFO_FORMAT(info)),
		.drm_modifier = modifier,
	};

	return gst_video_info_dma_drm_to_caps(&drm);
}

/* As a hardware decoder labels one. The compressed tiling has one more plane. */
static GstBuffer *new_tiled_frame(const GstVideoInfo *info, guint64 modifier, guint64 *out_sum)
{
	const guint planes = GST_VIDEO_INFO_N_PLANES(info);
	gsize offsets[GST_VIDEO_MAX_PLANES] = { 0 };
	gint strides[GST_VIDEO_MAX_PLANES] = { 0 };
	GstBuffer *frame = gst_buffer_new();
	GstVideoMeta *meta;
	gsize size = 0;

	for (guint i = 0; i < planes; i++) {
		offsets[i] = size;
		strides[i] = GST_ROUND_UP_128(info->stride[i]);
		size += (gsize)strides[i] * (gsize)GST_ROUND_UP_32(info->height);
	}
	append_memory(frame, DMABUF_MEMORY, size + AUXILIARY_BYTES, 0);
	meta = gst_buffer_add_video_meta_full(frame, GST_VIDEO_FRAME_FLAG_NONE,
					      GST_VIDEO_INFO_FORMAT(info), (guint)info->width,
					      (guint)info->height, planes, offsets, strides);
	*out_sum = checksum(frame, info);
	meta->format = GST_VIDEO_FORMAT_DMA_DRM;
	if (modifier == POSED_COMPRESSION) {
		meta->offset[planes] = size;
		meta->stride[planes] = AUXILIARY_PITCH;
		meta->n_planes++;
	}
	return frame;
}

static void copy_tiled_frames(GstHarness *harness, const GstVideoInfo *info, guint64 modifier)
{
	guint64 sum;
	g_autoptr(GstBuffer) frame = new_tiled_frame(info, modifier, &sum);

	gst_harness_set_src_caps(harness, tiled_caps(info, modifier));
	/* The second time, its memory has been imported. */
	for (int round = 0; round < 2; round++) {
		const size_t image_copies = accounts.image_copies;
		g_autoptr(GstBuffer) out = NULL;

		g_assert_cmpint(gst_harness_push(harness, gst_buffer_ref(frame)), ==, GST_FLOW_OK);
		out = gst_harness_pull(harness);
		g_assert_cmphex(checksum(out, info), ==, sum);
		g_assert_cmpuint(accounts.image_copies, >, image_copies);
	}
}

static void test_listed_tilings(gconstpointer element)
{
	const GstVideoInfo infos[] = {
		make_info("BGRx", 35, 19),	make_info("RGB16", 35, 19),
		make_info("RGBA", 640, 480),	make_info("NV12", 35, 19),
		make_info("P010_10LE", 90, 60), make_info("I420", 90, 60),
	};
	GstHarness *harness = start_element(element);

	gst_harness_set_sink_caps_str(harness, "video/x-raw");
	for (size_t i = 0; i < G_N_ELEMENTS(infos); i++) {
		const guint32 fourcc =
			gst_video_dma_drm_fourcc_from_format(GST_VIDEO_INFO_FORMAT(&infos[i]));
		uint64_t modifiers[MAX_MODIFIERS];
		const int count = gembuf_device_get_modifiers(device, fourcc, GEMBUF_ACCESS_READ,
							      modifiers, MAX_MODIFIERS);

		/* The linear one comes first. */
		g_assert_cmpint(count, ==, 3);
		copy_tiled_frames(harness, &infos[i], modifiers[1]);
		copy_tiled_frames(harness, &infos[i], modifiers[2]);
	}
	g_assert_cmpuint(get_stat(harness->element, "frames-copied"), ==, 4 * G_N_ELEMENTS(infos));
	stop_element(harness);
}

static void test_bad_tiled_frames(G_GNUC_UNUSED gconstpointer data)
{
	const GstVideoInfo info = make_info("BGRx", 35, 19);
	g_autoptr(GstCaps) unlisted = tiled_caps(&info, I915_FORMAT_MOD_X_TILED);
	GstHarness *harness = start_element("gembufdownload");
	guint64 sum;

	g_assert_false(gst_pad_peer_query_accept_caps(harness->srcpad, unlisted));
	gst_harness_set_src_caps(harness, tiled_caps(&info, POSED_COMPRESSION));

	g_assert_cmpint(gst_harness_push(harness, new_frame(&info, SYSTEM_MEMORY, ODD_STRIDES)), ==,
			GST_FLOW_ERROR);
	expect_error(harness->element, "in no dma-buf");
	g_assert_cmpint(gst_harness_push(harness, new_tiled_frame(&info, POSED_TILING, &sum)), ==,
			GST_FLOW_ERROR);
	expect_error(harness->element, "2 planes, not 1");

	copy_tiled_frames(harness, &info, POSED_COMPRESSION);
	stop_element(harness);
}
#endif

void add_tiling_tests(void)
{
#if GST_CHECK_VERSION(1, 24, 0)
	add_test("/tiling/download", test_listed_tilings, "gembufdownload");
	add_test("/tiling/upload", test_listed_tilings, "gembufupload");
	add_test("/tiling/bad-frames", test_bad_tiled_frames, NULL);
#endif
}
