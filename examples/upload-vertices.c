/* SPDX-License-Identifier: MIT */
/* Uploads a vertex array, replaces one vertex, and reads the buffer back to show the result. */
#include <gembuf.h>
#include <stdio.h>
#include <stdlib.h>

struct vertex {
	float x, y, z;
};

static void check(int result)
{
	if (result < 0) {
		fprintf(stderr, "upload-vertices: %s\n", gembuf_last_error());
		exit(EXIT_FAILURE);
	}
}

/* A vertex buffer cannot be mapped, so its contents come back through one that can. */
static void print_vertices(struct gembuf_device *device, struct gembuf_buffer *buffer)
{
	const uint64_t size = gembuf_buffer_get_size(buffer);
	struct gembuf_buffer *readback;
	const void *range;

	check(gembuf_buffer_create(device, size, GEMBUF_USAGE_MAP_READ | GEMBUF_USAGE_COPY_DST, 0,
				   &readback));
	check(gembuf_queue_copy_buffer(gembuf_device_get_queue(device), buffer, 0, readback, 0,
				       size));
	check(gembuf_buffer_map(readback, GEMBUF_MAP_READ, 0, size, -1));
	check(gembuf_buffer_get_const_mapped_range(readback, 0, size, &range));

	const struct vertex *vertices = range;
	for (size_t i = 0; i < size / sizeof(*vertices); i++)
		printf("vertex %zu: %g %g %g\n", i, vertices[i].x, vertices[i].y, vertices[i].z);
	gembuf_buffer_unref(readback);
}

int main(void)
{
	const uint32_t usage = GEMBUF_USAGE_VERTEX | GEMBUF_USAGE_COPY_DST | GEMBUF_USAGE_COPY_SRC;
	struct vertex triangle[] = { { -1, -1, 0 }, { 1, -1, 0 }, { 0, 1, 0 } };
	const size_t length = sizeof(triangle) / sizeof(triangle[0]);
	struct gembuf_device *device;
	struct gembuf_buffer *buffer;

	check(gembuf_device_create(NULL, &device));
	check(gembuf_buffer_create(device, sizeof(triangle), usage, 0, &buffer));

	struct gembuf_queue *queue = gembuf_device_get_queue(device);
	check(gembuf_queue_write_buffer(queue, buffer, 0, triangle, sizeof(triangle)));

	/* The array is ours again at once. Change its last element and send only that. */
	triangle[2].y = 0.5F;
	check(gembuf_queue_write_elements(queue, buffer, 2 * sizeof(struct vertex), triangle,
					  sizeof(struct vertex), length, 2, 1));

	print_vertices(device, buffer);
	gembuf_buffer_unref(buffer);
	gembuf_device_unref(device);
	return EXIT_SUCCESS;
}
