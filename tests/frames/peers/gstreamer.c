/* SPDX-License-Identifier: MIT */
/* Layouts against GstVideoInfo, for each format that GStreamer itself maps to a DRM code. */
#include "harness.h"

#include <drm_fourcc.h>
#include <gst/video/video.h>
#include <stdio.h>

/* GStreamer pads most rows to 4 bytes. At this width, none needs that. */
#define UNPADDED_WIDTH 192

static void compare(uint32_t format, GstVideoFormat theirs, uint32_t width, uint32_t height)
{
	struct gembuf_layout layout;
	GstVideoInfo info;

	test_context("%s at %ux%u", gst_video_format_to_string(theirs), width, height);
	expect_ok(
		gembuf_layout_compute(format, DRM_FORMAT_MOD_LINEAR, width, height, 1, 1, &layout));
	expect(gst_video_info_set_format(&info, theirs, width, height));

	expect_eq(layout.plane_count, GST_VIDEO_INFO_N_PLANES(&info));
	for (guint i = 0; i < layout.plane_count; i++) {
		const uint32_t stride = (uint32_t)GST_VIDEO_INFO_PLANE_STRIDE(&info, i);
		gint components[GST_VIDEO_MAX_COMPONENTS];

		gst_video_format_info_component(info.finfo, i, components);
		expect_eq(layout.rows[i], GST_VIDEO_INFO_COMP_HEIGHT(&info, components[0]));
		if (width == UNPADDED_WIDTH || format == DRM_FORMAT_NV15)
			expect_eq(layout.row_bytes[i], stride);
		else
			expect_eq((layout.row_bytes[i] + 3) / 4 * 4, stride);
	}
}

TEST(planes_are_as_large_as_gstreamers)
{
	size_t compared = 0;

	test_setenv("GST_REGISTRY_DISABLE", "yes");
	gst_init(NULL, NULL);
	for (size_t i = 0; gembuf_get_format(i); i++) {
		const uint32_t format = gembuf_get_format(i);
		const GstVideoFormat theirs =
			gst_video_dma_drm_format_to_gst_format(format, DRM_FORMAT_MOD_LINEAR);

		if (theirs == GST_VIDEO_FORMAT_UNKNOWN)
			continue;
		for (uint32_t width = 1; width <= 35; width++)
			compare(format, theirs, width, 1 + width * 3 % 19);
		compare(format, theirs, 1919, 1079);
		compare(format, theirs, UNPADDED_WIDTH, 9);
		compared++;
	}
	printf("compared %zu formats with GStreamer\n", compared);
	expect_at_least(compared, 35);
}
