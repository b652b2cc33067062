/* SPDX-License-Identifier: MIT */
/* Plain memory as a contestant. A buffer is its first byte, and free() releases it. */
#include <stdlib.h>
#include <string.h>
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

static const struct backend_ops memcpy_ops = {
	.create = memcpy_create,
	.release = memcpy_release,
	.write = memcpy_write,
	.copy = memcpy_copy,
	.finish = memcpy_finish,
	.map = memcpy_map,
	.unmap = memcpy_unmap,
};

const struct contestant contestant_memcpy = { "memcpy", &memcpy_ops, KIND_MEMCPY, 0 };
