/* SPDX-License-Identifier: MIT */
/* gembufdownload behind a writer that has not finished. */
#include <stdio.h>
#include <sys/mman.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "clients/held-fence.h"
#include "gstreamer/support.h"

typedef struct {
	GstVideoInfo info;
	GstHarness *harness;
	GstBuffer *frame;
	int dmabuf;
	int fence;
	GThread *thread;
	gint thread_id; /* atomic; -1 once the push has returned */
	GstFlowReturn flow;
} Push;

static gpointer push_frame(gpointer data)
{
	Push *push = data;

	g_atomic_int_set(&push->thread_id, gettid());
	push->flow = gst_harness_push(push->harness, gst_buffer_ref(push->frame));
	g_atomic_int_set(&push->thread_id, -1);
	return NULL;
}

/* Whether the thread is in a poll of two descriptors: what it waits for, and a flush. */
static gboolean is_waiting(gint thread_id)
{
	g_autofree char *path = g_strdup_printf("/proc/self/task/%d/syscall", thread_id);
	g_autofree char *text = NULL;
	g_auto(GStrv) words = NULL;

	if (!g_file_get_contents(path, &text, NULL, NULL))
		return FALSE;
	words = g_strsplit(text, " ", 4);
	return g_strv_length(words) == 4 && g_str_equal(words[2], "0x2") &&
#ifdef SYS_poll
	       g_ascii_strtoll(words[0], NULL, 10) == SYS_poll;
#else
	       g_ascii_strtoll(words[0], NULL, 10) == SYS_ppoll;
#endif
}

/* One of gembufupload's, which is passed on if it is cached. */
static GstBuffer *new_uploaded_frame(const GstVideoInfo *info)
{
	GstHarness *upload = start_element("gembufupload");
	GstBuffer *frame;

	gst_harness_set_src_caps(upload, mappable_caps(info));
	frame = gst_harness_push_and_pull(upload, new_frame(info, SYSTEM_MEMORY, DEFAULT_LAYOUT));
	stop_element(upload);
	return frame;
}

/* Returns with the element waiting for the fence of the frame's last memory. */
static void start_push(Push *push, gboolean foreign)
{
	*push = (Push){ .info = make_info("NV12", 35, 19) };
	push->frame = foreign ? new_frame(&push->info, DMABUF_MEMORY, MEMORY_PER_PLANE) :
				new_uploaded_frame(&push->info);
	push->dmabuf = gst_dmabuf_memory_get_fd(
		gst_buffer_peek_memory(push->frame, gst_buffer_n_memory(push->frame) - 1));
	push->harness = start_element("gembufdownload");
	gst_harness_set_src_caps(push->harness, dmabuf_caps(&push->info));

	push->fence = hold_fence(push->dmabuf);
	push->thread = g_thread_new("push", push_frame, push);
	while (!is_waiting(g_atomic_int_get(&push->thread_id))) {
		g_assert_cmpint(g_atomic_int_get(&push->thread_id), !=, -1);
		g_usleep(1000);
	}
}

static void test_waits(gconstpointer foreign)
{
	g_autoptr(GstBuffer) out = NULL;
	guint8 *bytes;
	Push push;

	start_push(&push, foreign != NULL);
	/* As a device writes: without waiting for its own fence. */
	bytes = mmap(NULL, 1024, PROT_WRITE, MAP_SHARED, push.dmabuf, 0);
	g_assert_true(bytes != MAP_FAILED);
	fill_randomly(bytes, 1024);
	munmap(bytes, 1024);
	g_assert_cmpuint(gst_harness_buffers_received(push.harness), ==, 0);
	close(push.fence);

	g_thread_join(push.thread);
	g_assert_cmpint(push.flow, ==, GST_FLOW_OK);
	out = gst_harness_pull(push.harness);
	g_assert_cmphex(checksum(out, &push.info), ==, checksum(push.frame, &push.info));
	g_assert_cmpuint(get_stat(push.harness->element, "frames-passed"), ==,
			 !foreign && frames_are_cached());
	gst_buffer_unref(push.frame);
	stop_element(push.harness);
}

static void expect_interruption(Push *push)
{
	g_thread_join(push->thread);
	g_assert_cmpint(push->flow, ==, GST_FLOW_FLUSHING);
	g_assert_true(has_pending_writer(push->dmabuf));
	close(push->fence);
}

static void test_flush(gconstpointer foreign)
{
	g_autoptr(GstBuffer) out = NULL;
	GstSegment segment;
	Push push;

	start_push(&push, foreign != NULL);
	gst_harness_push_event(push.harness, gst_event_new_flush_start());
	expect_interruption(&push);

	gst_segment_init(&segment, GST_FORMAT_TIME);
	gst_harness_push_event(push.harness, gst_event_new_flush_stop(TRUE));
	gst_harness_push_event(push.harness, gst_event_new_segment(&segment));
	out = gst_harness_push_and_pull(push.harness, gst_buffer_ref(push.frame));
	g_assert_cmphex(checksum(out, &push.info), ==, checksum(push.frame, &push.info));
	gst_buffer_unref(push.frame);
	stop_element(push.harness);
}

static void test_stop(gconstpointer foreign)
{
	Push push;

	start_push(&push, foreign != NULL);
	gst_element_set_state(push.harness->element, GST_STATE_READY);
	expect_interruption(&push);
	gst_buffer_unref(push.frame);
	stop_element(push.harness);
}

void add_fence_tests(void)
{
	add_test("/fences/own/waits", test_waits, NULL);
	add_test("/fences/own/flush", test_flush, NULL);
	add_test("/fences/own/stop", test_stop, NULL);
	add_test("/fences/foreign/waits", test_waits, "foreign");
	add_test("/fences/foreign/flush", test_flush, "foreign");
	add_test("/fences/foreign/stop", test_stop, "foreign");
}
