/* SPDX-License-Identifier: MIT */
/*
 * Plays frames from a pool in a Wayland window, then holds the last until Enter is pressed. With
 * linux-drm-syncobj a frame is committed at once with an acquire point, and goes back to the pool
 * with a release point. Without it, on_idle and wl_buffer.release say the same.
 *
 *   wayland-player 300
 */
#include <drm_fourcc.h>
#include <errno.h>
#include <poll.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>
#include <wayland-client.h>

#include "common.h"
#include "protocols.h"

#define BUFFERS 3

/* One timeline as the library and as the compositor know it. */
struct timeline {
	struct gembuf_timeline *ours;
	struct wp_linux_drm_syncobj_timeline_v1 *theirs;
};

struct slot {
	struct player *player;
	size_t index;
	uint32_t held;
	struct wl_buffer *buffer;
	struct timeline release; /* one each, as releases may come out of order */
};

struct player {
	struct wl_display *display;
	struct wl_compositor *compositor;
	struct xdg_wm_base *shell;
	struct zwp_linux_dmabuf_v1 *dmabuf;
	struct wp_linux_drm_syncobj_manager_v1 *syncobj;
	struct wl_surface *surface;
	struct wp_linux_drm_syncobj_surface_v1 *explicit_sync; /* or NULL */
	bool configured;

	struct gembuf_device *device;
	struct gembuf_pool *pool;
	struct gembuf_layout layout;
	struct timeline acquire;
	struct slot slots[BUFFERS];
	uint32_t shown;
	uint32_t frames;
};

static void draw(int status, struct gembuf_buffer *buffer, size_t index, void *user_data);

/* ---- Each frame */

static void frame_done(void *data, struct wl_callback *callback, uint32_t time)
{
	struct player *player = data;

	wl_callback_destroy(callback);
	if (++player->shown < player->frames)
		check(gembuf_pool_acquire(player->pool, draw, player));
	else
		printf("frame %u is on screen, with %s sync; press Enter\n", player->shown,
		       player->explicit_sync ? "explicit" : "implicit");
	fflush(stdout);
}

static void commit(int status, void *user_data)
{
	static const struct wl_callback_listener listener = { .done = frame_done };
	struct slot *slot = user_data;
	struct wl_surface *surface = slot->player->surface;

	check(status);
	wl_surface_attach(surface, slot->buffer, 0, 0);
	wl_surface_damage(surface, 0, 0, INT32_MAX, INT32_MAX);
	wl_callback_add_listener(wl_surface_frame(surface), &listener, slot->player);
	wl_surface_commit(surface);
}

static void draw(int status, struct gembuf_buffer *buffer, size_t index, void *user_data)
{
	struct player *player = user_data;
	struct slot *slot = &player->slots[index];
	const uint32_t point = player->shown + 1;

	check(status);
	scene_write(player->device, buffer, &player->layout, &slot->held, player->shown);
	if (!player->explicit_sync) {
		check(gembuf_buffer_on_idle(buffer, commit, slot));
		return;
	}

	check(gembuf_buffer_signal_point(buffer, GEMBUF_ACCESS_READ, player->acquire.ours, point));
	wp_linux_drm_syncobj_surface_v1_set_acquire_point(player->explicit_sync,
							  player->acquire.theirs, 0, point);
	wp_linux_drm_syncobj_surface_v1_set_release_point(player->explicit_sync,
							  slot->release.theirs, 0, point);
	commit(0, slot);
	check(gembuf_pool_release_point(player->pool, index, slot->release.ours, point));
}

static void buffer_released(void *data, struct wl_buffer *buffer)
{
	const struct slot *slot = data;

	if (!slot->player->explicit_sync)
		check(gembuf_pool_release(slot->player->pool, slot->index, -1));
}

/* ---- Sharing the pool, once */

static void buffer_created(void *data, struct zwp_linux_buffer_params_v1 *params,
			   struct wl_buffer *buffer)
{
	static const struct wl_buffer_listener listener = { .release = buffer_released };
	struct slot *slot = data;

	slot->buffer = buffer;
	wl_buffer_add_listener(buffer, &listener, slot);
	zwp_linux_buffer_params_v1_destroy(params);
}

static void buffer_failed(void *data, struct zwp_linux_buffer_params_v1 *params)
{
	const struct slot *slot = data;

	errx(1,
	     "the compositor refuses linear XRGB8888 from the %s allocator; "
	     "set GEMBUF_NODE to its GPU",
	     gembuf_device_get_allocator_name(slot->player->device));
}

static void dispatch_wayland(const struct player *player)
{
	if (wl_display_dispatch(player->display) < 0)
		err(1, "lost the compositor");
}

static void share_timeline(const struct player *player, struct timeline *timeline)
{
	int fd;

	check(gembuf_timeline_create(player->device, &timeline->ours));
	check(gembuf_timeline_export(timeline->ours, &fd));
	timeline->theirs = wp_linux_drm_syncobj_manager_v1_import_timeline(player->syncobj, fd);
	close(fd);
}

static void share_buffer(struct player *player, size_t index)
{
	static const struct zwp_linux_buffer_params_v1_listener listener = {
		.created = buffer_created,
		.failed = buffer_failed,
	};
	struct zwp_linux_buffer_params_v1 *params =
		zwp_linux_dmabuf_v1_create_params(player->dmabuf);
	const struct gembuf_layout *layout = &player->layout;
	struct slot *slot = &player->slots[index];
	int fd;

	*slot = (struct slot){ .player = player, .index = index, .held = SCENE_NO_FRAME };
	check(gembuf_buffer_export(gembuf_pool_get_buffer(player->pool, index), &fd));
	for (uint32_t plane = 0; plane < layout->plane_count; plane++)
		zwp_linux_buffer_params_v1_add(params, fd, plane, layout->offsets[plane],
					       layout->pitches[plane], 0, DRM_FORMAT_MOD_LINEAR);
	close(fd);

	zwp_linux_buffer_params_v1_add_listener(params, &listener, slot);
	zwp_linux_buffer_params_v1_create(params, (int32_t)layout->width, (int32_t)layout->height,
					  layout->format, 0);
	while (!slot->buffer)
		dispatch_wayland(player);
	if (player->explicit_sync)
		share_timeline(player, &slot->release);
}

