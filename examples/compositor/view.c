/* SPDX-License-Identifier: MIT */
/* Takes the pixels out of clients' buffers, and gives the buffers back. */
#include "compositor.h"

/* Hangs on a client's buffer, so that a view imports it once. */
struct import {
	struct wlr_addon addon;
	struct gembuf_frame frame;
};

int frame_create(struct gembuf_device *device, int width, int height, struct gembuf_frame *out)
{
	struct gembuf_layout layout;
	struct gembuf_buffer *buffer;
	int error = gembuf_layout_compute(DRM_FORMAT_XRGB8888, DRM_FORMAT_MOD_LINEAR,
					  (uint32_t)width, (uint32_t)height, 0, 0, &layout);

	if (!error)
		error = gembuf_buffer_create_frame(device, &layout,
						   GEMBUF_USAGE_COPY_SRC | GEMBUF_USAGE_COPY_DST, 0,
						   &buffer);
	return error ? error : gembuf_frame_from_layout(&layout, buffer, NULL, out);
}

int blit_region(struct gembuf_device *device, const struct gembuf_frame *source,
		const struct gembuf_frame *destination, int x, int y, pixman_region32_t *region)
{
	int count, result;
	const pixman_box32_t *rects = pixman_region32_rectangles(region, &count);
	struct gembuf_box *boxes;

	if (count == 0)
		return 0;
	boxes = allocate((size_t)count * sizeof(*boxes));
	for (int i = 0; i < count; i++)
		boxes[i] = (struct gembuf_box){ rects[i].x1, rects[i].y1, rects[i].x2 - rects[i].x1,
						rects[i].y2 - rects[i].y1 };
	result = gembuf_queue_blit(gembuf_device_get_queue(device), source, destination, x, y,
				   boxes, (size_t)count);
	free(boxes);
	return result;
}

/* ---- Clients' buffers */

static void import_destroy(struct wlr_addon *addon)
{
	struct import *import = wl_container_of(addon, import, addon);

	/* A copy may be behind a fence that nobody will signal now. */
	if (gembuf_buffer_abandon(import->frame.planes[0].buffer) > 0)
		printf("abandoned a copy behind a dead client's fence\n");
	gembuf_buffer_unref(import->frame.planes[0].buffer);
	wlr_addon_finish(addon);
	free(import);
}

static const struct wlr_addon_interface import_interface = { "gembuf", import_destroy };

/* NULL if the library refuses the buffer. Both of our formats have one plane. */
static const struct gembuf_frame *import_buffer(struct view *view, struct wlr_buffer *buffer)
{
	struct gembuf_device *device = view->server->device;
	struct wlr_addon *addon = wlr_addon_find(&buffer->addons, view, &import_interface);
	struct gembuf_frame frame = { .width = (uint32_t)buffer->width,
				      .height = (uint32_t)buffer->height,
				      .plane_count = 1 };
	struct gembuf_plane *plane = &frame.planes[0];
	struct wlr_dmabuf_attributes dmabuf;
	struct wlr_shm_attributes shm = { .fd = -1 };
	struct import *import;
	int error;

	if (addon) {
		import = wl_container_of(addon, import, addon);
		return &import->frame;
	}

	if (wlr_buffer_get_dmabuf(buffer, &dmabuf)) {
		frame.format = dmabuf.format;
		frame.modifier = dmabuf.modifier;
		*plane = (struct gembuf_plane){ .offset = dmabuf.offset[0],
						.pitch = dmabuf.stride[0] };
		error = gembuf_buffer_import(device, dmabuf.fd[0], 0, GEMBUF_WHOLE_SIZE,
					     GEMBUF_USAGE_COPY_SRC, 0, &plane->buffer);
	} else {
		wlr_buffer_get_shm(buffer, &shm);
		frame.format = shm.format;
		plane->pitch = shm.stride;
		error = gembuf_buffer_import(device, shm.fd, (uint64_t)shm.offset,
					     (uint64_t)shm.stride * frame.height,
					     GEMBUF_USAGE_COPY_SRC, 0, &plane->buffer);
	}
	if (error)
		return NULL;

	import = allocate(sizeof(*import));
	import->frame = frame;
	wlr_addon_init(&import->addon, &buffer->addons, view, &import_interface);
	return &import->frame;
}

/* ---- From a commit to the front picture */

static void start_copy(struct view *view);

static void refuse_client(const struct view *view)
{
	warnx("a client's buffer is unusable: %s", gembuf_last_error());
	wl_client_post_implementation_error(wl_resource_get_client(view->surface->resource), "%s",
					    gembuf_last_error());
}

