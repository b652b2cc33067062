/* SPDX-License-Identifier: MIT */
#include "clientpools/client.h"

#include <drm_fourcc.h>
#include <fcntl.h>
#include <stdio.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

static int open_shm_file(void)
{
	char name[64];

	/* Processes in different PID namespaces can share /dev/shm. */
	snprintf(name, sizeof(name), "/gembuf-test-%d-%lld", getpid(), (long long)now_ns());

	const int fd = shm_open(name, O_RDWR | O_CREAT | O_EXCL, 0600);

	if (fd < 0)
		test_skip("shm_open does not work here");
	expect_eq(shm_unlink(name), 0);
	return fd;
}

int make_client_pool(enum pool_kind kind, size_t size)
{
	if (kind == SEALED_MEMFD)
		return make_memfd(size);

	const int pool = keep_fd(kind == SHM_FILE ? open_shm_file() :
						    memfd_create("pool", MFD_CLOEXEC));

	resize_pool(pool, size);
	return pool;
}

void resize_pool(int pool, size_t size)
{
	expect_eq(ftruncate(pool, (off_t)size), 0);
}

size_t pool_size(int pool)
{
	struct stat status;

	expect_eq(fstat(pool, &status), 0);
	return (size_t)status.st_size;
}

void write_pool(int pool, size_t offset, const void *bytes, size_t size)
{
	expect_eq(pwrite(pool, bytes, size, (off_t)offset), size);
}

uint8_t *read_pool(int pool, size_t offset, size_t size)
{
	uint8_t *bytes = test_alloc(size);

	expect_eq(pread(pool, bytes, size, (off_t)offset), size);
	return bytes;
}

struct gembuf_buffer *import_piece(int pool, uint64_t offset, uint64_t size)
{
	struct gembuf_buffer *buffer = NULL;

	expect_ok(gembuf_buffer_import(test_device(), pool, offset, size, USAGE_COPY, 0, &buffer));
	return keep_buffer(buffer);
}

static int blit_halves(const struct gembuf_layout *layout, struct gembuf_buffer *source,
		       uint8_t *data, struct gembuf_buffer *destination)
{
	static const struct gembuf_box halves[] = { { 0, 0, 13, INT32_MAX },
						    { 13, 0, 99, INT32_MAX } };
	struct gembuf_frame from;
	struct gembuf_frame to;

	expect_ok(gembuf_frame_from_layout(layout, source, data, &from));
	expect_ok(gembuf_frame_from_layout(layout, destination, NULL, &to));
	return gembuf_queue_blit(test_queue(), &from, &to, 0, 0, halves, ARRAY_SIZE(halves));
}

static int start(enum operation operation, struct gembuf_buffer *from, struct gembuf_buffer *to,
		 uint8_t *data, size_t size)
{
	const uint32_t rows = (uint32_t)(size / CLIENT_PITCH);
	const struct gembuf_region halves[] = {
		{ 7, CLIENT_PITCH, 7, CLIENT_PITCH, CLIENT_PITCH - 7, rows },
		{ 0, CLIENT_PITCH, 0, CLIENT_PITCH, 7, rows },
	};
	struct gembuf_queue *queue = test_queue();
	struct gembuf_layout layout;

	expect_ok(gembuf_layout_compute(DRM_FORMAT_ARGB8888, DRM_FORMAT_MOD_LINEAR,
					CLIENT_PITCH / 4, rows, 1, 1, &layout));
	switch (operation) {
	case COPY_FROM:
	case COPY_TO:
		return gembuf_queue_copy_buffer(queue, from, 0, to, 0, size);
	case COPY_REGIONS_FROM:
	case COPY_REGIONS_TO:
		return gembuf_queue_copy_regions(queue, from, to, halves, ARRAY_SIZE(halves));
	case COPY_FRAME_FROM:
	case COPY_FRAME_TO:
		return gembuf_queue_copy_frame(queue, from, &layout, to, &layout, NULL, 0);
	case BLIT_FROM:
	case BLIT_TO:
		return blit_halves(&layout, from, NULL, to);
	case WRITE_BUFFER:
		return gembuf_queue_write_buffer(queue, to, 0, data, size);
	case WRITE_REGIONS:
		return gembuf_queue_write_regions(queue, to, data, size, halves,
						  ARRAY_SIZE(halves));
	case WRITE_FRAME:
		return gembuf_queue_write_frame(queue, to, &layout, data, size, &layout, NULL, 0);
	case BLIT_DATA:
		return blit_halves(&layout, NULL, data, to);
	default:
		return gembuf_queue_clear_buffer(queue, to, 0, size);
	}
}

void operate(enum operation operation, struct gembuf_buffer *client, struct gembuf_buffer *own,
	     uint8_t *data)
{
	const size_t size = (size_t)gembuf_buffer_get_size(client);

	if (reads_client(operation))
		expect_ok(start(operation, client, own, data, size));
	else
		expect_ok(start(operation, own, client, data, size));
}
