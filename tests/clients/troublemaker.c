/* SPDX-License-Identifier: MIT */
/*
 * Two clients of the example compositor: one has a mishap, and the other must go on getting frames.
 *
 *   troublemaker fence    a dma-buf's fence signals late; then a client is killed with one pending
 *   troublemaker shrink   a client shrinks the file of its wl_shm pool
 */
#include <drm_fourcc.h>
#include <err.h>
#include <gembuf.h>
#include <signal.h>
#include <stdbool.h>
#include <stdio.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/wait.h>
#include <unistd.h>
#include <wayland-client.h>

#include "clients/held-fence.h"
#include "protocols.h"

#define SIDE 64
#define PITCH (4 * SIDE)
#define SIZE (PITCH * SIDE)
#define FRAMES 5
/* vgem signals a fence after 10 seconds, and on a busy machine a round may take longer. */
#define ATTEMPTS 5

struct client {
	struct wl_display *display;
	struct wl_compositor *compositor;
	struct wl_shm *shm;
	struct xdg_wm_base *shell;
	struct zwp_linux_dmabuf_v1 *dmabuf;
	struct wl_surface *surface;
	int pool_fd;
	struct wl_buffer *buffer; /* in the pool */
	bool configured;
	bool shown; /* the last commit */
	bool released;
};

static void global_added(void *data, struct wl_registry *registry, uint32_t name,
			 const char *interface, uint32_t version)
{
	struct client *client = data;

	if (strcmp(interface, wl_compositor_interface.name) == 0)
		client->compositor = wl_registry_bind(registry, name, &wl_compositor_interface, 1);
	if (strcmp(interface, wl_shm_interface.name) == 0)
		client->shm = wl_registry_bind(registry, name, &wl_shm_interface, 1);
	if (strcmp(interface, xdg_wm_base_interface.name) == 0)
		client->shell = wl_registry_bind(registry, name, &xdg_wm_base_interface, 1);
	if (strcmp(interface, zwp_linux_dmabuf_v1_interface.name) == 0)
		client->dmabuf = wl_registry_bind(registry, name, &zwp_linux_dmabuf_v1_interface,
						  3);
}

static void configured(void *data, struct xdg_surface *window, uint32_t serial)
{
	xdg_surface_ack_configure(window, serial);
	((struct client *)data)->configured = true;
}

static void shown(void *data, struct wl_callback *callback, uint32_t time)
{
	wl_callback_destroy(callback);
	((struct client *)data)->shown = true;
}

static void released(void *data, struct wl_buffer *buffer)
{
	((struct client *)data)->released = true;
}

static const struct wl_buffer_listener buffer_listener = { released };

static void await(const struct client *client, const bool *event)
{
	while (!*event) {
		if (wl_display_dispatch(client->display) < 0)
			err(1, "lost the compositor");
	}
}

static void commit(struct client *client, struct wl_buffer *buffer)
{
	static const struct wl_callback_listener listener = { shown };

	client->shown = client->released = false;
	wl_surface_attach(client->surface, buffer, 0, 0);
	wl_surface_damage(client->surface, 0, 0, INT32_MAX, INT32_MAX);
	wl_callback_add_listener(wl_surface_frame(client->surface), &listener, client);
	wl_surface_commit(client->surface);
}

static void get_frames(struct client *client)
{
	for (int i = 0; i < FRAMES; i++) {
		commit(client, client->buffer);
		await(client, &client->shown);
		await(client, &client->released);
	}
}

/* Ends with a window on the screen. */
static void open_window(struct client *client)
{
	static const struct wl_registry_listener globals = { .global = global_added };
	static const struct xdg_surface_listener surface = { configured };
	struct xdg_surface *window;

	*client = (struct client){
		.display = wl_display_connect(NULL),
		.pool_fd = memfd_create("pool", MFD_CLOEXEC),
	};
	if (!client->display || ftruncate(client->pool_fd, SIZE) != 0)
		err(1, "cannot start a client");
	wl_registry_add_listener(wl_display_get_registry(client->display), &globals, client);
	wl_display_roundtrip(client->display);

	client->surface = wl_compositor_create_surface(client->compositor);
	window = xdg_wm_base_get_xdg_surface(client->shell, client->surface);
	xdg_surface_add_listener(window, &surface, client);
	xdg_surface_get_toplevel(window);
	wl_surface_commit(client->surface);
	await(client, &client->configured);

	client->buffer =
		wl_shm_pool_create_buffer(wl_shm_create_pool(client->shm, client->pool_fd, SIZE), 0,
					  SIDE, SIDE, PITCH, WL_SHM_FORMAT_XRGB8888);
	wl_buffer_add_listener(client->buffer, &buffer_listener, client);
	get_frames(client);
}