static void view_free(struct view *view)
{
	for (size_t i = 0; i < 2; i++) {
		gembuf_buffer_unref(view->pictures[i].frame.planes[0].buffer);
		pixman_region32_fini(&view->pictures[i].stale);
	}
	pixman_region32_fini(&view->copying_damage);
	pixman_region32_fini(&view->waiting_damage);
	wlr_buffer_unlock(view->waiting);
	free(view);
}

static void copied(int status, void *user_data)
{
	struct view *view = user_data;
	struct picture *fresh = view->back;

	if (view->surface && status < 0)
		refuse_client(view);
	/* This sends wl_buffer.release. */
	wlr_buffer_unlock(view->copying);
	view->copying = NULL;
	if (!view->surface) {
		view_free(view);
	} else if (status == 0) {
		view->back = view->front;
		view->front = fresh;
		pixman_region32_translate(&view->copying_damage, view->box.x, view->box.y);
		wlr_damage_ring_add(&view->server->screen.damage, &view->copying_damage);
		screen_request_frame(view->server);
		start_copy(view);
	}
}

static int fit_picture(struct gembuf_device *device, struct picture *picture, int width, int height)
{
	struct gembuf_frame *frame = &picture->frame;

	if (frame->width == (uint32_t)width && frame->height == (uint32_t)height)
		return 0;
	gembuf_buffer_unref(frame->planes[0].buffer);
	*frame = (struct gembuf_frame){ 0 };
	pixman_region32_reset(&picture->stale, &(pixman_box32_t){ 0, 0, width, height });
	return frame_create(device, width, height, frame);
}

static void start_copy(struct view *view)
{
	struct gembuf_device *device = view->server->device;
	struct wlr_buffer *buffer = view->waiting;
	struct picture *back = view->back;
	const struct gembuf_frame *source;

	if (!buffer || view->copying)
		return;
	source = import_buffer(view, buffer);
	/* It is the source that reports a failed fence, or a file that has shrunk. */
	if (!source || fit_picture(device, back, buffer->width, buffer->height) < 0 ||
	    blit_region(device, source, &back->frame, 0, 0, &back->stale) < 0 ||
	    gembuf_buffer_on_idle(source->planes[0].buffer, copied, view) < 0) {
		refuse_client(view);
		return;
	}
	view->copying = buffer;
	view->waiting = NULL;
	pixman_region32_clear(&back->stale);
	pixman_region32_copy(&view->copying_damage, &view->waiting_damage);
	pixman_region32_clear(&view->waiting_damage);
}

static void committed(struct wl_listener *listener, void *data)
{
	struct view *view = wl_container_of(listener, view, commit);
	struct wlr_buffer *buffer = view->surface->current.buffer;
	pixman_region32_t damage;

	screen_request_frame(view->server);
	if (!buffer)
		return;

	pixman_region32_init(&damage);
	pixman_region32_intersect_rect(&damage, &view->surface->buffer_damage, 0, 0,
				       (unsigned int)buffer->width, (unsigned int)buffer->height);
	pixman_region32_union(&view->front->stale, &view->front->stale, &damage);
	pixman_region32_union(&view->back->stale, &view->back->stale, &damage);
	pixman_region32_union(&view->waiting_damage, &view->waiting_damage, &damage);
	pixman_region32_fini(&damage);

	wlr_buffer_lock(buffer);
	wlr_buffer_unlock(view->waiting);
	view->waiting = buffer;
	start_copy(view);
}

static void unmapped(struct wl_listener *listener, void *data)
{
	struct view *view = wl_container_of(listener, view, unmap);

	wlr_damage_ring_add_box(&view->server->screen.damage, &view->box);
	view->box = (struct wlr_box){ 0 };
	screen_request_frame(view->server);
}

static void destroyed(struct wl_listener *listener, void *data)
{
	struct view *view = wl_container_of(listener, view, destroy);

	unmapped(&view->unmap, NULL);
	wl_list_remove(&view->commit.link);
	wl_list_remove(&view->unmap.link);
	wl_list_remove(&view->destroy.link);
	view->surface = NULL;

	/* That cancels the copy, whose callback frees the view. */
	if (view->copying)
		import_destroy(wlr_addon_find(&view->copying->addons, view, &import_interface));
	else
		view_free(view);
}

void view_create(struct server *server, struct wlr_surface *surface)
{
	struct view *view = allocate(sizeof(*view));

	view->server = server;
	view->surface = surface;
	view->front = &view->pictures[0];
	view->back = &view->pictures[1];
	pixman_region32_init(&view->front->stale);
	pixman_region32_init(&view->back->stale);
	pixman_region32_init(&view->copying_damage);
	pixman_region32_init(&view->waiting_damage);
	listen_to(&surface->events.commit, &view->commit, committed);
	listen_to(&surface->events.unmap, &view->unmap, unmapped);
	listen_to(&surface->events.destroy, &view->destroy, destroyed);
	surface->data = view;
}
