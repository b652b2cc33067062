/* SPDX-License-Identifier: MIT */
/* Reads a buffer back without blocking: map_async, then a callback from dispatch. */
#include <gembuf.h>
#include <stdio.h>
#include <stdlib.h>

static void check(int result)
{
	if (result < 0) {
		fprintf(stderr, "read-async: %s\n", gembuf_last_error());
		exit(EXIT_FAILURE);
	}
}

static void on_mapped(int status, void *user_data)
{
	struct gembuf_buffer *readback = user_data;
	const void *text;

	check(status);
	check(gembuf_buffer_get_const_mapped_range(readback, 0, GEMBUF_WHOLE_SIZE, &text));
	printf("mapped: %s\n", (const char *)text);
	gembuf_buffer_unmap(readback);
}

int main(void)
{
	const char text[32] = "there and back again"; /* Sizes are multiples of 4. */
	struct gembuf_device *device;
	struct gembuf_buffer *source;
	struct gembuf_buffer *readback;

	check(gembuf_device_create(NULL, &device));
	check(gembuf_buffer_create(device, sizeof(text),
				   GEMBUF_USAGE_COPY_SRC | GEMBUF_USAGE_COPY_DST, 0, &source));
	check(gembuf_buffer_create(device, sizeof(text),
				   GEMBUF_USAGE_MAP_READ | GEMBUF_USAGE_COPY_DST, 0, &readback));

	struct gembuf_queue *queue = gembuf_device_get_queue(device);
	check(gembuf_queue_write_buffer(queue, source, 0, text, sizeof(text)));
	check(gembuf_queue_copy_buffer(queue, source, 0, readback, 0, sizeof(text)));
	check(gembuf_buffer_map_async(readback, GEMBUF_MAP_READ, 0, GEMBUF_WHOLE_SIZE, on_mapped,
				      readback));
	puts("map requested; free to do other work");

	/* Callbacks run only here. A program with an event loop polls the device's fd instead. */
	while (gembuf_buffer_get_map_state(readback) == GEMBUF_MAP_PENDING)
		check(gembuf_device_dispatch(device, -1));

	gembuf_buffer_unref(readback);
	gembuf_buffer_unref(source);
	gembuf_device_unref(device);
	return EXIT_SUCCESS;
}
