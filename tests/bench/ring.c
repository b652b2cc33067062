/* SPDX-License-Identifier: MIT */
/*
 * What a Vulkan program writes by hand, as a contestant: a persistently mapped staging ring, and
 * one vkCmdCopyBuffer() for all the writes of a frame. It checks nothing, and takes one target.
 */
#include <stdlib.h>

#include "contestants.h"
#include "renderer.h"
#include "tool/bench/workloads.h"

#define WRITES_IN_FRAME 1024
#define FRAME_BYTES (WRITES_IN_FRAME * SMALL_SIZE)
/* One frame is written while the others are in flight. */
#define RING_SIZE ((FRAMES_IN_FLIGHT + 1) * FRAME_BYTES)

struct ring {
	struct renderer renderer;
	struct renderer_buffer staging;
	size_t head;
	VkBufferCopy copies[WRITES_IN_FRAME];
	uint32_t copy_count;
};

static void ring_open(struct backend *backend, const struct device_settings *settings)
{
	struct ring *ring = calloc(1, sizeof(*ring));

	(void)settings;
	backend->state = ring;
	if (!ring)
		backend_fail(backend, "out of memory");
	else if (renderer_open(&ring->renderer, backend))
		renderer_create_buffer(&ring->renderer, RING_SIZE, true, &ring->staging);
}

static void ring_close(struct backend *backend)
{
	struct ring *ring = backend->state;

	if (!ring)
		return;
	if (ring->renderer.device)
		renderer_destroy_buffer(&ring->renderer, &ring->staging);
	renderer_close(&ring->renderer);
	free(ring);
}

static void *ring_create(struct backend *backend, size_t size, uint32_t usage)
{
	struct ring *ring = backend->state;
	struct renderer_buffer *buffer = backend_allocate(backend, sizeof(*buffer), sizeof(void *));

	if (buffer)
		renderer_create_buffer(&ring->renderer, size, usage & GEMBUF_USAGE_MAP_READ,
				       buffer);
	return buffer;
}

static void ring_finish(struct backend *backend)
{
	struct ring *ring = backend->state;

	renderer_await_frame(&ring->renderer, ring->renderer.frames);
}

static void ring_release(struct backend *backend, void *buffer)
{
	struct ring *ring = backend->state;

	ring_finish(backend);
	renderer_destroy_buffer(&ring->renderer, buffer);
	free(buffer);
}

static void ring_write(struct backend *backend, void *buffer, size_t offset, const void *data,
		       size_t size)
{
	struct ring *ring = backend->state;

	(void)buffer;
	if (ring->copy_count == WRITES_IN_FRAME || size > SMALL_SIZE) {
		backend_fail(backend, "the ring is too small");
		return;
	}
	memcpy(ring->staging.map + ring->head, data, size);
	ring->copies[ring->copy_count++] = (VkBufferCopy){ ring->head, offset, size };
	ring->head = (ring->head + SMALL_SIZE) % RING_SIZE;
}

static void add_barrier(VkCommandBuffer commands)
{
	const VkMemoryBarrier barrier = {
		.sType = VK_STRUCTURE_TYPE_MEMORY_BARRIER,
		.srcAccessMask = VK_ACCESS_TRANSFER_WRITE_BIT,
		.dstAccessMask = VK_ACCESS_TRANSFER_READ_BIT | VK_ACCESS_TRANSFER_WRITE_BIT |
				 VK_ACCESS_HOST_READ_BIT,
	};

	vkCmdPipelineBarrier(commands, VK_PIPELINE_STAGE_TRANSFER_BIT,
			     VK_PIPELINE_STAGE_TRANSFER_BIT | VK_PIPELINE_STAGE_HOST_BIT, 0, 1,
			     &barrier, 0, NULL, 0, NULL);
}

static void ring_end_frame(struct backend *backend, void *buffer)
{
	struct ring *ring = backend->state;
	const struct renderer_buffer *uniforms = buffer;
	VkCommandBuffer commands = renderer_begin_frame(&ring->renderer);

	add_barrier(commands);
	vkCmdCopyBuffer(commands, ring->staging.buffer, uniforms->buffer, ring->copy_count,
			ring->copies);
	ring->copy_count = 0;
	add_barrier(commands);
	renderer_draw(&ring->renderer, commands, uniforms->buffer, 0);
	renderer_submit(&ring->renderer, commands, VK_NULL_HANDLE, 0);
}

static void ring_copy(struct backend *backend, void *source, size_t offset, void *destination,
		      size_t size)
{
	struct ring *ring = backend->state;
	const struct renderer_buffer *from = source;
	const struct renderer_buffer *to = destination;
	VkCommandBuffer commands = renderer_begin_frame(&ring->renderer);

	vkCmdCopyBuffer(commands, from->buffer, to->buffer, 1, &(VkBufferCopy){ offset, 0, size });
	add_barrier(commands);
	renderer_submit(&ring->renderer, commands, VK_NULL_HANDLE, 0);
}

static const void *ring_map(struct backend *backend, void *buffer, size_t size)
{
	const struct renderer_buffer *readback = buffer;

	(void)size;
	ring_finish(backend);
	return readback->map;
}

static void ring_unmap(struct backend *backend, void *buffer)
{
	(void)backend;
	(void)buffer;
}

const struct backend_ops ring_ops = {
	.open = ring_open,
	.close = ring_close,
	.create = ring_create,
	.release = ring_release,
	.write = ring_write,
	.copy = ring_copy,
	.end_frame = ring_end_frame,
	.finish = ring_finish,
	.map = ring_map,
	.unmap = ring_unmap,
};
