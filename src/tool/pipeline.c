/* SPDX-License-Identifier: MIT */
#include "pipeline.h"

#include <errno.h>
#include <poll.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#define CHUNKS_IN_FLIGHT 4

struct pipeline;

struct chunk {
	struct pipeline *pipeline;
	struct gembuf_buffer *upload;
	struct gembuf_buffer *readback;
	const uint8_t *mapped; /* NULL until the map has reported */
	size_t size;
	size_t written;
};

struct pipeline {
	struct gembuf_device *device;
	struct transfer *transfer;
	enum status status;
	uint8_t *read_buffer;
	bool input_ended;
	/* A ring: chunks leave in the order in which they came. */
	struct chunk chunks[CHUNKS_IN_FLIGHT];
	size_t oldest;
	size_t in_flight;
};

/* The queue moves whole 32-bit words. */
static size_t padded(size_t size)
{
	return (size + 3) / 4 * 4;
}

static bool worth_retrying(void)
{
	return errno == EINTR || errno == EAGAIN;
}

static void on_mapped(int status, void *user_data)
{
	struct chunk *chunk = user_data;
	const void *range = NULL;

	if (chunk->pipeline->status != STATUS_OK)
		return;
	if (status == 0)
		status = gembuf_buffer_get_const_mapped_range(chunk->readback, 0, GEMBUF_WHOLE_SIZE,
							      &range);
	if (status < 0)
		chunk->pipeline->status = fail_library();
	chunk->mapped = range;
}

static enum status send_chunk(struct pipeline *pipeline, size_t size)
{
	struct gembuf_queue *queue = gembuf_device_get_queue(pipeline->device);
	struct chunk *chunk =
		&pipeline->chunks[(pipeline->oldest + pipeline->in_flight) % CHUNKS_IN_FLIGHT];
	const size_t span = padded(size);

	memset(pipeline->read_buffer + size, 0, span - size);
	chunk->size = size;
	chunk->written = 0;
	if (gembuf_queue_write_buffer(queue, chunk->upload, 0, pipeline->read_buffer, span) < 0 ||
	    gembuf_queue_copy_buffer(queue, chunk->upload, 0, chunk->readback, 0, span) < 0 ||
	    gembuf_buffer_map_async(chunk->readback, GEMBUF_MAP_READ, 0, span, on_mapped, chunk) <
		    0)
		return fail_library();
	pipeline->in_flight++;
	return STATUS_OK;
}

/* A short read is sent as it is, so that a slow pipe's data is not held back. */
static enum status read_chunk(struct pipeline *pipeline)
{
	const struct transfer *transfer = pipeline->transfer;
	const ssize_t size = read(transfer->input.fd, pipeline->read_buffer, transfer->chunk_size);

	if (size < 0)
		return worth_retrying() ? STATUS_OK : fail_errno("read", transfer->input.name);
	if (size == 0) {
		pipeline->input_ended = true;
		return STATUS_OK;
	}
	return send_chunk(pipeline, (size_t)size);
}

static enum status write_chunk(struct pipeline *pipeline)
{
	struct transfer *transfer = pipeline->transfer;
	struct chunk *chunk = &pipeline->chunks[pipeline->oldest];
	const ssize_t size = write(transfer->output.fd, chunk->mapped + chunk->written,
				   chunk->size - chunk->written);

	if (size < 0)
		return worth_retrying() ? STATUS_OK : fail_errno("write", transfer->output.name);
	chunk->written += (size_t)size;
	transfer->bytes += (uint64_t)size;
	progress_update(&transfer->progress, transfer->bytes);

	if (chunk->written == chunk->size) {
		gembuf_buffer_unmap(chunk->readback);
		chunk->mapped = NULL;
		pipeline->oldest = (pipeline->oldest + 1) % CHUNKS_IN_FLIGHT;
		pipeline->in_flight--;
	}
	return STATUS_OK;
}

static void turn_loop(struct pipeline *pipeline, int device_fd)
{
	const bool can_read = !pipeline->input_ended && pipeline->in_flight < CHUNKS_IN_FLIGHT;
	const bool can_write = pipeline->chunks[pipeline->oldest].mapped != NULL;
	enum {
		INPUT,
		OUTPUT,
		DEVICE
	};
	struct pollfd fds[] = {
		[INPUT] = { .fd = can_read ? pipeline->transfer->input.fd : -1, .events = POLLIN },
		[OUTPUT] = { .fd = can_write ? pipeline->transfer->output.fd : -1,
			     .events = POLLOUT },
		[DEVICE] = { .fd = device_fd, .events = POLLIN },
	};

	if (poll(fds, ARRAY_SIZE(fds), -1) < 0) {
		if (!worth_retrying())
			pipeline->status = fail_errno("poll", "the device");
		return;
	}
	if (fds[DEVICE].revents && gembuf_device_dispatch(pipeline->device, 0) < 0)
		pipeline->status = fail_library();
	/* Reading first keeps the engine busy during the write. */
	if (pipeline->status == STATUS_OK && fds[INPUT].revents)
		pipeline->status = read_chunk(pipeline);
	if (pipeline->status == STATUS_OK && fds[OUTPUT].revents)
		pipeline->status = write_chunk(pipeline);
}

static enum status create_chunks(struct pipeline *pipeline)
{
	const size_t size = padded(pipeline->transfer->chunk_size);
	const uint32_t upload_usage = GEMBUF_USAGE_COPY_DST | GEMBUF_USAGE_COPY_SRC;
	const uint32_t readback_usage = GEMBUF_USAGE_COPY_DST | GEMBUF_USAGE_MAP_READ;

	pipeline->read_buffer = malloc(size);
	if (!pipeline->read_buffer)
		return fail_errno("allocate", "a chunk");
	for (size_t i = 0; i < CHUNKS_IN_FLIGHT; i++) {
		struct chunk *chunk = &pipeline->chunks[i];

		chunk->pipeline = pipeline;
		if (gembuf_buffer_create(pipeline->device, size, upload_usage, 0, &chunk->upload) <
			    0 ||
		    gembuf_buffer_create(pipeline->device, size, readback_usage, 0,
					 &chunk->readback) < 0)
			return fail_library();
	}
	return STATUS_OK;
}

enum status pipeline_run(struct gembuf_device *device, struct transfer *transfer)
{
	struct pipeline pipeline = { .device = device, .transfer = transfer };
	const int device_fd = gembuf_device_get_fd(device);

	pipeline.status = device_fd < 0 ? fail_library() : create_chunks(&pipeline);
	while (pipeline.status == STATUS_OK && (!pipeline.input_ended || pipeline.in_flight > 0))
		turn_loop(&pipeline, device_fd);

	/* Pending callbacks point into this frame, so they must run now. */
	if (pipeline.status != STATUS_OK)
		gembuf_device_destroy(device);
	for (size_t i = 0; i < CHUNKS_IN_FLIGHT; i++) {
		gembuf_buffer_unref(pipeline.chunks[i].upload);
		gembuf_buffer_unref(pipeline.chunks[i].readback);
	}
	free(pipeline.read_buffer);
	return pipeline.status;
}
