/* SPDX-License-Identifier: MIT */
/* Caps, properties and the shared device. */
#include "gstreamer/support.h"

static void assert_output_caps(GstHarness *harness, GstCaps *wanted)
{
	g_autoptr(GstCaps) caps = gst_pad_get_current_caps(harness->sinkpad);

	if (!gst_caps_is_equal(caps, wanted))
		g_error("the caps are %s", gst_caps_to_string(caps));
	gst_caps_unref(wanted);
}

static void test_mappable_by_default(G_GNUC_UNUSED gconstpointer data)
{
	const GstVideoInfo info = make_info("NV12", 35, 19);
	GstHarness *harness = start_element("gembufupload");

	gst_harness_set_src_caps(harness, dmabuf_caps(&info));
	gst_buffer_unref(gst_harness_push_and_pull(harness, new_frame(&info, DMABUF_MEMORY,
								      DEFAULT_LAYOUT)));
	assert_output_caps(harness, mappable_caps(&info));
	g_assert_cmpuint(get_stat(harness->element, "frames-passed"), ==, 1);
	stop_element(harness);
}

/* As waylandsink does, downstream names mappable video first and dma-bufs second. */
static void test_dmabuf_on_request(G_GNUC_UNUSED gconstpointer data)
{
	const GstVideoInfo info = make_info("NV12", 35, 19);
	GstHarness *harness = start_element("gembufupload");

	gst_harness_set_sink_caps(harness,
				  gst_caps_merge(mappable_caps(&info), dmabuf_caps(&info)));
	gst_harness_set_src_caps(harness, mappable_caps(&info));
	for (MemoryKind kind = SYSTEM_MEMORY; kind <= DMABUF_MEMORY; kind++) {
		g_autoptr(GstBuffer) frame = new_frame(&info, kind, DEFAULT_LAYOUT);
		g_autoptr(GstBuffer)
			out = gst_harness_push_and_pull(harness, gst_buffer_ref(frame));
		const GstVideoMeta *meta = gst_buffer_get_video_meta(out);

		assert_output_caps(harness,
				   makes_dmabufs() ? dmabuf_caps(&info) : mappable_caps(&info));
		g_assert_cmphex(checksum(out, &info), ==, checksum(frame, &info));
		if (makes_dmabufs())
			g_assert_cmpint(meta->stride[0], ==, kind == SYSTEM_MEMORY ? 256 : 36);
	}
	stop_element(harness);
}

static void test_memfd_claims_no_dmabuf(G_GNUC_UNUSED gconstpointer data)
{
	const GstVideoInfo info = make_info("NV12", 35, 19);
	GstHarness *harness = gst_harness_new_parse("gembufupload allocator=memfd");
	g_autoptr(GstCaps) dmabuf = dmabuf_caps(&info);
	g_autoptr(GstCaps) offered = gst_pad_peer_query_caps(harness->sinkpad, NULL);
	g_autoptr(GstBuffer) out = NULL;

	g_assert_false(gst_caps_can_intersect(offered, dmabuf));
	gst_harness_set_src_caps(harness, mappable_caps(&info));
	out = gst_harness_push_and_pull(harness, new_frame(&info, SYSTEM_MEMORY, DEFAULT_LAYOUT));
	g_assert_true(gst_is_fd_memory(gst_buffer_peek_memory(out, 0)));
	g_assert_false(gst_is_dmabuf_memory(gst_buffer_peek_memory(out, 0)));
	gst_harness_teardown(harness);
}

#if GST_CHECK_VERSION(1, 24, 0)
/* The plugin has a table of its own, for older versions. */
static void test_formats_agree(G_GNUC_UNUSED gconstpointer data)
{
	GstHarness *harness = start_element("gembufdownload");
	guint count = 0;

	for (size_t i = 0; gembuf_get_format(i); i++) {
		const GstVideoFormat format =
			gst_video_dma_drm_fourcc_to_format(gembuf_get_format(i));
		GstVideoInfoDmaDrm drm;
		GstVideoInfo info;

		/* For NV15, GStreamer 1.26.2 answers with one of its tilings. */
		if (format == GST_VIDEO_FORMAT_UNKNOWN ||
		    GST_VIDEO_FORMAT_INFO_IS_TILED(gst_video_format_get_info(format)))
			continue;
		info = make_info(gst_video_format_to_string(format), 64, 64);
		drm = (GstVideoInfoDmaDrm){ .vinfo = info, .drm_fourcc = gembuf_get_format(i) };
		gst_harness_set_src_caps(harness, gst_video_info_dma_drm_to_caps(&drm));
		assert_output_caps(harness, mappable_caps(&info));
		count++;
	}
	g_assert_cmpuint(count, >, 30);
	stop_element(harness);
}

static void test_meta_says_dma_drm(G_GNUC_UNUSED gconstpointer data)
{
	const GstVideoInfo info = make_info("NV12", 35, 19);
	GstHarness *harness = start_element("gembufupload");
	g_autoptr(GstBuffer) frame = new_frame(&info, DMABUF_MEMORY, ODD_STRIDES);
	g_autoptr(GstBuffer) out = NULL;
	const guint64 sum = checksum(frame, &info);

	gst_buffer_get_video_meta(frame)->format = GST_VIDEO_FORMAT_DMA_DRM;
	gst_harness_add_propose_allocation_meta(harness, GST_VIDEO_META_API_TYPE, NULL);
	gst_harness_set_src_caps(harness, dmabuf_caps(&info));
	out = gst_harness_push_and_pull(harness, gst_buffer_ref(frame));

	g_assert_cmphex(checksum(out, &info), ==, sum);
	g_assert_cmpuint(get_stat(harness->element, "frames-passed"), ==, 1);
	g_assert_cmpint(gst_buffer_get_video_meta(frame)->format, ==, GST_VIDEO_FORMAT_DMA_DRM);
	stop_element(harness);
}