static void share_pool(struct player *player)
{
	uint32_t flags = 0;

	if (player->syncobj && gembuf_device_get_info(player->device, GEMBUF_INFO_SYNCOBJ_NODE)) {
		flags = GEMBUF_BUFFER_EXPLICIT_SYNC;
		player->explicit_sync =
			wp_linux_drm_syncobj_manager_v1_get_surface(player->syncobj,
								    player->surface);
		share_timeline(player, &player->acquire);
	}
	check(gembuf_layout_compute(DRM_FORMAT_XRGB8888, DRM_FORMAT_MOD_LINEAR, SCENE_WIDTH,
				    SCENE_HEIGHT, 0, 0, &player->layout));
	check(gembuf_pool_create_frames(player->device, &player->layout, GEMBUF_USAGE_COPY_DST,
					flags, BUFFERS, &player->pool));
	for (size_t i = 0; i < BUFFERS; i++)
		share_buffer(player, i);
}

/* ---- The window, as in any client */

static void global_added(void *data, struct wl_registry *registry, uint32_t name,
			 const char *interface, uint32_t version)
{
	struct player *player = data;

	if (strcmp(interface, wl_compositor_interface.name) == 0)
		player->compositor = wl_registry_bind(registry, name, &wl_compositor_interface, 1);
	if (strcmp(interface, xdg_wm_base_interface.name) == 0)
		player->shell = wl_registry_bind(registry, name, &xdg_wm_base_interface, 1);
	/* From version 4 on, a format that the compositor did not list ends the connection. */
	if (strcmp(interface, zwp_linux_dmabuf_v1_interface.name) == 0 && version >= 3)
		player->dmabuf = wl_registry_bind(registry, name, &zwp_linux_dmabuf_v1_interface,
						  3);
	if (strcmp(interface, wp_linux_drm_syncobj_manager_v1_interface.name) == 0)
		player->syncobj = wl_registry_bind(registry, name,
						   &wp_linux_drm_syncobj_manager_v1_interface, 1);
}

static void global_removed(void *data, struct wl_registry *registry, uint32_t name)
{
}

static void pinged(void *data, struct xdg_wm_base *shell, uint32_t serial)
{
	xdg_wm_base_pong(shell, serial);
}

static void configured(void *data, struct xdg_surface *window, uint32_t serial)
{
	struct player *player = data;

	xdg_surface_ack_configure(window, serial);
	player->configured = true;
}

static void open_window(struct player *player)
{
	static const struct wl_registry_listener globals = { global_added, global_removed };
	static const struct xdg_wm_base_listener shell = { .ping = pinged };
	static const struct xdg_surface_listener surface = { .configure = configured };
	const char *name = getenv("WAYLAND_DISPLAY");
	struct xdg_surface *window;

	player->display = wl_display_connect(NULL);
	if (!player->display)
		err(1, "cannot connect to the compositor at %s", name ? name : "wayland-0");
	wl_registry_add_listener(wl_display_get_registry(player->display), &globals, player);
	wl_display_roundtrip(player->display);
	if (!player->compositor || !player->shell)
		errx(1, "the compositor lacks wl_compositor or xdg_wm_base");
	if (!player->dmabuf)
		errx(1, "the compositor lacks zwp_linux_dmabuf_v1, version 3");

	xdg_wm_base_add_listener(player->shell, &shell, NULL);
	player->surface = wl_compositor_create_surface(player->compositor);
	window = xdg_wm_base_get_xdg_surface(player->shell, player->surface);
	xdg_surface_add_listener(window, &surface, player);
	xdg_toplevel_set_title(xdg_surface_get_toplevel(window), "wayland-player");
	wl_surface_commit(player->surface);
	while (!player->configured)
		dispatch_wayland(player);
}

static void run(struct player *player)
{
	struct pollfd fds[] = {
		{ .fd = gembuf_device_get_fd(player->device), .events = POLLIN },
		{ .fd = wl_display_get_fd(player->display), .events = POLLIN },
		{ .fd = STDIN_FILENO, .events = POLLIN },
	};

	check(gembuf_pool_acquire(player->pool, draw, player));
	while (!fds[2].revents) {
		const bool unsent = wl_display_flush(player->display) < 0 && errno == EAGAIN;

		fds[1].events = unsent ? POLLIN | POLLOUT : POLLIN;
		if (poll(fds, player->shown < player->frames ? 2 : 3, -1) < 0)
			err(1, "poll");
		if (fds[0].revents)
			check(gembuf_device_dispatch(player->device, 0));
		if (fds[1].revents & ~POLLOUT)
			dispatch_wayland(player);
	}
}

int main(int argc, char **argv)
{
	struct player player = { 0 };

	if (argc != 2)
		errx(2, "usage: wayland-player FRAMES");
	player.frames = parse_frame_count(argv[1]);
	open_window(&player);
	player.device = open_device(-1);
	share_pool(&player);

	run(&player);

	print_statistics(player.device);
	wl_display_disconnect(player.display);
	for (size_t i = 0; i < BUFFERS; i++)
		gembuf_timeline_unref(player.slots[i].release.ours);
	gembuf_timeline_unref(player.acquire.ours);
	gembuf_pool_unref(player.pool);
	gembuf_device_unref(player.device);
	return 0;
}
