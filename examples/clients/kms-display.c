/* SPDX-License-Identifier: MIT */
/*
 * Flips between the buffers of a pool on the first connected display, then holds the last frame
 * until Enter is pressed. Run it where no compositor has the card.
 *
 *   kms-display /dev/dri/card0 300
 */
#include <drm_fourcc.h>
#include <fcntl.h>
#include <poll.h>
#include <stdbool.h>
#include <stdio.h>
#include <unistd.h>
#include <xf86drm.h>
#include <xf86drmMode.h>

#include "common.h"

#define BUFFERS 2

struct display {
	const char *path;
	int fd;
	uint32_t connector;
	uint32_t crtc;
	drmModeModeInfo mode;

	struct gembuf_device *device;
	struct gembuf_pool *pool;
	struct gembuf_layout layout;
	uint32_t framebuffers[BUFFERS];
	uint32_t held[BUFFERS];
	size_t front;
	size_t back;
	uint32_t shown;
	uint32_t frames;
};

static void draw(int status, struct gembuf_buffer *buffer, size_t index, void *user_data);

static bool use_connector(struct display *display, const drmModeRes *resources, uint32_t id)
{
	drmModeConnector *connector = drmModeGetConnector(display->fd, id);
	uint32_t crtcs = 0;

	if (connector && connector->connection == DRM_MODE_CONNECTED && connector->count_modes > 0)
		crtcs = drmModeConnectorGetPossibleCrtcs(display->fd, connector);
	if (crtcs) {
		display->connector = id;
		display->crtc = resources->crtcs[__builtin_ctz(crtcs)];
		display->mode = connector->modes[0];
	}
	drmModeFreeConnector(connector);
	return crtcs != 0;
}

static void open_display(struct display *display)
{
	drmModeRes *resources;
	bool found = false;

	display->fd = open(display->path, O_RDWR | O_CLOEXEC);
	if (display->fd < 0)
		err(1, "cannot open %s", display->path);

	resources = drmModeGetResources(display->fd);
	for (int i = 0; resources && i < resources->count_connectors && !found; i++)
		found = use_connector(display, resources, resources->connectors[i]);
	drmModeFreeResources(resources);
	if (!found)
		errx(1, "%s has no connected display", display->path);
	if (!drmIsMaster(display->fd))
		errx(1, "%s is in use by another program, such as a compositor", display->path);
}

static void add_framebuffer(struct display *display, size_t index)
{
	const struct gembuf_layout *layout = &display->layout;
	uint32_t handles[GEMBUF_MAX_PLANES] = { 0 };
	int fd;

	check(gembuf_buffer_export(gembuf_pool_get_buffer(display->pool, index), &fd));
	if (drmPrimeFDToHandle(display->fd, fd, &handles[0]) != 0)
		err(1, "%s refuses a dma-buf from the %s allocator", display->path,
		    gembuf_device_get_allocator_name(display->device));
	close(fd);

	if (drmModeAddFB2(display->fd, layout->width, layout->height, layout->format, handles,
			  layout->pitches, layout->offsets, &display->framebuffers[index], 0) != 0)
		err(1, "%s refuses linear XRGB8888 at %ux%u", display->path, layout->width,
		    layout->height);
	drmCloseBufferHandle(display->fd, handles[0]);
	display->held[index] = SCENE_NO_FRAME;
}

static void back_is_shown(struct display *display)
{
	display->front = display->back;
	if (++display->shown < display->frames)
		check(gembuf_pool_acquire(display->pool, draw, display));
	else
		printf("frame %u is on screen; press Enter\n", display->shown);
	fflush(stdout);
}

static void flipped(int fd, unsigned int sequence, unsigned int seconds, unsigned int microseconds,
		    void *user_data)
{
	struct display *display = user_data;

	check(gembuf_pool_release(display->pool, display->front, -1));
	back_is_shown(display);
}

static void show(int status, void *user_data)
{
	struct display *display = user_data;
	const uint32_t framebuffer = display->framebuffers[display->back];

	check(status);
	if (display->shown == 0) {
		if (drmModeSetCrtc(display->fd, display->crtc, framebuffer, 0, 0,
				   &display->connector, 1, &display->mode) != 0)
			err(1, "cannot set mode %s on %s", display->mode.name, display->path);
		back_is_shown(display);
	} else if (drmModePageFlip(display->fd, display->crtc, framebuffer,
				   DRM_MODE_PAGE_FLIP_EVENT, display) != 0) {
		err(1, "cannot flip on %s", display->path);
	}
}

static void draw(int status, struct gembuf_buffer *buffer, size_t index, void *user_data)
{
	struct display *display = user_data;

	check(status);
	display->back = index;
	scene_write(display->device, buffer, &display->layout, &display->held[index],
		    display->shown);
	check(gembuf_buffer_on_idle(buffer, show, display));
}

static void run(struct display *display)
{
	drmEventContext events = { .version = 2, .page_flip_handler = flipped };
	struct pollfd fds[] = {
		{ .fd = gembuf_device_get_fd(display->device), .events = POLLIN },
		{ .fd = display->fd, .events = POLLIN },
		{ .fd = STDIN_FILENO, .events = POLLIN },
	};

	check(gembuf_pool_acquire(display->pool, draw, display));
	while (!fds[2].revents) {
		if (poll(fds, display->shown < display->frames ? 2 : 3, -1) < 0)
			err(1, "poll");
		if (fds[0].revents)
			check(gembuf_device_dispatch(display->device, 0));
		if (fds[1].revents && drmHandleEvent(display->fd, &events) != 0)
			err(1, "cannot read events from %s", display->path);
	}
}

int main(int argc, char **argv)
{
	struct display display = { 0 };

	if (argc != 3)
		errx(2, "usage: kms-display CARD FRAMES");
	display.path = argv[1];
	display.frames = parse_frame_count(argv[2]);
	open_display(&display);

	/* Many display controllers show only their own memory, so allocate on this card. */
	display.device = open_device(display.fd);
	check(gembuf_layout_compute(DRM_FORMAT_XRGB8888, DRM_FORMAT_MOD_LINEAR,
				    display.mode.hdisplay, display.mode.vdisplay, 0, 0,
				    &display.layout));
	check(gembuf_pool_create_frames(display.device, &display.layout, GEMBUF_USAGE_COPY_DST,
					GEMBUF_BUFFER_SCANOUT, BUFFERS, &display.pool));
	for (size_t i = 0; i < BUFFERS; i++)
		add_framebuffer(&display, i);

	run(&display);

	print_statistics(display.device);
	close(display.fd);
	gembuf_pool_unref(display.pool);
	gembuf_device_unref(display.device);
	return 0;
}
