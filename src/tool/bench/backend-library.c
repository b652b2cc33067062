/* SPDX-License-Identifier: MIT */
/* libgembuf as a contestant: as the user has set it up, the same with blit, and forced. */
#include <errno.h>
#include <poll.h>
#include <string.h>
#include <sys/eventfd.h>
#include <unistd.h>

#include "backend.h"
#include "tool/device.h"

enum {
	AS_SET_UP,
	BLIT,
	FORCED
};

bool library_call(struct backend *backend, int result)
{
	if (result < 0)
		backend_fail(backend, gembuf_last_error());
	return result >= 0;
}

void library_store_status(int status, void *user_data)
{
	*(int *)user_data = status;
}

void library_ignore_status(int status, void *user_data)
{
	(void)status;
	(void)user_data;
}

static bool dispatch_once(struct backend *backend)
{
	if (!backend->event_loop)
		return library_call(backend, gembuf_device_dispatch(backend->device, -1));

	struct pollfd device = { .fd = gembuf_device_get_fd(backend->device), .events = POLLIN };
	if (!library_call(backend, device.fd))
		return false;
	poll(&device, 1, -1);
	return library_call(backend, gembuf_device_dispatch(backend->device, 0));
}

bool library_await(struct backend *backend, const int *status)
{
	while (*status == LIBRARY_PENDING) {
		/* The callback must not outlive the status that it points at. */
		if (!dispatch_once(backend)) {
			gembuf_device_destroy(backend->device);
			return false;
		}
	}
	if (*status < 0)
		backend_fail(backend, strerror(-*status));
	return *status == 0;
}

void library_await_idle(struct backend *backend, struct gembuf_buffer *buffer)
{
	int status = LIBRARY_PENDING;

	if (library_call(backend, gembuf_buffer_on_idle(buffer, library_store_status, &status)))
		library_await(backend, &status);
}

int library_add_fence(struct backend *backend, struct gembuf_buffer *buffer)
{
	const int fd = eventfd(0, EFD_CLOEXEC);

	if (fd < 0) {
		backend_fail(backend, strerror(errno));
		return -1;
	}
	if (!library_call(backend, gembuf_buffer_wait_fence(buffer, GEMBUF_ACCESS_WRITE, fd))) {
		close(fd);
		return -1;
	}
	return fd;
}

/* A software driver serves only when it is named. Without any, the CPU engine's queue has to do. */
static int open_forced(const struct device_settings *settings, struct gembuf_device **out)
{
	struct device_settings forced = *settings;

	forced.no_direct = true;
	if (part_allowed(settings, GEMBUF_PART_ENGINE, "vulkan")) {
		struct device_settings named = forced;

		named.parts[GEMBUF_PART_ENGINE] = "vulkan";
		if (device_open(&named, out) == 0)
			return 0;
	}
	return device_open(&forced, out);
}

void library_adopt_device(struct backend *backend)
{
	const struct gembuf_device *device = backend->device;
	const char *gpu = gembuf_device_get_info(device, GEMBUF_INFO_GPU);

	backend->queue = gembuf_device_get_queue(backend->device);
	snprintf(backend->gpu, sizeof(backend->gpu), "%s", gpu ? gpu : "");
	snprintf(backend->parts, sizeof(backend->parts), "%s, %s, %s",
		 gembuf_device_get_allocator_name(device), gembuf_device_get_engine_name(device),
		 gembuf_device_get_waiter_name(device));
}

static void library_open(struct backend *backend, const struct device_settings *settings)
{
	const int result = backend->contestant->variant == FORCED ?
				   open_forced(settings, &backend->device) :
				   device_open(settings, &backend->device);

	if (library_call(backend, result))
		library_adopt_device(backend);
}

static void library_close(struct backend *backend)
{
	gembuf_device_unref(backend->device);
}

static void *library_create(struct backend *backend, size_t size, uint32_t usage)
{
	struct gembuf_buffer *buffer = NULL;

	library_call(backend, gembuf_buffer_create(backend->device, size, usage, 0, &buffer));
	return buffer;
}

static void *library_create_filled(struct backend *backend, size_t size, uint32_t usage,
				   const void *data)
{
	const uint32_t flags = GEMBUF_BUFFER_MAPPED_AT_CREATION;
	struct gembuf_buffer *buffer = NULL;
	void *range;

	if (library_call(backend,
			 gembuf_buffer_create(backend->device, size, usage, flags, &buffer)) &&
	    library_call(backend, gembuf_buffer_get_mapped_range(buffer, 0, size, &range))) {
		memcpy(range, data, size);
		gembuf_buffer_unmap(buffer);
	}
	return buffer;
}

