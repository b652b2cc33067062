/* SPDX-License-Identifier: MIT */
#include "virtio.h"

#include <drm_fourcc.h>
#include <glob.h>
#include <stdio.h>
#include <string.h>

const char *need_virtio_card(void)
{
	static char path[64];
	glob_t found;

	if (glob("/sys/bus/pci/drivers/virtio-pci/*/drm/card*", 0, NULL, &found) != 0)
		test_skip("no virtio-gpu device");
	snprintf(path, sizeof(path), "/dev/dri%s", strrchr(found.gl_pathv[0], '/'));
	globfree(&found);
	return path;
}

struct gembuf_device_options *default_options(const char *engine)
{
	struct gembuf_device_options *options = test_options();

	test_setenv("GEMBUF_ALLOCATOR", NULL);
	test_setenv("GEMBUF_NODE", NULL);
	expect_ok(gembuf_device_options_set_part(options, GEMBUF_PART_ENGINE, engine));
	return options;
}

struct gembuf_buffer *make_frame(uint32_t width, uint32_t height, uint32_t flags)
{
	struct gembuf_buffer *buffer = NULL;
	struct gembuf_layout layout;

	expect_ok(gembuf_layout_compute(DRM_FORMAT_XRGB8888, DRM_FORMAT_MOD_LINEAR, width, height,
					0, 0, &layout));
	expect_ok(gembuf_buffer_create_frame(test_device(), &layout, USAGE_ALL,
					     GEMBUF_BUFFER_SHARED | flags, &buffer));
	return keep_buffer(buffer);
}
