/* SPDX-License-Identifier: MIT */
/*
 * A kiosk compositor on wlroots with no wlr_renderer: it stacks opaque windows by blit, on the first
 * output. It takes no input. SIGUSR1 saves the screen as PICTURE; SIGINT and SIGTERM end it.
 *
 *   compositor [PICTURE.ppm]                          on a text console
 *   WLR_BACKENDS=headless compositor [PICTURE.ppm]    anywhere
 */
#include "compositor.h"

#include <inttypes.h>
#include <signal.h>
#include <sys/stat.h>
#include <wlr/backend.h>
#include <wlr/types/wlr_data_device.h>
#include <wlr/types/wlr_linux_dmabuf_v1.h>
#include <wlr/types/wlr_seat.h>
#include <wlr/types/wlr_shm.h>
#include <wlr/types/wlr_subcompositor.h>

#define MAX_MODIFIERS 64

/* Blit takes both to the screen's XRGB8888, and ignores alpha. */
static const uint32_t formats[] = { DRM_FORMAT_XRGB8888, DRM_FORMAT_ARGB8888 };
#define FORMAT_COUNT (sizeof(formats) / sizeof(formats[0]))

/* ---- Windows */

static void window_committed(struct wl_listener *listener, void *data)
{
	struct window *window = wl_container_of(listener, window, commit);

	/* The client chooses its size. */
	if (window->toplevel->base->initial_commit)
		wlr_xdg_toplevel_set_size(window->toplevel, 0, 0);
}

static void window_destroyed(struct wl_listener *listener, void *data)
{
	struct window *window = wl_container_of(listener, window, destroy);

	wl_list_remove(&window->link);
	wl_list_remove(&window->commit.link);
	wl_list_remove(&window->destroy.link);
	free(window);
}

static void new_toplevel(struct wl_listener *listener, void *data)
{
	struct server *server = wl_container_of(listener, server, new_toplevel);
	struct window *window = allocate(sizeof(*window));

	if (!wl_list_empty(&server->windows)) {
		const struct window *top = wl_container_of(server->windows.prev, top, link);

		window->place = top->place + 1;
	}
	window->toplevel = data;
	wl_list_insert(server->windows.prev, &window->link);
	listen_to(&window->toplevel->base->surface->events.commit, &window->commit,
		  window_committed);
	listen_to(&window->toplevel->events.destroy, &window->destroy, window_destroyed);
	printf("window %d opens\n", window->place);
}

static void new_surface(struct wl_listener *listener, void *data)
{
	struct server *server = wl_container_of(listener, server, new_surface);

	view_create(server, data);
}

static void new_output(struct wl_listener *listener, void *data)
{
	struct server *server = wl_container_of(listener, server, new_output);

	if (!server->screen.pool)
		screen_open(server, data);
}

/* ---- Globals */

/* By default wlroots takes only what the main device imports, but the CPU reads more than that. */
static bool accept_dmabuf(struct wlr_dmabuf_attributes *attributes, void *device)
{
	struct gembuf_buffer *buffer = NULL;
	const int error = gembuf_buffer_import(device, attributes->fd[0], 0, GEMBUF_WHOLE_SIZE,
					       GEMBUF_USAGE_COPY_SRC, 0, &buffer);

	gembuf_buffer_unref(buffer);
	return !error && attributes->n_planes == 1;
}

/* The protocol must name a DRM device. */
static void offer_dmabufs(struct server *server, const char *node)
{
	struct wlr_linux_dmabuf_feedback_v1 feedback = { 0 };
	struct wlr_linux_dmabuf_feedback_v1_tranche *tranche =
		wlr_linux_dmabuf_feedback_add_tranche(&feedback);
	struct wlr_linux_dmabuf_v1 *global;
	struct stat status;

	if (!tranche || stat(node, &status) != 0)
		err(1, "cannot offer dma-bufs of %s", node);
	feedback.main_device = tranche->target_device = status.st_rdev;
	for (size_t i = 0; i < FORMAT_COUNT; i++) {
		uint64_t modifiers[MAX_MODIFIERS];
		const int count = gembuf_device_get_modifiers(server->device, formats[i],
							      GEMBUF_ACCESS_READ, modifiers,
							      MAX_MODIFIERS);

		for (int j = 0; j < count && j < MAX_MODIFIERS; j++)
			wlr_drm_format_set_add(&tranche->formats, formats[i], modifiers[j]);
	}
	global = wlr_linux_dmabuf_v1_create(server->display, 4, &feedback);
	if (global)
		wlr_linux_dmabuf_v1_set_check_dmabuf_callback(global, accept_dmabuf,
							      server->device);
	wlr_linux_dmabuf_feedback_v1_finish(&feedback);
}