static void *library_create_shared(struct backend *backend, size_t size, uint32_t usage)
{
	struct gembuf_buffer *buffer = NULL;

	library_call(backend, gembuf_buffer_create(backend->device, size, usage,
						   GEMBUF_BUFFER_SHARED, &buffer));
	return buffer;
}

static void *library_import(struct backend *backend, int fd, size_t size)
{
	struct gembuf_buffer *buffer = NULL;

	library_call(backend, gembuf_buffer_import(backend->device, fd, 0, size,
						   GEMBUF_USAGE_COPY_SRC, 0, &buffer));
	return buffer;
}

static void library_release(struct backend *backend, void *buffer)
{
	(void)backend;
	gembuf_buffer_unref(buffer);
}

static void library_write(struct backend *backend, void *buffer, size_t offset, const void *data,
			  size_t size)
{
	library_call(backend,
		     gembuf_queue_write_buffer(backend->queue, buffer, offset, data, size));
}

static void library_copy(struct backend *backend, void *source, size_t offset, void *destination,
			 size_t size)
{
	struct gembuf_queue *queue = backend->queue;

	if (library_call(backend,
			 gembuf_queue_copy_buffer(queue, source, offset, destination, 0, size)))
		library_call(backend, gembuf_queue_submit(queue));
}

static int move_by_blit(struct gembuf_queue *queue, const struct repaint *repaint)
{
	const struct gembuf_layout *layout = &repaint->layout;
	struct gembuf_frame source = {
		.format = layout->format,
		.width = layout->width,
		.height = layout->height,
		.plane_count = 1,
		.planes[0].pitch = layout->pitches[0],
	};
	struct gembuf_frame destination = source;

	source.planes[0].buffer = repaint->source;
	source.planes[0].data = (void *)repaint->data;
	destination.planes[0].buffer = repaint->destination;
	return gembuf_queue_blit(queue, &source, &destination, 0, 0, repaint->boxes,
				 repaint->count);
}

static int move_by_layouts(struct gembuf_queue *queue, const struct repaint *repaint)
{
	const struct gembuf_layout *layout = &repaint->layout;

	if (repaint->source)
		return gembuf_queue_copy_frame(queue, repaint->source, layout, repaint->destination,
					       layout, repaint->rects, repaint->count);
	return gembuf_queue_write_frame(queue, repaint->destination, layout, repaint->data,
					(size_t)layout->size, layout, repaint->rects,
					repaint->count);
}

static void library_repaint(struct backend *backend, const struct repaint *repaint)
{
	const int result = backend->contestant->variant == BLIT ?
				   move_by_blit(backend->queue, repaint) :
				   move_by_layouts(backend->queue, repaint);

	if (library_call(backend, result))
		library_await_idle(backend, repaint->destination);
}

static void library_finish(struct backend *backend)
{
	int status = LIBRARY_PENDING;

	if (library_call(backend,
			 gembuf_queue_on_work_done(backend->queue, library_store_status, &status)))
		library_await(backend, &status);
}

static const void *library_map(struct backend *backend, void *buffer, size_t size)
{
	int status = LIBRARY_PENDING;
	const void *range = NULL;

	if (library_call(backend, gembuf_buffer_map_async(buffer, GEMBUF_MAP_READ, 0, size,
							  library_store_status, &status)) &&
	    library_await(backend, &status))
		library_call(backend,
			     gembuf_buffer_get_const_mapped_range(buffer, 0, size, &range));
	return range;
}

static void library_unmap(struct backend *backend, void *buffer)
{
	(void)backend;
	gembuf_buffer_unmap(buffer);
}

const struct backend_ops library_ops = {
	.open = library_open,
	.close = library_close,
	.create = library_create,
	.create_filled = library_create_filled,
	.create_shared = library_create_shared,
	.import = library_import,
	.release = library_release,
	.write = library_write,
	.copy = library_copy,
	.repaint = library_repaint,
	.finish = library_finish,
	.map = library_map,
	.unmap = library_unmap,
};

const struct contestant contestant_default = { "default", &library_ops, KIND_LIBRARY, AS_SET_UP };
const struct contestant contestant_blit = { "blit", &library_ops, KIND_PAINTER, BLIT };
const struct contestant contestant_forced = { "forced", &library_ops, KIND_LIBRARY, FORCED };
