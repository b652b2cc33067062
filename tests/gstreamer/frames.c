/* SPDX-License-Identifier: MIT */
/* What each element does with the frames that it is given. */
#include "gstreamer/support.h"

#define NV12_35X19_BYTES (35 * 19 + 36 * 10)

static void assert_uploaded(GstBuffer *buffer)
{
	for (guint i = 0; i < gst_buffer_n_memory(buffer); i++) {
		GstMemory *memory = gst_buffer_peek_memory(buffer, i);

		g_assert_true(makes_dmabufs() ? gst_is_dmabuf_memory(memory) :
						gst_is_fd_memory(memory));
	}
}

/* Takes the frame. What comes out must have its pixels, where a reader without metas looks. */
static GstBuffer *send_frame(GstHarness *harness, GstBuffer *frame, const GstVideoInfo *info)
{
	const guint64 sum = checksum(frame, info);
	g_autoptr(GstBuffer) bare = gst_buffer_new();
	GstBuffer *out;

	g_assert_cmpint(gst_harness_push(harness, frame), ==, GST_FLOW_OK);
	out = gst_harness_pull(harness);
	gst_buffer_copy_into(bare, out, GST_BUFFER_COPY_MEMORY, 0, (gsize)-1);
	g_assert_cmphex(checksum(bare, info), ==, sum);
	g_assert_cmphex(checksum(out, info), ==, sum);
	return out;
}

/* Each format is also a change of caps in mid-stream. */
static void test_layouts(gconstpointer element)
{
	g_auto(GStrv) formats = list_formats();
	GstHarness *harness = start_element(element);

	for (GStrv format = formats; *format; format++) {
		const GstVideoInfo info = make_info(*format, 35, 19);

		gst_harness_set_src_caps(harness, mappable_caps(&info));
		for (Layout layout = 0; layout < LAYOUT_COUNT; layout++) {
			for (MemoryKind kind = SYSTEM_MEMORY; kind <= DMABUF_MEMORY; kind++) {
				g_autoptr(GstBuffer) out =
					send_frame(harness, new_frame(&info, kind, layout), &info);

				if (g_str_equal(element, "gembufupload"))
					assert_uploaded(out);
			}
		}
	}
	stop_element(harness);
}

static void test_sizes(gconstpointer element)
{
	static const guint sizes[][2] = { { 1, 1 }, { 641, 3 }, { 2, 481 }, { 64, 64 }, { 1, 1 } };
	GstHarness *harness = start_element(element);

	for (size_t i = 0; i < G_N_ELEMENTS(sizes); i++) {
		const GstVideoInfo info = make_info("I420", sizes[i][0], sizes[i][1]);

		gst_harness_set_src_caps(harness, mappable_caps(&info));
		gst_buffer_unref(
			send_frame(harness, new_frame(&info, SYSTEM_MEMORY, ODD_STRIDES), &info));
	}
	stop_element(harness);
}

static void test_one_copy(gconstpointer element)
{
	const GstVideoInfo info = make_info("NV12", 35, 19);
	GstHarness *harness = start_element(element);
	GstBuffer *frame = new_frame(&info, SYSTEM_MEMORY, ODD_STRIDES);
	g_autoptr(GstBuffer) out = NULL;

	GST_BUFFER_PTS(frame) = 7 * GST_SECOND;
	GST_BUFFER_FLAG_SET(frame, GST_VIDEO_BUFFER_FLAG_TFF);
	gst_buffer_add_video_region_of_interest_meta(frame, "face", 1, 2, 3, 4);
	gst_harness_set_src_caps(harness, mappable_caps(&info));
	out = send_frame(harness, frame, &info);

	g_assert_cmpuint(GST_BUFFER_PTS(out), ==, 7 * GST_SECOND);
	g_assert_true(GST_BUFFER_FLAG_IS_SET(out, GST_VIDEO_BUFFER_FLAG_TFF));
	g_assert_nonnull(gst_buffer_get_video_region_of_interest_meta(out));
	g_assert_cmpuint(get_stat(harness->element, "frames-passed"), ==, 0);
	g_assert_cmpuint(get_stat(harness->element, "frames-copied"), ==, 1);
	g_assert_cmpuint(get_stat(harness->element, "bytes-copied"), ==, NV12_35X19_BYTES);
	g_assert_cmpuint(bytes_moved(), >=, NV12_35X19_BYTES);
	stop_element(harness);
}

static void test_passing(gconstpointer element)
{
	const MemoryKind kind = g_str_equal(element, "gembufupload") ? DMABUF_MEMORY :
								       SYSTEM_MEMORY;
	const GstVideoInfo info = make_info("NV12", 35, 19);
	const guint64 moved = bytes_moved();
	GstHarness *harness = start_element(element);

	gst_harness_add_propose_allocation_meta(harness, GST_VIDEO_META_API_TYPE, NULL);
	gst_harness_set_src_caps(harness, mappable_caps(&info));
	for (Layout layout = 0; layout < LAYOUT_COUNT; layout++) {
		g_autoptr(GstBuffer) frame = new_frame(&info, kind, layout);
		g_autoptr(GstBuffer)
			out = gst_harness_push_and_pull(harness, gst_buffer_ref(frame));

		g_assert_true(gst_buffer_peek_memory(out, 0) == gst_buffer_peek_memory(frame, 0));
	}
	g_assert_cmpuint(get_stat(harness->element, "frames-passed"), ==, LAYOUT_COUNT);
	g_assert_cmpuint(get_stat(harness->element, "bytes-copied"), ==, 0);
	g_assert_cmpuint(bytes_moved(), ==, moved);
	stop_element(harness);
}