static void create_globals(struct server *server)
{
	struct wlr_compositor *compositor = wlr_compositor_create(server->display, 5, NULL);
	struct wlr_xdg_shell *shell = wlr_xdg_shell_create(server->display, 3);
	const char *node = gembuf_device_get_info(server->device, GEMBUF_INFO_NODE);

	if (!compositor || !shell || !wlr_subcompositor_create(server->display) ||
	    !wlr_shm_create(server->display, 1, formats, FORMAT_COUNT) ||
	    !wlr_seat_create(server->display, "seat0") ||
	    !wlr_data_device_manager_create(server->display))
		errx(1, "cannot create the globals");
	if (node)
		offer_dmabufs(server, node);
	listen_to(&compositor->events.new_surface, &server->new_surface, new_surface);
	listen_to(&shell->events.new_toplevel, &server->new_toplevel, new_toplevel);
}

/* ---- The event loop */

static int dispatch(int fd, uint32_t mask, void *device)
{
	check(gembuf_device_dispatch(device, 0));
	return 0;
}

static int signalled(int number, void *data)
{
	struct server *server = data;

	if (number == SIGUSR1) {
		server->screen.save_to = server->picture_path;
		screen_request_frame(server);
	} else {
		wl_display_terminate(server->display);
	}
	return 0;
}

int main(int argc, char **argv)
{
	struct server server = { .display = wl_display_create(), .picture_path = argv[1] };
	struct wl_event_loop *loop = wl_display_get_event_loop(server.display);
	struct wl_event_source *sources[] = {
		wl_event_loop_add_signal(loop, SIGINT, signalled, &server),
		wl_event_loop_add_signal(loop, SIGTERM, signalled, &server),
		wl_event_loop_add_signal(loop, SIGUSR1, signalled, &server),
		NULL,
	};
	struct wlr_backend *backend;
	const char *socket;

	if (argc > 2 || (argc == 2 && argv[1][0] == '-'))
		errx(2, "usage: compositor [PICTURE.ppm]");
	setvbuf(stdout, NULL, _IOLBF, 0);
	wl_list_init(&server.windows);
	wl_list_init(&server.screen.frame_callbacks);
	wlr_damage_ring_init(&server.screen.damage);

	backend = wlr_backend_autocreate(loop, NULL);
	if (!backend)
		errx(1, "there is no display; try WLR_BACKENDS=headless");
	/* Many display controllers show only their own memory, so allocate on this card. */
	server.device = open_any_device(wlr_backend_get_drm_fd(backend));
	sources[3] = wl_event_loop_add_fd(loop, gembuf_device_get_fd(server.device),
					  WL_EVENT_READABLE, dispatch, server.device);
	create_globals(&server);

	listen_to(&backend->events.new_output, &server.new_output, new_output);
	socket = wl_display_add_socket_auto(server.display);
	if (!socket || !wlr_backend_start(backend) || !server.screen.output)
		errx(1, "cannot open %s", socket ? "an output" : "a socket in XDG_RUNTIME_DIR");
	printf("WAYLAND_DISPLAY=%s\n", socket);
	wl_display_run(server.display);

	printf("%" PRIu64 " frames\n", server.screen.frames);
	print_statistics(server.device);
	wl_display_destroy_clients(server.display);
	wlr_backend_destroy(backend);
	/* Runs the callbacks that are still owed. */
	gembuf_device_destroy(server.device);
	wlr_damage_ring_finish(&server.screen.damage);
	for (size_t i = 0; i < sizeof(sources) / sizeof(sources[0]); i++)
		wl_event_source_remove(sources[i]);
	wl_display_destroy(server.display);
	gembuf_device_unref(server.device);
	return 0;
}