/* No engine on the test beds reads this tiling. */
static void test_unreadable_tiling(G_GNUC_UNUSED gconstpointer data)
{
	const GstVideoInfo info = make_info("NV12", 64, 64);
	g_autoptr(GstCaps) tiled = dmabuf_caps(&info);
	GstHarness *download = start_element("gembufdownload");
	GstHarness *upload = start_element("gembufupload");

	gst_caps_set_simple(tiled, "drm-format", G_TYPE_STRING, "NV12:0x0400000000000001", NULL);
	g_assert_false(gst_pad_peer_query_accept_caps(download->srcpad, tiled));
	g_assert_true(gst_pad_peer_query_accept_caps(upload->srcpad, tiled) == makes_dmabufs());
	if (makes_dmabufs()) {
		gst_harness_set_src_caps(upload, gst_caps_ref(tiled));
		gst_buffer_unref(gst_harness_push_and_pull(upload, new_frame(&info, DMABUF_MEMORY,
									     ODD_STRIDES)));
		assert_output_caps(upload, gst_caps_ref(tiled));
		g_assert_cmpuint(get_stat(upload->element, "frames-passed"), ==, 1);

		g_assert_cmpint(gst_harness_push(upload,
						 new_frame(&info, SYSTEM_MEMORY, ODD_STRIDES)),
				==, GST_FLOW_ERROR);
		expect_error(upload->element, "promise a dma-buf");
	}
	stop_element(download);
	stop_element(upload);
}
#endif

static const void *device_of(GstElement *pipeline, const char *name)
{
	g_autoptr(GstElement) element = gst_bin_get_by_name(GST_BIN(pipeline), name);
	g_autoptr(GstPad) pad = gst_element_get_static_pad(element, "src");
	g_autoptr(GstQuery) query = gst_query_new_context("gembuf.device");
	GstContext *context;

	g_assert_true(gst_pad_query(pad, query));
	gst_query_parse_context(query, &context);
	return g_value_peek_pointer(
		gst_structure_get_value(gst_context_get_structure(context), "device"));
}

static void test_shared_device(G_GNUC_UNUSED gconstpointer data)
{
	g_autoptr(GstElement) pipeline = gst_parse_launch(
		"gembufupload name=a ! queue ! gembufdownload name=b gembufupload name=apart",
		NULL);

	g_assert_cmpint(gst_element_set_state(pipeline, GST_STATE_READY), ==,
			GST_STATE_CHANGE_SUCCESS);
	g_assert_true(device_of(pipeline, "a") != device);
	g_assert_true(device_of(pipeline, "a") == device_of(pipeline, "b"));
	g_assert_true(device_of(pipeline, "a") == device_of(pipeline, "apart"));
	gst_element_set_state(pipeline, GST_STATE_NULL);
}

static void test_application_device(G_GNUC_UNUSED gconstpointer data)
{
	g_autoptr(GstElement) pipeline = gst_parse_launch(
		"gembufupload name=memfd allocator=memfd ! gembufdownload name=any", NULL);

	give_device(pipeline);
	g_assert_cmpint(gst_element_set_state(pipeline, GST_STATE_READY), ==,
			GST_STATE_CHANGE_SUCCESS);
	g_assert_true(device_of(pipeline, "any") == device);
	g_assert_true((device_of(pipeline, "memfd") == device) == !makes_dmabufs());
	gst_element_set_state(pipeline, GST_STATE_NULL);
}

static void test_bad_properties(G_GNUC_UNUSED gconstpointer data)
{
	static const char *const cases[][2] = {
		{ "gembufupload allocator=gravel", "gravel" },
		{ "gembufdownload node=/dev/null", "/dev/null" },
		{ "gembufupload allocator=memfd scanout=true", "SCANOUT" },
		{ "gembufupload allocator=memfd contiguous=true", "CONTIGUOUS" },
	};

	for (size_t i = 0; i < G_N_ELEMENTS(cases); i++) {
		g_autofree char *text = g_strdup_printf("videotestsrc ! %s ! fakesink",
							cases[i][0]);
		g_autoptr(GstElement) pipeline = gst_parse_launch(text, NULL);
		g_autoptr(GstBus) bus = gst_element_get_bus(pipeline);

		gst_element_set_state(pipeline, GST_STATE_PAUSED);
		expect_error(pipeline, cases[i][1]);
		gst_element_set_state(pipeline, GST_STATE_NULL);
		gst_bus_set_flushing(bus, TRUE);
	}
}

void add_negotiation_tests(void)
{
	add_test("/caps/mappable-by-default", test_mappable_by_default, NULL);
	add_test("/caps/dmabuf-on-request", test_dmabuf_on_request, NULL);
	add_test("/caps/memfd-claims-no-dmabuf", test_memfd_claims_no_dmabuf, NULL);
#if GST_CHECK_VERSION(1, 24, 0)
	add_test("/caps/formats-agree", test_formats_agree, NULL);
	add_test("/caps/meta-says-dma-drm", test_meta_says_dma_drm, NULL);
	add_test("/caps/unreadable-tiling", test_unreadable_tiling, NULL);
#endif
	add_test("/device/shared", test_shared_device, NULL);
	add_test("/device/application", test_application_device, NULL);
	add_test("/device/bad-properties", test_bad_properties, NULL);
}
