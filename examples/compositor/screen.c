/* SPDX-License-Identifier: MIT */
/* Draws what has changed into a buffer of the pool, and shows it. */
#include "compositor.h"

#include <string.h>
#include <time.h>
#include <unistd.h>
#include <wlr/backend/drm.h>

/* ---- The pool's buffers, for wlroots */

static void buffer_destroy(struct wlr_buffer *base)
{
	struct screen_buffer *buffer = wl_container_of(base, buffer, base);

	close(buffer->fd);
}

static bool buffer_get_dmabuf(struct wlr_buffer *base, struct wlr_dmabuf_attributes *out)
{
	struct screen_buffer *buffer = wl_container_of(base, buffer, base);

	*out = (struct wlr_dmabuf_attributes){
		.width = base->width,
		.height = base->height,
		.format = DRM_FORMAT_XRGB8888,
		.modifier = DRM_FORMAT_MOD_LINEAR,
		.n_planes = 1,
		.stride = { buffer->screen->layout.pitches[0] },
		.fd = { buffer->fd },
	};
	return true;
}

static void buffer_released(struct wl_listener *listener, void *data)
{
	struct screen_buffer *buffer = wl_container_of(listener, buffer, release);

	if (buffer->screen->output)
		check(gembuf_pool_release(buffer->screen->pool, buffer->index, -1));
}

/* ---- A frame */

struct placement {
	struct screen *screen;
	struct wl_list *stack;
	int x, y, depth;
};

static void place_surface(struct wlr_surface *surface, int x, int y, void *data)
{
	struct placement *placement = data;
	struct screen *screen = placement->screen;
	struct view *view = surface->data;
	const struct wlr_box box = { placement->x + x, placement->y + y,
				     (int)view->front->frame.width,
				     (int)view->front->frame.height };

	if (memcmp(&box, &view->box, sizeof(box)) != 0 || view->depth != placement->depth) {
		wlr_damage_ring_add_box(&screen->damage, &view->box);
		wlr_damage_ring_add_box(&screen->damage, &box);
	}
	view->box = box;
	view->depth = placement->depth++;
	if (!wlr_box_empty(&box))
		wl_list_insert(placement->stack, &view->stack_link);

	/* A client hears of a frame only if its last commit is in it. */
	if (!view->copying) {
		wl_list_insert_list(&screen->frame_callbacks,
				    &surface->current.frame_callback_list);
		wl_list_init(&surface->current.frame_callback_list);
	}
}

/* Lists the views on the screen, top first, and damages those that have moved. */
static void arrange(struct server *server, struct wl_list *stack)
{
	struct window *window;

	wl_list_init(stack);
	wl_list_for_each(window, &server->windows, link)
	{
		struct placement placement = { &server->screen, stack,
					       40 + 190 * (window->place % 6),
					       40 + 80 * (window->place % 8), 0 };

		wlr_xdg_surface_for_each_surface(window->toplevel->base, place_surface, &placement);
	}
}

/* From the top down, so that each damaged pixel is copied once. */
static void paint(struct server *server, struct wl_list *stack, const struct gembuf_frame *target,
		  pixman_region32_t *damage)
{
	pixman_region32_t part;
	struct view *view;

	pixman_region32_init(&part);
	wl_list_for_each(view, stack, stack_link)
	{
		const struct wlr_box *box = &view->box;

		pixman_region32_intersect_rect(&part, damage, box->x, box->y,
					       (unsigned int)box->width, (unsigned int)box->height);
		pixman_region32_subtract(damage, damage, &part);
		pixman_region32_translate(&part, -box->x, -box->y);
		check(blit_region(server->device, &view->front->frame, target, box->x, box->y,
				  &part));
	}
	check(blit_region(server->device, &server->screen.wallpaper, target, 0, 0, damage));
	pixman_region32_fini(&part);
}

static void save(struct screen *screen, struct gembuf_buffer *buffer)
{
	check(gembuf_buffer_map(buffer, GEMBUF_MAP_READ, 0, GEMBUF_WHOLE_SIZE, -1));
	save_picture(screen->save_to, buffer, &screen->layout);
	gembuf_buffer_unmap(buffer);
	printf("saved %s\n", screen->save_to);
	screen->save_to = NULL;
}

static void show(int status, void *user_data)
{
	struct screen *screen = user_data;

	if (!screen->output)
		return;
	check(status);
	screen->stage = SCREEN_FLIPPING;
	wlr_output_state_set_buffer(&screen->state, &screen->drawn->base);
	if (wlr_output_commit_state(screen->output, &screen->state)) {
		screen->frames++;
	} else if (screen->frames == 0) {
		errx(1, "%s refuses our buffers", screen->output->name);
	} else {
		/* Another session has the display. */
		wlr_damage_ring_add_whole(&screen->damage);
		screen->stage = SCREEN_IDLE;
		screen->wants_frame = true;
	}
	wlr_output_state_finish(&screen->state);
	wlr_output_state_init(&screen->state);
}

