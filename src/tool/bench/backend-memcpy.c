/* SPDX-License-Identifier: MIT */
/* Plain memory as a contestant. A buffer is its first byte, and free() releases it. */
#include <poll.h>
#include <stdlib.h>
#include <string.h>
#include <sys/eventfd.h>
#include <unistd.h>

#include "backend.h"

static void *memcpy_create(struct backend *backend, size_t size, uint32_t usage)
{
	void *buffer = backend_allocate(backend, size, (size_t)getpagesize());

	(void)usage;
	return buffer ? memset(buffer, 0, size) : NULL;
}

static void memcpy_release(struct backend *backend, void *buffer)
{
	(void)backend;
	free(buffer);
}

static void memcpy_write(struct backend *backend, void *buffer, size_t offset, const void *data,
			 size_t size)
{
	(void)backend;
	memcpy((uint8_t *)buffer + offset, data, size);
}

static void memcpy_copy(struct backend *backend, void *source, size_t offset, void *destination,
			size_t size)
{
	backend->ops->write(backend, destination, 0, (const uint8_t *)source + offset, size);
}

static void memcpy_repaint(struct backend *backend, const struct repaint *repaint)
{
	const size_t pitch = repaint->layout.pitches[0];
	const uint8_t *source = repaint->source ? repaint->source : repaint->data;
	uint8_t *destination = repaint->destination;

	(void)backend;
	for (size_t i = 0; i < repaint->count; i++) {
		const struct gembuf_rect rect = repaint->rects[i];
		size_t offset = rect.y * pitch + rect.x * PIXEL_SIZE;

		for (uint32_t row = 0; row < rect.height; row++, offset += pitch)
			memcpy(destination + offset, source + offset, rect.width * PIXEL_SIZE);
	}
}

static void memcpy_finish(struct backend *backend)
{
	(void)backend;
}

static const void *memcpy_map(struct backend *backend, void *buffer, size_t size)
{
	(void)backend;
	(void)size;
	return buffer;
}

static void memcpy_unmap(struct backend *backend, void *buffer)
{
	(void)backend;
	(void)buffer;
}

const struct backend_ops memcpy_ops = {
	.create = memcpy_create,
	.create_shared = memcpy_create,
	.release = memcpy_release,
	.write = memcpy_write,
	.copy = memcpy_copy,
	.repaint = memcpy_repaint,
	.finish = memcpy_finish,
	.map = memcpy_map,
	.unmap = memcpy_unmap,
};

const struct contestant contestant_memcpy = { "memcpy", &memcpy_ops, KIND_MEMCPY, 0 };

static void open_eventfd(struct backend *backend, const struct device_settings *settings)
{
	int *fd = backend_allocate(backend, sizeof(*fd), sizeof(void *));

	(void)settings;
	backend->state = fd;
	if (!fd)
		return;
	*fd = eventfd(0, EFD_CLOEXEC);
	if (*fd < 0)
		backend_fail(backend, strerror(errno));
}

static void close_eventfd(struct backend *backend)
{
	int *fd = backend->state;

	if (fd && *fd >= 0)
		close(*fd);
	free(fd);
}

/* The least that a report through a descriptor costs: a signal, a poll and a drain. */
static void repaint_and_report(struct backend *backend, const struct repaint *repaint)
{
	struct pollfd report = { .fd = *(const int *)backend->state, .events = POLLIN };
	eventfd_t count;

	memcpy_repaint(backend, repaint);
	if (eventfd_write(report.fd, 1) < 0 || poll(&report, 1, -1) < 0 ||
	    eventfd_read(report.fd, &count) < 0)
		backend_fail(backend, strerror(errno));
}

static const struct backend_ops memcpy_fd_ops = {
	.open = open_eventfd,
	.close = close_eventfd,
	.create = memcpy_create,
	.create_shared = memcpy_create,
	.release = memcpy_release,
	.write = memcpy_write,
	.copy = memcpy_copy,
	.repaint = repaint_and_report,
	.finish = memcpy_finish,
	.map = memcpy_map,
	.unmap = memcpy_unmap,
};

const struct contestant contestant_memcpy_fd = { "memcpy+fd", &memcpy_fd_ops, KIND_PAINTER, 0 };
