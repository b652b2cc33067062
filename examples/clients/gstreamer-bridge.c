/* SPDX-License-Identifier: MIT */
/*
 * Carries dma-bufs into and out of GStreamer, in a GLib main loop. "push" feeds frames from a
 * pool to the rest of a pipeline; "pull" imports what the start of one makes, and saves the first.
 *
 *   gstreamer-bridge push 'videoconvert ! autovideosink' 300
 *   gstreamer-bridge pull 'v4l2src io-mode=dmabuf num-buffers=10' picture.ppm
 */
#include <drm_fourcc.h>
#include <glib-unix.h>
#include <gst/allocators/allocators.h>
#include <gst/app/app.h>
#include <gst/video/video.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#include "common.h"

#define BUFFERS 4
#define FRAMES_PER_SECOND 30

struct slot {
	struct bridge *bridge;
	size_t index;
	uint32_t held;
	int dma_buf;
};

struct bridge {
	struct gembuf_device *device;
	GMainLoop *loop;
	GstElement *pipeline;
	GstElement *end; /* our appsrc or appsink */
	uint32_t done;

	/* "push" */
	struct gembuf_pool *pool;
	struct gembuf_layout layout;
	struct slot slots[BUFFERS];
	GstAllocator *allocator;
	uint32_t frames;

	/* "pull" */
	const char *picture;
};

/* A pulled frame; holding the sample keeps the pipeline from reusing its memory. */
struct pulled {
	struct bridge *bridge;
	GstSample *sample;
	struct gembuf_buffer *buffer;
	struct gembuf_layout layout;
};

static void draw(int status, struct gembuf_buffer *buffer, size_t index, void *user_data);

/* ---- Our buffers into a pipeline */

/* Runs on whichever thread of the pipeline lets go last. */
static void memory_freed(gpointer user_data, GstMiniObject *memory)
{
	const struct slot *slot = user_data;

	check(gembuf_pool_release(slot->bridge->pool, slot->index, -1));
}

static void push(int status, void *user_data)
{
	struct slot *slot = user_data;
	struct bridge *bridge = slot->bridge;
	const struct gembuf_layout *layout = &bridge->layout;
	gsize offsets[GST_VIDEO_MAX_PLANES] = { layout->offsets[0] };
	gint strides[GST_VIDEO_MAX_PLANES] = { (gint)layout->pitches[0] };
	GstBuffer *buffer = gst_buffer_new();
	GstMemory *memory = gst_dmabuf_allocator_alloc_with_flags(bridge->allocator, slot->dma_buf,
								  (gsize)layout->size,
								  GST_FD_MEMORY_FLAG_DONT_CLOSE);

	check(status);
	/* The next frame in this buffer writes only its damage, so nobody may draw on this one. */
	GST_MINI_OBJECT_FLAG_SET(memory, GST_MEMORY_FLAG_READONLY);
	gst_mini_object_weak_ref(GST_MINI_OBJECT(memory), memory_freed, slot);
	gst_buffer_append_memory(buffer, memory);
	gst_buffer_add_video_meta_full(buffer, GST_VIDEO_FRAME_FLAG_NONE, GST_VIDEO_FORMAT_BGRx,
				       layout->width, layout->height, 1, offsets, strides);
	GST_BUFFER_PTS(buffer) = (GstClockTime)bridge->done * GST_SECOND / FRAMES_PER_SECOND;
	gst_app_src_push_buffer(GST_APP_SRC(bridge->end), buffer);

	if (++bridge->done < bridge->frames)
		check(gembuf_pool_acquire(bridge->pool, draw, bridge));
	else
		gst_app_src_end_of_stream(GST_APP_SRC(bridge->end));
}

static void draw(int status, struct gembuf_buffer *buffer, size_t index, void *user_data)
{
	struct bridge *bridge = user_data;
	struct slot *slot = &bridge->slots[index];

	check(status);
	scene_write(bridge->device, buffer, &bridge->layout, &slot->held, bridge->done);
	check(gembuf_buffer_on_idle(buffer, push, slot));
}

