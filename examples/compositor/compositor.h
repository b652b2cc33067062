/* SPDX-License-Identifier: MIT */
#ifndef COMPOSITOR_H
#define COMPOSITOR_H

#define WLR_USE_UNSTABLE

#include <drm_fourcc.h>
#include <stdio.h>
#include <stdlib.h>
#include <wlr/interfaces/wlr_buffer.h>
#include <wlr/types/wlr_compositor.h>
#include <wlr/types/wlr_damage_ring.h>
#include <wlr/types/wlr_output.h>
#include <wlr/types/wlr_xdg_shell.h>

#include "../clients/common.h"

#define SCREEN_BUFFERS 2

struct server;

/* Our copy of a surface's pixels. */
struct picture {
	struct gembuf_frame frame; /* holds the reference to its buffer */
	pixman_region32_t stale; /* where the surface has changed since */
};

/*
 * Any surface. The screen reads only front, and a client's buffer is copied only to back. So a
 * client's fence holds up nothing but that client.
 */
struct view {
	struct server *server;
	struct wlr_surface *surface; /* NULL once it is gone */
	struct picture pictures[2];
	struct picture *front, *back;
	struct wlr_buffer *copying; /* to back; locked */
	struct wlr_buffer *waiting; /* the latest commit behind that; locked */
	pixman_region32_t copying_damage, waiting_damage;

	struct wlr_box box; /* on the screen; empty while it is not shown */
	int depth;
	struct wl_list stack_link;
	struct wl_listener commit, unmap, destroy;
};

struct window {
	struct wlr_xdg_toplevel *toplevel;
	int place; /* in the cascade */
	struct wl_list link;
	struct wl_listener commit, destroy;
};

/* A buffer of the pool, as wlroots knows it. */
struct screen_buffer {
	struct wlr_buffer base;
	struct screen *screen;
	size_t index;
	int fd;
	struct wl_listener release;
};

struct screen {
	struct wlr_output *output; /* or NULL */
	struct gembuf_layout layout;
	struct gembuf_pool *pool;
	struct screen_buffer buffers[SCREEN_BUFFERS];
	struct screen_buffer *drawn;
	struct gembuf_frame wallpaper;
	struct wlr_damage_ring damage;
	struct wlr_output_state state; /* for the next commit */
	enum {
		SCREEN_IDLE,
		SCREEN_DRAWING,
		SCREEN_FLIPPING
	} stage;
	bool wants_frame;
	const char *save_to; /* the next frame, or NULL */
	struct wl_list frame_callbacks; /* of the commits in the frame that is on its way */
	uint64_t frames;
	struct wl_listener frame, destroy;
};

struct server {
	struct wl_display *display;
	struct gembuf_device *device;
	struct screen screen;
	struct wl_list windows; /* bottom first */
	const char *picture_path;
	struct wl_listener new_output, new_surface, new_toplevel;
};

static inline void listen_to(struct wl_signal *signal, struct wl_listener *listener,
			     wl_notify_func_t notify)
{
	listener->notify = notify;
	wl_signal_add(signal, listener);
}

/* view.c */
void view_create(struct server *server, struct wlr_surface *surface);
int frame_create(struct gembuf_device *device, int width, int height, struct gembuf_frame *out);
/* The region is in the source's pixels. */
int blit_region(struct gembuf_device *device, const struct gembuf_frame *source,
		const struct gembuf_frame *destination, int x, int y, pixman_region32_t *region);

/* screen.c */
void screen_open(struct server *server, struct wlr_output *output);
void screen_request_frame(struct server *server);

#endif
