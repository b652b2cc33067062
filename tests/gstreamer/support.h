/* SPDX-License-Identifier: MIT */
/* What the plugin's tests share. They see the plugin only through GStreamer. */
#ifndef TESTS_GSTREAMER_SUPPORT_H
#define TESTS_GSTREAMER_SUPPORT_H

#include <gembuf.h>
#include <gst/allocators/allocators.h>
#include <gst/check/gstharness.h>
#include <gst/video/video.h>

/* The application's device, as the environment chooses it. */
extern struct gembuf_device *device;

void add_frame_tests(void);
void add_negotiation_tests(void);
void add_pipeline_tests(void);
void add_fence_tests(void);
void add_tiling_tests(void);

/* The test fails if it leaves a descriptor open. */
void add_test(const char *path, GTestDataFunc function, gconstpointer data);

gboolean makes_dmabufs(void);
/* Whether the CPU reads the device's frames at full speed, so that they need no download. */
gboolean frames_are_cached(void);
/* Every byte that the device has written or copied. */
guint64 bytes_moved(void);

void give_device(GstElement *element);
guint64 get_stat(GstElement *element, const char *name);

/* The formats in the pad templates, or those that GEMBUF_TEST_FORMATS names. */
GStrv list_formats(void);

GstVideoInfo make_info(const char *format, guint width, guint height);
GstCaps *mappable_caps(const GstVideoInfo *info);
/* For NV12 alone. */
GstCaps *dmabuf_caps(const GstVideoInfo *info);

/* On the application's device, with a bus. Downstream takes any caps, and no video meta. */
GstHarness *start_element(const char *name);
void stop_element(GstHarness *harness);
/* Waits for an error on the element's bus, which must have this text. */
void expect_error(GstElement *element, const char *text);

typedef enum {
	SYSTEM_MEMORY,
	/* Another element's. Without a kernel that has them, a memfd stands in. */
	DMABUF_MEMORY,
} MemoryKind;

typedef enum {
	DEFAULT_LAYOUT, /* and no video meta */
	ODD_STRIDES,
	MEMORY_PER_PLANE,
	BOTTOM_UP,
	SPLIT_PLANE, /* one memory ends in the middle of the first plane */
	LAYOUT_COUNT,
} Layout;

/* Of random bytes, which start this far into the memory. */
void append_memory(GstBuffer *buffer, MemoryKind kind, gsize size, gsize prefix);
/* A frame of random bytes. */
GstBuffer *new_frame(const GstVideoInfo *info, MemoryKind kind, Layout layout);
void fill_randomly(guint8 *bytes, gsize size);

/* Of the pixels as GStreamer unpacks them: padding does not count, and the library has no say. */
guint64 checksum(GstBuffer *buffer, const GstVideoInfo *info);

#endif