static void start_pushing(struct bridge *bridge)
{
	check(gembuf_layout_compute(DRM_FORMAT_XRGB8888, DRM_FORMAT_MOD_LINEAR, SCENE_WIDTH,
				    SCENE_HEIGHT, 0, 0, &bridge->layout));
	/* With MAP_READ the memory is cached, for elements that read it on the CPU. */
	check(gembuf_pool_create_frames(bridge->device, &bridge->layout,
					GEMBUF_USAGE_COPY_DST | GEMBUF_USAGE_MAP_READ, 0, BUFFERS,
					&bridge->pool));
	for (size_t i = 0; i < BUFFERS; i++) {
		struct slot *slot = &bridge->slots[i];

		*slot = (struct slot){ .bridge = bridge, .index = i, .held = SCENE_NO_FRAME };
		check(gembuf_buffer_export(gembuf_pool_get_buffer(bridge->pool, i),
					   &slot->dma_buf));
	}
	bridge->allocator = gst_dmabuf_allocator_new();
	check(gembuf_pool_acquire(bridge->pool, draw, bridge));
}

static void stop_pushing(struct bridge *bridge)
{
	for (size_t i = 0; i < BUFFERS; i++)
		close(bridge->slots[i].dma_buf);
	gst_object_unref(bridge->allocator);
	gembuf_pool_unref(bridge->pool);
}

/* ---- A pipeline's buffers into us */

static void consume(int status, void *user_data)
{
	struct pulled *frame = user_data;

	check(status);
	if (frame->bridge->done++ == 0)
		save_picture(frame->bridge->picture, frame->buffer, &frame->layout);
	gembuf_buffer_unref(frame->buffer);
	gst_sample_unref(frame->sample);
	g_free(frame);
}

static void describe(GstSample *sample, const GstMemory *memory, struct gembuf_layout *layout)
{
	const GstVideoMeta *meta = gst_buffer_get_video_meta(gst_sample_get_buffer(sample));
	GstVideoInfo info;
	uint32_t format, offset, pitch;

	if (!gst_video_info_from_caps(&info, gst_sample_get_caps(sample)))
		errx(1, "the pipeline's caps describe no video frame");
	format = GST_VIDEO_INFO_FORMAT(&info) == GST_VIDEO_FORMAT_YUY2 ? DRM_FORMAT_YUYV :
									 DRM_FORMAT_XRGB8888;
	offset = (uint32_t)(memory->offset + (meta ? meta->offset[0] : info.offset[0]));
	pitch = (uint32_t)(meta ? meta->stride[0] : info.stride[0]);
	check(gembuf_layout_describe(format, DRM_FORMAT_MOD_LINEAR, (uint32_t)info.width,
				     (uint32_t)info.height, 1, &offset, &pitch, layout));
}

/* Runs on the pipeline's thread; consume() runs in the main loop. */
static GstFlowReturn pull(GstAppSink *sink, gpointer user_data)
{
	GstSample *sample = gst_app_sink_pull_sample(sink);
	GstMemory *memory = gst_buffer_peek_memory(gst_sample_get_buffer(sample), 0);
	struct pulled *frame = g_new(struct pulled, 1);

	if (!gst_is_dmabuf_memory(memory))
		errx(1, "the pipeline gives %s, not dma-bufs", memory->allocator->mem_type);
	*frame = (struct pulled){ .bridge = user_data, .sample = sample };
	describe(sample, memory, &frame->layout);

	check(gembuf_buffer_import(frame->bridge->device, gst_dmabuf_memory_get_fd(memory), 0,
				   GEMBUF_WHOLE_SIZE, GEMBUF_USAGE_MAP_READ, 0, &frame->buffer));
	check(gembuf_buffer_map_async(frame->buffer, GEMBUF_MAP_READ, 0, frame->layout.size,
				      consume, frame));
	return GST_FLOW_OK;
}

