/* SPDX-License-Identifier: MIT */
/* libgembuf on the renderer's Vulkan device and queue, as a contestant. */
#include <stdlib.h>

#include "contestants.h"
#include "renderer.h"

static void lock_queue(int lock, void *user_data)
{
	struct renderer *renderer = user_data;

	if (lock)
		pthread_mutex_lock(&renderer->queue_lock);
	else
		pthread_mutex_unlock(&renderer->queue_lock);
}

static int create_device(struct renderer *renderer, struct gembuf_device **out)
{
	struct gembuf_device_options *options;
	int result = gembuf_device_options_create(&options);

	if (result < 0)
		return result;
	result = gembuf_device_options_set_vulkan(options, vkGetInstanceProcAddr,
						  renderer->instance, renderer->physical_device,
						  renderer->device, &renderer_device_info);
	if (result == 0)
		result = gembuf_device_options_set_vulkan_queue(options, 0, 0, lock_queue,
								renderer);
	if (result == 0)
		result = gembuf_device_create(options, out);
	gembuf_device_options_free(options);
	return result;
}

static void own_device_open(struct backend *backend, const struct device_settings *settings)
{
	struct renderer *renderer = backend_allocate(backend, sizeof(*renderer), sizeof(void *));

	(void)settings;
	backend->state = renderer;
	if (renderer && renderer_open(renderer, backend) &&
	    library_call(backend, create_device(renderer, &backend->device)))
		library_adopt_device(backend);
}

static void own_device_close(struct backend *backend)
{
	library_ops.close(backend);
	if (backend->state)
		renderer_close(backend->state);
	free(backend->state);
}

static void own_device_end_frame(struct backend *backend, void *buffer)
{
	struct renderer *renderer = backend->state;
	VkCommandBuffer commands = renderer_begin_frame(renderer);
	VkBuffer uniforms;
	VkDeviceSize offset;
	VkSemaphore written;
	uint64_t value;

	if (!library_call(backend, gembuf_buffer_get_vulkan(buffer, &uniforms, &offset)) ||
	    !library_call(backend, gembuf_buffer_export_semaphore(buffer, GEMBUF_ACCESS_READ,
								  &written, &value)))
		return;
	renderer_draw(renderer, commands, uniforms, offset);
	renderer_submit(renderer, commands, written, value);
	library_call(backend, gembuf_buffer_wait_semaphore(buffer, GEMBUF_ACCESS_READ,
							   renderer->timeline, renderer->frames));
}

static void own_device_finish(struct backend *backend)
{
	struct renderer *renderer = backend->state;

	library_ops.finish(backend);
	renderer_await_frame(renderer, renderer->frames);
}

const struct backend_ops *own_device_ops(void)
{
	static struct backend_ops ops;

	ops = library_ops;
	ops.open = own_device_open;
	ops.close = own_device_close;
	ops.end_frame = own_device_end_frame;
	ops.finish = own_device_finish;
	return &ops;
}
