/* SPDX-License-Identifier: MIT */
/*
 * The plugin's tests, on the device that the environment chooses. With dma-bufs they also need
 * vgem, for fences. "-m quick", the default, tries 1920x1080 with NV12; "-m thorough" with all.
 */
#include "gstreamer/support.h"

struct gembuf_device *device;

typedef struct {
	GTestDataFunc function;
	gconstpointer data;
} Test;

static guint count_descriptors(void)
{
	g_autoptr(GDir) folder = g_dir_open("/proc/self/fd", 0, NULL);
	guint count = 0;

	while (g_dir_read_name(folder))
		count++;
	return count;
}

static void open_device(void)
{
	if (gembuf_device_create(NULL, &device) < 0)
		g_error("%s", gembuf_last_error());
}

/* Whatever leaks one of the library's objects keeps the device, and so its descriptors. */
static void run_test(gconstpointer data)
{
	const Test *test = data;
	const guint before = count_descriptors();

	open_device();
	test->function(test->data);
	g_clear_pointer(&device, gembuf_device_unref);
	g_assert_cmpuint(count_descriptors(), ==, before);
}

void add_test(const char *path, GTestDataFunc function, gconstpointer data)
{
	Test *test = g_new(Test, 1);

	*test = (Test){ function, data };
	g_test_add_data_func_full(path, test, run_test, g_free);
}

int main(int argc, char **argv)
{
	GList *tracers;
	int status;

	g_test_init(&argc, &argv, NULL);
	g_setenv("GST_TRACERS", "leaks", TRUE);
	gst_init(&argc, &argv);
	tracers = gst_tracing_get_active_tracers();
	g_assert_nonnull(tracers);
	g_list_free_full(tracers, gst_object_unref);
	/* The clock opens its descriptors once. */
	gst_object_unref(gst_system_clock_obtain());

	open_device();
	g_test_message("%s, with the %s allocator and the %s engine", gst_version_string(),
		       gembuf_device_get_allocator_name(device),
		       gembuf_device_get_engine_name(device));
	add_frame_tests();
	add_negotiation_tests();
	add_pipeline_tests();
	if (makes_dmabufs())
		add_fence_tests();
	if (makes_dmabufs() && g_str_equal(gembuf_device_get_engine_name(device), "vulkan"))
		add_tiling_tests();
	gembuf_device_unref(device);

	status = g_test_run();
	/* The tracer warns here of what has leaked, and warnings are fatal. */
	gst_deinit();
	return status;
}
