/* SPDX-License-Identifier: MIT */
/* Whole pipelines give the same frames with the elements as without them. */
#include <gst/app/gstappsink.h>

#include "gstreamer/support.h"

#define BOTH "gembufupload name=up ! gembufdownload name=down"
/* Its colours differ from row to row, from column to column and from frame to frame. */
#define SOURCE "videotestsrc pattern=colors horizontal-speed=3"
#define SINK "appsink sync=false enable-last-sample=false"

typedef struct {
	const char *format; /* NULL: all */
	guint width;
	guint height;
	guint frames;
} Clip;

static G_GNUC_PRINTF(1, 2) GstElement *play(const char *format, ...)
{
	g_autoptr(GError) error = NULL;
	g_autofree char *text = NULL;
	GstElement *pipeline;
	va_list arguments;

	va_start(arguments, format);
	text = g_strdup_vprintf(format, arguments);
	va_end(arguments);

	pipeline = gst_parse_launch(text, &error);
	g_assert_no_error(error);
	give_device(pipeline);
	g_assert_cmpint(gst_element_set_state(pipeline, GST_STATE_PLAYING), !=,
			GST_STATE_CHANGE_FAILURE);
	return pipeline;
}

static void finish(GstElement *pipeline)
{
	gst_element_set_state(pipeline, GST_STATE_NULL);
	gst_object_unref(pipeline);
}

/* One checksum of the next count frames. */
static guint64 pull(GstElement *pipeline, const char *name, guint count)
{
	g_autoptr(GstElement) sink = gst_bin_get_by_name(GST_BIN(pipeline), name);
	guint64 sum = 0;

	for (guint i = 0; i < count; i++) {
		g_autoptr(GstSample) sample = gst_app_sink_pull_sample(GST_APP_SINK(sink));
		GstVideoInfo info;

		g_assert_nonnull(sample);
		g_assert_true(gst_video_info_from_caps(&info, gst_sample_get_caps(sample)));
		sum = 31 * sum + checksum(gst_sample_get_buffer(sample), &info);
	}
	return sum;
}

static guint64 stat_of(GstElement *pipeline, const char *element_name, const char *name)
{
	g_autoptr(GstElement) element = gst_bin_get_by_name(GST_BIN(pipeline), element_name);

	return get_stat(element, name);
}

static void compare_format(const Clip *clip, const char *format)
{
	g_autofree char *source =
		g_strdup_printf(SOURCE " num-buffers=%u ! video/x-raw,format=%s,width=%u,height=%u",
				clip->frames, format, clip->width, clip->height);
	const guint downloads = frames_are_cached() ? 0 : clip->frames;
	const guint64 moved = bytes_moved();
	GstElement *pipeline = play("%s ! " SINK " name=out", source);
	const guint64 sum = pull(pipeline, "out", clip->frames);

	finish(pipeline);

	pipeline = play("%s ! " BOTH " ! " SINK " name=out", source);
	if (pull(pipeline, "out", clip->frames) != sum)
		g_error("%s differs", format);
	g_assert_cmpuint(stat_of(pipeline, "up", "frames-passed"), ==, clip->frames);
	g_assert_cmpuint(stat_of(pipeline, "up", "bytes-copied"), ==, 0);
	g_assert_cmpuint(stat_of(pipeline, "down", "frames-copied"), ==, downloads);
	g_assert_true(downloads > 0 || bytes_moved() == moved);
	finish(pipeline);

	/* A source that ignores the pool. Not hearing from downstream, dma-bufs get padded rows. */
	pipeline = play("%s ! identity drop-allocation=true ! gembufupload name=up ! "
			"identity drop-allocation=true ! gembufdownload ! " SINK " name=out",
			source);
	if (pull(pipeline, "out", clip->frames) != sum)
		g_error("%s differs when it is copied", format);
	g_assert_cmpuint(stat_of(pipeline, "up", "frames-copied"), ==, clip->frames);
	finish(pipeline);
}

static void test_formats(gconstpointer data)
{
	const Clip *clip = data;
	g_auto(GStrv) formats = clip->format ? g_strsplit(clip->format, " ", 0) : list_formats();

	for (GStrv format = formats; *format; format++)
		compare_format(clip, *format);
	g_test_message("%u formats", g_strv_length(formats));
}

#define NV12 "video/x-raw,format=NV12,width=35,height=19,framerate=10/1"

/* Three threads read each frame and dispatch one device. */
static void test_tee(G_GNUC_UNUSED gconstpointer data)
{
	GstElement *pipeline = play(SOURCE " num-buffers=30 ! " NV12
					   " ! tee name=before ! queue ! " SINK " name=plain "
					   "before. ! queue ! gembufupload ! tee name=after "
					   "after. ! queue ! gembufdownload ! " SINK " name=first "
					   "after. ! queue ! gembufdownload ! " SINK " name=second "
					   "after. ! queue ! gembufupload ! " SINK " name=third");
	const guint64 sum = pull(pipeline, "plain", 30);

	g_assert_cmphex(pull(pipeline, "first", 30), ==, sum);
	g_assert_cmphex(pull(pipeline, "second", 30), ==, sum);
	g_assert_cmphex(pull(pipeline, "third", 30), ==, sum);
	finish(pipeline);
}

static guint64 play_changing_caps(const char *filters)
{
	GstElement *pipeline =
		play("concat name=join ! %s ! " SINK " name=out " SOURCE " num-buffers=3 ! " NV12
		     " ! join. " SOURCE
		     " num-buffers=3 ! video/x-raw,format=BGRx,width=90 ! join. " SOURCE
		     " num-buffers=3 ! video/x-raw,format=I420,height=7 ! join.",
		     filters);
	const guint64 sum = pull(pipeline, "out", 9);

	finish(pipeline);
	return sum;
}

static void test_changing_caps(G_GNUC_UNUSED gconstpointer data)
{
	g_assert_cmphex(play_changing_caps(BOTH), ==, play_changing_caps("identity"));
}

static guint64 play_with_seeks(const char *filters)
{
	GstElement *pipeline = play(SOURCE " ! " NV12 " ! %s ! " SINK " name=out max-buffers=2",
				    filters);
	guint64 sum = pull(pipeline, "out", 2);

	for (gint64 second = 5; second >= 0; second--) {
		g_assert_true(gst_element_seek_simple(pipeline, GST_FORMAT_TIME,
						      GST_SEEK_FLAG_FLUSH,
						      second * (gint64)GST_SECOND));
		sum = 31 * sum + pull(pipeline, "out", 3);
	}
	finish(pipeline);
	return sum;
}

static void test_seeks(G_GNUC_UNUSED gconstpointer data)
{
	const guint64 sum = play_with_seeks("identity");

	g_assert_cmphex(play_with_seeks(BOTH), ==, sum);
	g_assert_cmphex(play_with_seeks("identity drop-allocation=true ! " BOTH), ==, sum);
}

void add_pipeline_tests(void)
{
	static const Clip small = { NULL, 35, 19, 3 };
	static const Clip large = { NULL, 1920, 1080, 1 };
	static const Clip some_large = { "NV12", 1920, 1080, 1 };

	add_test("/pipelines/35x19", test_formats, &small);
	add_test("/pipelines/1920x1080", test_formats, g_test_thorough() ? &large : &some_large);
	add_test("/pipelines/tee", test_tee, NULL);
	add_test("/pipelines/changing-caps", test_changing_caps, NULL);
	add_test("/pipelines/seeks", test_seeks, NULL);
}