static void test_bad_frames(gconstpointer element)
{
	const GstVideoInfo info = make_info("NV12", 35, 19);
	GstHarness *harness = start_element(element);
	GstBuffer *frames[] = {
		gst_buffer_new(),
		gst_buffer_new_allocate(NULL, 100, NULL),
		new_frame(&info, SYSTEM_MEMORY, ODD_STRIDES),
		new_frame(&info, DMABUF_MEMORY, ODD_STRIDES),
		new_frame(&info, SYSTEM_MEMORY, ODD_STRIDES),
		new_frame(&info, SYSTEM_MEMORY, ODD_STRIDES),
	};

	gst_buffer_get_video_meta(frames[2])->offset[1] = G_MAXSIZE;
	gst_buffer_get_video_meta(frames[3])->stride[1] += 1;
	gst_buffer_get_video_meta(frames[3])->offset[1] += 20;
	gst_buffer_get_video_meta(frames[4])->stride[0] = G_MININT;
	gst_buffer_get_video_meta(frames[5])->n_planes = 1;

	gst_harness_set_src_caps(harness, mappable_caps(&info));
	for (size_t i = 0; i < G_N_ELEMENTS(frames); i++) {
		g_assert_cmpint(gst_harness_push(harness, frames[i]), ==, GST_FLOW_ERROR);
		expect_error(harness->element, "plane");
	}
	gst_buffer_unref(send_frame(harness, new_frame(&info, SYSTEM_MEMORY, ODD_STRIDES), &info));
	stop_element(harness);
}

/* The pool that gembufupload offers, set up as by a decoder that draws beyond the edges. */
static GstBufferPool *take_padded_pool(GstHarness *harness, const GstVideoInfo *info)
{
	GstVideoAlignment alignment = { 16, 13, 32, 29, { 63, 63, 63, 63 } };
	g_autoptr(GstCaps) caps = mappable_caps(info);
	g_autoptr(GstQuery) query = gst_query_new_allocation(caps, TRUE);
	GstBufferPool *pool;
	GstStructure *config;

	g_assert_true(gst_pad_peer_query(harness->srcpad, query));
	g_assert_true(gst_query_find_allocation_meta(query, GST_VIDEO_META_API_TYPE, NULL));
	gst_query_parse_nth_allocation_pool(query, 0, &pool, NULL, NULL, NULL);

	config = gst_buffer_pool_get_config(pool);
	gst_buffer_pool_config_add_option(config, GST_BUFFER_POOL_OPTION_VIDEO_META);
	gst_buffer_pool_config_add_option(config, GST_BUFFER_POOL_OPTION_VIDEO_ALIGNMENT);
	gst_buffer_pool_config_set_video_alignment(config, &alignment);
	g_assert_true(gst_buffer_pool_set_config(pool, config));
	g_assert_true(gst_buffer_pool_set_active(pool, TRUE));
	return pool;
}

/* A decoder sends a frame on while it has it mapped, and goes on reading it as a reference. */
static void test_frame_still_mapped(G_GNUC_UNUSED gconstpointer data)
{
	const GstVideoInfo info = make_info("I420", 35, 19);
	GstHarness *harness = start_element("gembufupload");
	g_autoptr(GstBufferPool) pool = NULL;
	GstBuffer *buffer;
	GstVideoFrame frame;

	gst_harness_set_src_caps(harness, mappable_caps(&info));
	pool = take_padded_pool(harness, &info);
	for (int round = 0; round < 2; round++) {
		g_assert_cmpint(gst_buffer_pool_acquire_buffer(pool, &buffer, NULL), ==,
				GST_FLOW_OK);
		assert_uploaded(buffer);
		g_assert_true(gst_is_dmabuf_memory(gst_buffer_peek_memory(buffer, 0)) ==
			      makes_dmabufs());
		g_assert_true(gst_video_frame_map(&frame, &info, buffer, GST_MAP_READWRITE));
		g_assert_cmpint(frame.info.stride[1] % 64, ==, 0);
		g_assert_cmpuint(frame.info.offset[0], >=, 16 * (gsize)frame.info.stride[0] + 32);
		fill_randomly(frame.map[0].data, frame.map[0].size);

		/* Downstream takes no padding, so this is a copy by the library. */
		gst_buffer_unref(send_frame(harness, buffer, &info));
		gst_video_frame_unmap(&frame);
	}
	g_assert_cmpuint(get_stat(harness->element, "frames-copied"), ==, 2);
	gst_buffer_pool_set_active(pool, FALSE);
	stop_element(harness);
}

void add_frame_tests(void)
{
	add_test("/upload/layouts", test_layouts, "gembufupload");
	add_test("/upload/sizes", test_sizes, "gembufupload");
	add_test("/upload/one-copy", test_one_copy, "gembufupload");
	add_test("/upload/passing", test_passing, "gembufupload");
	add_test("/upload/bad-frames", test_bad_frames, "gembufupload");
	add_test("/upload/frame-still-mapped", test_frame_still_mapped, NULL);
	add_test("/download/layouts", test_layouts, "gembufdownload");
	add_test("/download/sizes", test_sizes, "gembufdownload");
	add_test("/download/one-copy", test_one_copy, "gembufdownload");
	add_test("/download/passing", test_passing, "gembufdownload");
	add_test("/download/bad-frames", test_bad_frames, "gembufdownload");
}
