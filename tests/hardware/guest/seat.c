/* SPDX-License-Identifier: MIT */
/* A compositor as logind leaves it: master of a node that it may not open. Needs root. */
#include <fcntl.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>
#include <xf86drm.h>

#include "virtio.h"

#define NOBODY 65534
#define SIDE 64
#define SIZE ((size_t)SIDE * SIDE * 4)

static void become_root(void *unused)
{
	(void)unused;
	expect_eq(seteuid(0), 0);
	expect_eq(setegid(0), 0);
}

static int take_seat(void)
{
	const char *path = need_virtio_card();
	const int card = keep_fd(open(path, O_RDWR | O_CLOEXEC));

	expect(drmIsMaster(card));
	test_defer(become_root, NULL);
	expect_eq(setegid(NOBODY), 0);
	expect_eq(seteuid(NOBODY), 0);
	expect(open(path, O_RDWR | O_CLOEXEC) < 0 && errno == EACCES);
	return card;
}

static struct gembuf_device *use_device_on(int card)
{
	struct gembuf_device_options *options = default_options("cpu");

	expect_ok(gembuf_device_options_set_node_fd(options, card));
	return use_own_device(options);
}

static uint32_t create_handle(int card)
{
	struct drm_mode_create_dumb create = { .width = SIDE, .height = SIDE, .bpp = 32 };

	expect_eq(drmIoctl(card, DRM_IOCTL_MODE_CREATE_DUMB, &create), 0);
	return create.handle;
}

static bool is_open(int card, uint32_t handle)
{
	struct drm_mode_map_dumb map = { .handle = handle };

	return drmIoctl(card, DRM_IOCTL_MODE_MAP_DUMB, &map) == 0;
}

TEST(a_seats_descriptor_gives_frames_for_its_display)
{
	const uint8_t *pattern = make_pattern(SIZE, 1);
	const int card = take_seat();
	struct gembuf_device *device = use_device_on(card);
	struct gembuf_buffer *frame = make_frame(SIDE, SIDE, GEMBUF_BUFFER_SCANOUT);

	expect_words(gembuf_device_get_allocator_name(device), "dumb");
	write_bytes(frame, 0, pattern, SIZE);
	finish_work();
	expect_bytes(map_descriptor(export_memory(frame), SIZE), pattern, SIZE);
	expect(drmIsMaster(card));

	/* As when the user switches to another session. */
	expect_eq(drmDropMaster(card), 0);
	make_frame(SIDE, SIDE, GEMBUF_BUFFER_SCANOUT);
	expect(!drmIsMaster(card));
}

TEST(the_hosts_handles_and_master_outlive_the_device)
{
	const int card = take_seat();
	const uint32_t own = create_handle(card);
	struct gembuf_device *device = use_device_on(card);
	struct gembuf_buffer *frame = make_frame(SIDE, SIDE, GEMBUF_BUFFER_SCANOUT);
	uint32_t imported = 0;
	int dmabuf = -1;

	/* The kernel gives the lowest free number, so the library holds none. */
	expect_eq(drmPrimeFDToHandle(card, export_memory(frame), &imported), 0);
	expect_eq(imported, own + 1);

	expect_eq(drmPrimeHandleToFD(card, own, DRM_CLOEXEC | DRM_RDWR, &dmabuf), 0);

	struct gembuf_buffer *hosts = import_all(keep_fd(dmabuf), USAGE_ALL, 0);

	write_bytes(frame, 0, "data", 4);
	copy_all(frame, hosts);
	expect_contents(hosts, 0, "data", 4);
	gembuf_buffer_destroy(hosts);
	gembuf_buffer_destroy(frame);
	gembuf_device_destroy(device);

	expect(is_open(card, own) && is_open(card, imported));
	expect_eq(create_handle(card), own + 2);
	expect(drmIsMaster(card));
}

TEST_IF(a_seats_descriptor_gives_timelines, have_timelines)
{
	struct gembuf_timeline *timeline;

	use_device_on(take_seat());
	expect(have_timelines());
	timeline = make_timeline();
	expect_ok(gembuf_timeline_signal(timeline, 3));
	expect_eq(query_point(timeline), 3);
}

static void keep_warning(enum gembuf_log_level level, const char *message, void *text)
{
	if (level == GEMBUF_LOG_WARNING)
		snprintf(text, KIB, "%s", message);
}

TEST(without_the_descriptor_a_warning_tells_of_memfds)
{
	struct gembuf_device_options *options = default_options("cpu");
	char *warning = test_alloc(KIB);

	take_seat();
	expect_ok(gembuf_device_options_set_node(options, need_virtio_card()));
	expect_ok(gembuf_device_options_set_log(options, keep_warning, warning));
	expect_words(gembuf_device_get_allocator_name(use_own_device(options)), "memfd");
	expect_words(warning, "memfds", need_virtio_card(), "permission");
}