static void draw(int status, struct gembuf_buffer *buffer, size_t index, void *user_data)
{
	struct server *server = user_data;
	struct screen *screen = &server->screen;
	struct gembuf_frame target;
	pixman_region32_t damage;
	struct wl_list stack;

	if (!screen->output)
		return;
	check(status);
	screen->wants_frame = false;
	screen->drawn = &screen->buffers[index];
	arrange(server, &stack);
	wlr_output_state_set_damage(&screen->state, &screen->damage.current);

	/* What has changed since this buffer was last drawn. */
	pixman_region32_init(&damage);
	wlr_damage_ring_rotate_buffer(&screen->damage, &screen->drawn->base, &damage);
	check(gembuf_frame_from_layout(&screen->layout, buffer, NULL, &target));
	paint(server, &stack, &target, &damage);
	pixman_region32_fini(&damage);

	if (screen->save_to)
		save(screen, buffer);
	check(gembuf_buffer_on_idle(buffer, show, screen));
}

void screen_request_frame(struct server *server)
{
	struct screen *screen = &server->screen;

	screen->wants_frame = true;
	if (screen->output && screen->stage == SCREEN_IDLE) {
		screen->stage = SCREEN_DRAWING;
		check(gembuf_pool_acquire(screen->pool, draw, server));
	}
}

static void flipped(struct wl_listener *listener, void *data)
{
	struct server *server = wl_container_of(listener, server, screen.frame);
	struct screen *screen = &server->screen;
	struct wl_resource *callback, *next;
	struct timespec now;

	if (screen->stage == SCREEN_DRAWING)
		return;
	clock_gettime(CLOCK_MONOTONIC, &now);
	wl_resource_for_each_safe(callback, next, &screen->frame_callbacks)
	{
		wl_callback_send_done(callback,
				      (uint32_t)(now.tv_sec * 1000 + now.tv_nsec / 1000000));
		wl_resource_destroy(callback);
	}
	screen->stage = SCREEN_IDLE;
	if (screen->wants_frame)
		screen_request_frame(server);
}

/* ---- The output */

static void closed(struct wl_listener *listener, void *data)
{
	struct server *server = wl_container_of(listener, server, screen.destroy);
	struct screen *screen = &server->screen;

	screen->output = NULL;
	wl_list_remove(&screen->frame.link);
	wl_list_remove(&screen->destroy.link);
	wlr_output_state_finish(&screen->state);
	for (size_t i = 0; i < SCREEN_BUFFERS; i++)
		wlr_buffer_drop(&screen->buffers[i].base);
	gembuf_pool_unref(screen->pool);
	gembuf_buffer_unref(screen->wallpaper.planes[0].buffer);
	wl_display_terminate(server->display);
}

/* One row, from violet to teal, which blit repeats. */
static void make_wallpaper(struct server *server, int width, int height)
{
	uint32_t *pixels = allocate((size_t)width * sizeof(*pixels));
	const struct gembuf_frame row = {
		.format = DRM_FORMAT_XRGB8888,
		.width = (uint32_t)width,
		.height = 1,
		.plane_count = 1,
		.planes = { { .data = pixels, .pitch = (int64_t)width * 4 } },
	};

	for (uint32_t x = 0; x < row.width; x++)
		pixels[x] = (64 - 48 * x / row.width) << 16 | (32 + 64 * x / row.width) << 8 | 96;
	check(frame_create(server->device, width, height, &server->screen.wallpaper));
	for (int y = 0; y < height; y++)
		check(gembuf_queue_blit(gembuf_device_get_queue(server->device), &row,
					&server->screen.wallpaper, 0, y, NULL, 0));
	free(pixels);
}

void screen_open(struct server *server, struct wlr_output *output)
{
	static const struct wlr_buffer_impl buffer_impl = {
		.destroy = buffer_destroy,
		.get_dmabuf = buffer_get_dmabuf,
	};
	struct screen *screen = &server->screen;
	struct wlr_output_mode *mode = wlr_output_preferred_mode(output);
	const int width = mode ? mode->width : output->width;
	const int height = mode ? mode->height : output->height;

	/* The mode is set together with the first frame. */
	wlr_output_state_init(&screen->state);
	wlr_output_state_set_enabled(&screen->state, true);
	if (mode)
		wlr_output_state_set_mode(&screen->state, mode);

	check(gembuf_layout_compute(DRM_FORMAT_XRGB8888, DRM_FORMAT_MOD_LINEAR, (uint32_t)width,
				    (uint32_t)height, 0, 0, &screen->layout));
	check(gembuf_pool_create_frames(server->device, &screen->layout,
					GEMBUF_USAGE_COPY_DST | GEMBUF_USAGE_MAP_READ,
					wlr_output_is_drm(output) ? GEMBUF_BUFFER_SCANOUT : 0,
					SCREEN_BUFFERS, &screen->pool));
	for (size_t i = 0; i < SCREEN_BUFFERS; i++) {
		struct screen_buffer *buffer = &screen->buffers[i];

		*buffer = (struct screen_buffer){ .screen = screen, .index = i };
		check(gembuf_buffer_export(gembuf_pool_get_buffer(screen->pool, i), &buffer->fd));
		wlr_buffer_init(&buffer->base, &buffer_impl, width, height);
		listen_to(&buffer->base.events.release, &buffer->release, buffer_released);
	}
	make_wallpaper(server, width, height);
	wlr_damage_ring_set_bounds(&screen->damage, width, height);

	screen->output = output;
	listen_to(&output->events.frame, &screen->frame, flipped);
	listen_to(&output->events.destroy, &screen->destroy, closed);
	wlr_output_create_global(output, server->display);
	screen_request_frame(server);
}
