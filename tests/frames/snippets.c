/* SPDX-License-Identifier: MIT */
/* The functions of docs/frames.md do what the page says. */
#include "frames/snippets.h"

#include "clientpools/client.h"

static struct gembuf_frame make_frame(uint32_t format, const uint8_t *pixels)
{
	struct gembuf_layout layout;
	struct gembuf_frame frame;

	expect_ok(gembuf_layout_compute(format, DRM_FORMAT_MOD_LINEAR, 32, 8, 1, 1, &layout));
	expect_ok(gembuf_frame_from_layout(&layout, make_buffer_with(pixels, 1024, USAGE_COPY, 0),
					   NULL, &frame));
	return frame;
}

TEST(a_wl_shm_buffer_is_uploaded)
{
	static const struct gembuf_box damage = { 0, 2, INT32_MAX, INT32_MAX };
	const int pool = make_client_pool(SHM_FILE, 5000);
	const uint8_t *pixels = make_pattern(1024, 1);
	const struct gembuf_frame texture = make_frame(DRM_FORMAT_XRGB8888, test_alloc(1024));
	struct gembuf_frame window = { DRM_FORMAT_ARGB8888, 32, 8, 1, .planes[0].pitch = 128 };

	write_pool(pool, 3600, pixels, 1024);
	expect_ok(upload_shm(test_device(), pool, 3600, &window, &texture, &damage, 1));
	expect_ok(await(request_idle(keep_buffer(window.planes[0].buffer))));
	expect_contents(texture.planes[0].buffer, 0, NULL, 256);
	expect_contents(texture.planes[0].buffer, 256, pixels + 256, 768);
}

TEST(a_camera_frame_with_a_descriptor_for_each_plane_is_copied)
{
	static const uint32_t offsets[] = { 0, 100 };
	const int fds[] = { make_foreign_memory(4096), make_foreign_memory(4096) };
	const uint8_t *luma = fill_pattern(map_descriptor(fds[0], 4096), 4096, 1);
	const uint8_t *chroma = fill_pattern(map_descriptor(fds[1], 4096), 4096, 2);
	const struct gembuf_frame picture = make_frame(DRM_FORMAT_NV12, test_alloc(1024));

	expect_ok(copy_camera_frame(test_device(), fds, offsets, 32, &picture));
	expect_contents(picture.planes[0].buffer, 0, luma, 256);
	expect_contents(picture.planes[0].buffer, 256, chroma + 100, 128);
}

TEST(a_part_of_the_screen_is_captured)
{
	const uint8_t *pixels = make_pattern(1024, 1);
	const struct gembuf_frame screen = make_frame(DRM_FORMAT_XRGB8888, pixels);
	uint32_t *shot = test_alloc(sizeof(*shot) * 5 * 3);
	struct outcome *done = make_outcome();

	expect_ok(capture(test_device(), &screen, (struct gembuf_box){ 7, 2, 5, 3 }, shot,
			  record_outcome, done));
	expect_ok(await(done));
	for (size_t row = 0; row < 3; row++)
		expect_bytes(shot + 5 * row, pixels + 128 * (2 + row) + 28, 20);
}