/* ---- The main loop */

static gboolean device_readable(gint fd, GIOCondition condition, gpointer device)
{
	check(gembuf_device_dispatch(device, 0));
	return G_SOURCE_CONTINUE;
}

static void quit(int status, void *loop)
{
	check(status);
	g_main_loop_quit(loop);
}

static gboolean bus_message(GstBus *bus, GstMessage *message, gpointer user_data)
{
	const struct bridge *bridge = user_data;
	GError *error;
	gchar *detail;

	if (GST_MESSAGE_TYPE(message) == GST_MESSAGE_ERROR) {
		gst_message_parse_error(message, &error, &detail);
		errx(1, "%s: %s\n%s", GST_MESSAGE_SRC_NAME(message), error->message,
		     detail ? detail : "");
	}
	/* Work-done comes after the callbacks of all the maps before it. */
	if (GST_MESSAGE_TYPE(message) == GST_MESSAGE_EOS)
		check(gembuf_queue_on_work_done(gembuf_device_get_queue(bridge->device), quit,
						bridge->loop));
	return G_SOURCE_CONTINUE;
}

/* Takes the description. */
static void build_pipeline(struct bridge *bridge, gchar *description)
{
	GError *error = NULL;

	bridge->pipeline = gst_parse_launch(description, &error);
	if (error)
		errx(1, "%s", error->message);
	bridge->end = gst_bin_get_by_name(GST_BIN(bridge->pipeline), "gembuf");
	gst_bus_add_watch(GST_ELEMENT_BUS(bridge->pipeline), bus_message, bridge);
	g_free(description);
}

int main(int argc, char **argv)
{
	GstAppSinkCallbacks callbacks = { .new_sample = pull };
	struct bridge bridge = { 0 };

	gst_init(&argc, &argv);
	if (argc == 4 && strcmp(argv[1], "push") == 0) {
		bridge.frames = parse_frame_count(argv[3]);
		build_pipeline(&bridge,
			       g_strdup_printf("appsrc name=gembuf format=time caps=video/x-raw,"
					       "format=BGRx,width=%d,height=%d,framerate=%d/1 ! %s",
					       SCENE_WIDTH, SCENE_HEIGHT, FRAMES_PER_SECOND,
					       argv[2]));
		bridge.device = open_device(-1);
		start_pushing(&bridge);
	} else if (argc == 4 && strcmp(argv[1], "pull") == 0) {
		bridge.picture = argv[3];
		build_pipeline(&bridge, g_strdup_printf("%s ! appsink name=gembuf sync=false "
							"caps=\"video/x-raw,format={BGRx,YUY2}\"",
							argv[2]));
		check(gembuf_device_create(NULL, &bridge.device));
		gst_app_sink_set_callbacks(GST_APP_SINK(bridge.end), &callbacks, &bridge, NULL);
	} else {
		errx(2, "usage: gstreamer-bridge push PIPELINE FRAMES | pull PIPELINE PICTURE.ppm");
	}

	bridge.loop = g_main_loop_new(NULL, FALSE);
	g_unix_fd_add(gembuf_device_get_fd(bridge.device), G_IO_IN, device_readable, bridge.device);
	gst_element_set_state(bridge.pipeline, GST_STATE_PLAYING);
	g_main_loop_run(bridge.loop);

	printf("%u frames\n", bridge.done);
	print_statistics(bridge.device);
	gst_element_set_state(bridge.pipeline, GST_STATE_NULL);
	gst_object_unref(bridge.end);
	gst_object_unref(bridge.pipeline);
	g_main_loop_unref(bridge.loop);
	if (bridge.pool)
		stop_pushing(&bridge);
	gembuf_device_unref(bridge.device);
	return 0;
}