static void commit_dmabuf(struct client *client, int fd)
{
	struct zwp_linux_buffer_params_v1 *params =
		zwp_linux_dmabuf_v1_create_params(client->dmabuf);
	struct wl_buffer *buffer;

	zwp_linux_buffer_params_v1_add(params, fd, 0, 0, PITCH, 0, DRM_FORMAT_MOD_LINEAR);
	buffer = zwp_linux_buffer_params_v1_create_immed(params, SIDE, SIDE, DRM_FORMAT_XRGB8888,
							 0);
	wl_buffer_add_listener(buffer, &buffer_listener, client);
	commit(client, buffer);
	if (wl_display_roundtrip(client->display) < 0)
		err(1, "the compositor refuses a dma-buf");
}

static int create_dmabuf(void)
{
	struct gembuf_device *device;
	struct gembuf_buffer *buffer;
	int fd;

	if (gembuf_device_create(NULL, &device) < 0 ||
	    gembuf_buffer_create(device, (uint64_t)SIZE, GEMBUF_USAGE_COPY_SRC,
				 GEMBUF_BUFFER_SHARED, &buffer) < 0 ||
	    gembuf_buffer_export(buffer, &fd) < 0)
		errx(1, "%s", gembuf_last_error());
	gembuf_buffer_unref(buffer);
	gembuf_device_unref(device);
	return fd;
}

/* These two return whether the fence has stayed pending for as long as they needed. */
static bool signal_late(struct client *witness, int dmabuf)
{
	struct client late;
	bool pending;
	int fence;

	open_window(&late);
	fence = hold_fence(dmabuf);
	commit_dmabuf(&late, dmabuf);
	get_frames(witness);
	wl_display_roundtrip(late.display);
	pending = has_pending_writer(dmabuf);
	if (pending && (late.shown || late.released))
		errx(1, "a buffer was shown or released before its fence signalled");

	close(fence);
	await(&late, &late.released);
	await(&late, &late.shown);
	wl_display_disconnect(late.display);
	return pending;
}

static bool get_killed(struct client *witness, int dmabuf)
{
	const int fence = hold_fence(dmabuf);
	const pid_t child = fork();
	bool pending;
	int status;

	if (child == 0) {
		struct client victim;

		open_window(&victim);
		commit_dmabuf(&victim, dmabuf);
		raise(SIGSTOP);
		_exit(1);
	}
	if (child < 0 || waitpid(child, &status, WUNTRACED) < 0 || !WIFSTOPPED(status))
		errx(1, "the victim has not committed its buffer");
	get_frames(witness);
	kill(child, SIGKILL);
	waitpid(child, NULL, 0);
	get_frames(witness);

	pending = has_pending_writer(dmabuf);
	close(fence);
	return pending;
}

static void try_fence(struct client *witness, bool (*round)(struct client *witness, int dmabuf))
{
	const int dmabuf = create_dmabuf();

	for (int i = 0; i < ATTEMPTS; i++) {
		if (round(witness, dmabuf))
			return;
	}
	errx(1, "the other client got its frames only after the fence had timed out");
}

static void shrink_pool(struct client *witness)
{
	struct client victim;

	open_window(&victim);
	if (ftruncate(victim.pool_fd, 0) != 0)
		err(1, "cannot shrink the pool");
	commit(&victim, victim.buffer);
	while (wl_display_dispatch(victim.display) >= 0) {
		if (victim.shown)
			errx(1, "the compositor has shown pixels that do not exist");
	}
	get_frames(witness);
}

int main(int argc, char **argv)
{
	struct client witness;

	if (argc != 2)
		errx(2, "usage: troublemaker fence|shrink");
	open_window(&witness);
	if (strcmp(argv[1], "fence") == 0) {
		try_fence(&witness, signal_late);
		try_fence(&witness, get_killed);
	} else {
		shrink_pool(&witness);
	}
	printf("the other client has gone on getting frames\n");
	return 0;
}
