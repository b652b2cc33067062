/* SPDX-License-Identifier: MIT */
/* What the CPU writes must reach the host's texture. These tests fetch the texture to see. */
#include <fcntl.h>
#include <string.h>
#include <virtgpu_drm.h>
#include <xf86drm.h>

#include "virtio.h"

/* One row is a page, which is also the pitch of a buffer that is no frame. */
#define WIDTH 1024
#define PITCH ((size_t)WIDTH * 4)
#define ROWS 24
#define SIZE (ROWS * PITCH)

static bool is_on_virgl(void)
{
	return test_variable_is("GEMBUF_TEST_VIRGL", "1");
}

static void expect_on_host(int card, struct gembuf_buffer *buffer, const uint8_t *wanted)
{
	const int dmabuf = export_memory(buffer);
	uint8_t *pages = map_descriptor(dmabuf, SIZE);
	struct drm_virtgpu_3d_transfer_from_host fetch = {
		.box = { .w = WIDTH, .h = ROWS, .d = 1 }
	};
	struct drm_virtgpu_3d_wait wait = { 0 };

	finish_work();
	expect_eq(drmPrimeFDToHandle(card, dmabuf, &wait.handle), 0);
	expect_eq(drmIoctl(card, DRM_IOCTL_VIRTGPU_WAIT, &wait), 0);
	memset(pages, 0, SIZE);

	fetch.bo_handle = wait.handle;
	expect_eq(drmIoctl(card, DRM_IOCTL_VIRTGPU_TRANSFER_FROM_HOST, &fetch), 0);
	expect_eq(drmIoctl(card, DRM_IOCTL_VIRTGPU_WAIT, &wait), 0);
	expect_bytes(pages, wanted, SIZE);
}

/* The host keeps no fourth byte for a dumb buffer. */
static uint8_t *make_opaque(uint32_t seed)
{
	uint8_t *pixels = make_pattern(SIZE, seed);

	for (size_t i = 3; i < SIZE; i += 4)
		pixels[i] = 0xff;
	return pixels;
}

static void check_each_kind_of_write(int card, struct gembuf_buffer *buffer)
{
	const size_t middle = 5 * PITCH + 64;
	const uint8_t *other = make_opaque(2);
	uint8_t *wanted = make_opaque(1);

	map_all(buffer, GEMBUF_MAP_WRITE);
	memcpy(get_range(buffer, 0, SIZE), wanted, SIZE);
	gembuf_buffer_unmap(buffer);
	expect_on_host(card, buffer, wanted);

	write_bytes(buffer, middle, other, PITCH);
	memcpy(wanted + middle, other, PITCH);
	expect_on_host(card, buffer, wanted);

	copy_all(make_buffer_with(other, SIZE, USAGE_COPY, 0), buffer);
	expect_on_host(card, buffer, other);
}

static void check_each_kind_of_buffer(const char *engine)
{
	const int card = keep_fd(open(need_virtio_card(), O_RDWR | O_CLOEXEC));
	struct gembuf_device_options *options = default_options(engine);

	expect_ok(gembuf_device_options_set_node_fd(options, card));
	expect_ok(gembuf_device_options_set_direct(options, strcmp(engine, "cpu") == 0));
	use_own_device(options);
	test_context("a frame");
	check_each_kind_of_write(card, make_frame(WIDTH, ROWS, 0));
	test_context("explicit sync");
	check_each_kind_of_write(card, make_frame(WIDTH, ROWS, GEMBUF_BUFFER_EXPLICIT_SYNC));
	test_context("scanout");
	check_each_kind_of_write(card, make_frame(WIDTH, ROWS, GEMBUF_BUFFER_SCANOUT));
	test_context("no frame");
	check_each_kind_of_write(card, make_buffer(SIZE, USAGE_ALL, GEMBUF_BUFFER_SHARED));
}

TEST_IF(the_cpus_writes_reach_the_host, is_on_virgl)
{
	check_each_kind_of_buffer("cpu");
}

#ifdef HAVE_VULKAN
TEST_IF(they_do_under_a_software_driver_too, is_on_virgl)
{
	check_each_kind_of_buffer("vulkan");
}
#endif
