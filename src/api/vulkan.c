/* SPDX-License-Identifier: MIT */
/* Buffers in the program's own Vulkan work. */
#include <gembuf-vulkan.h>

#include "api/fence.h"
#include "api/implicit.h"
#include "engine/vulkan/engine.h"
#include "engine/vulkan/memory.h"
#include "exec/zero.h"

static const struct gb_vulkan_engine *engine_of(const struct gembuf_device *device)
{
	return gb_vulkan_engine_of(device->parts.engine);
}

static const struct gb_vulkan_memory *handle_of(const struct gb_view *view)
{
	return view->span.memory->engine_handle;
}

/* Whether it belongs to the foreign queue family while nobody here uses it. */
static bool changes_owner(const struct gb_view *view)
{
	return view->span.memory->shared && handle_of(view)->origin == GB_FROM_DMA_BUF;
}

static int explain_refusal(const struct gembuf_device *device, const struct gb_memory *memory)
{
	if (memory->is_dmabuf && gb_vulkan_check_dma_buf(&engine_of(device)->vulkan, memory) < 0)
		return -EOPNOTSUPP;
	return gb_error(EOPNOTSUPP, "the driver cannot import all of this %s",
			memory->is_dmabuf ? "dma-buf" : "memory");
}

/* May unlock for a while. */
static int attach(struct gembuf_buffer *buffer)
{
	struct gembuf_device *device = buffer->device;
	struct gb_view *view = gb_view_ref(buffer->view);
	struct gb_memory *memory = view->span.memory;
	int result = 0;

	if (!gb_memory_attach(memory) || !gb_memory_reaches(memory, view->span.offset + view->size))
		result = explain_refusal(device, memory);
	gb_span_zero(&device->stream, &view->span);
	gb_view_unref(device, view);
	if (!buffer->view) {
		gb_clean_up(device);
		return gb_error(EINVAL, "the buffer was destroyed by another thread");
	}

	return result < 0 ? result : gb_device_check(device);
}

/* Locks; the caller unlocks either way. After 0 the buffer has a VkBuffer. */
static int enter(struct gembuf_buffer *buffer)
{
	struct gb_engine *engine = buffer->device->parts.engine;
	const int result = gb_buffer_enter(buffer);

	if (result < 0)
		return result;
	if (engine->ops != &gb_engine_vulkan || !gb_vulkan_engine_of(engine)->timeline)
		return gb_error(EOPNOTSUPP,
				"the device was made without gembuf_device_options_set_vulkan()");
	return attach(buffer);
}

GB_EXPORT int gembuf_buffer_get_vulkan(struct gembuf_buffer *buffer, VkBuffer *out,
				       VkDeviceSize *out_offset)
{
	int result;

	if (!buffer)
		return gb_null_error("buffer");
	if (!out || !out_offset)
		return gb_null_error("out and out_offset");

	result = enter(buffer);
	if (result == 0) {
		*out = handle_of(buffer->view)->buffer;
		*out_offset = buffer->view->span.offset;
	}
	return gb_device_leave(buffer->device, result);
}

/* Submits the handover, and gives its serial. Unlocks for a while. */
static int hand_over(struct gembuf_buffer *buffer, const struct gb_handover *handover,
		     uint64_t *out_serial)
{
	struct gembuf_device *device = buffer->device;
	struct gb_view *view = gb_view_ref(buffer->view);

	*out_serial = gb_stream_hand_over(&device->stream, &view->span, handover);
	gb_view_unref(device, view);
	gb_clean_up(device);
	return gb_device_submit(device);
}

static int check_unmapped(const struct gembuf_buffer *buffer)
{
	return buffer->state == GEMBUF_UNMAPPED ? 0 : gb_buffer_refuse_busy(buffer, "buffer");
}

static int check_no_stranger(struct gembuf_device *device, const struct gb_view *view,
			     enum gb_access access)
{
	struct gb_snapshot *snapshot;
	int result;

	if (gb_order_blocker(&view->backing->order, access))
		return gb_error(EAGAIN, "the buffer waits for a foreign fence or an open access");

	result = gb_snapshot_take_foreign(device, view, access, &snapshot);
	if (result < 0 || !snapshot)
		return result;

	gb_snapshot_unref(device, snapshot);
	return gb_error(EAGAIN, "the dma-buf has another party's fences");
}

static int export_value(struct gembuf_buffer *buffer, enum gb_access access, uint64_t *out)
{
	struct gembuf_device *device = buffer->device;
	int result = check_unmapped(buffer);

	if (result == 0)
		result = gb_buffer_submit_all(buffer);
	if (result == 0)
		result = check_unmapped(buffer);
	if (result == 0)
		result = check_no_stranger(device, buffer->view, access);
	if (result < 0)
		return result;

	if (changes_owner(buffer->view))
		return hand_over(buffer, &(struct gb_handover){ .loan = GB_LEND }, out);

	/* Another thread may have recorded more since we submitted. */
	*out = gb_history_serial(buffer->view->span.history, access);
	return *out > device->stream.submitted ? gb_device_submit(device) : 0;
}

GB_EXPORT int gembuf_buffer_export_semaphore(struct gembuf_buffer *buffer, uint32_t access,
					     VkSemaphore *out, uint64_t *out_value)
{
	uint64_t value = 0;
	int result;

	if (!buffer)
		return gb_null_error("buffer");
	if (!out || !out_value)
		return gb_null_error("out and out_value");

	result = enter(buffer);
	if (result == 0)
		result = gb_check_access(access);
	if (result == 0)
		result = export_value(buffer, gb_to_access(access), &value);
	if (result == 0) {
		*out = engine_of(buffer->device)->timeline;
		*out_value = value;
	}
	return gb_device_leave(buffer->device, result);
}

static int take_back(struct gembuf_buffer *buffer, enum gb_access access,
		     struct gb_semaphore_wait wait)
{
	const struct gb_view *view = buffer->view;
	const struct gb_handover handover = { GB_TAKE_BACK, access, wait };
	uint64_t serial;

	if (!changes_owner(view) && !view->span.implicit &&
	    gb_stream_join_wait(&buffer->device->stream, view->span.history, &handover))
		return 0;
	/* At once, since the program may destroy the semaphore when its device is idle. */
	return hand_over(buffer, &handover, &serial);
}

GB_EXPORT int gembuf_buffer_wait_semaphore(struct gembuf_buffer *buffer, uint32_t access,
					   VkSemaphore timeline, uint64_t value)
{
	const struct gb_semaphore_wait wait = { gb_vulkan_semaphore_to_id(timeline), value };
	int result;

	if (!buffer)
		return gb_null_error("buffer");
	if (!timeline)
		return gb_null_error("timeline");

	result = enter(buffer);
	if (result == 0)
		result = gb_check_access(access);
	if (result == 0 && timeline == engine_of(buffer->device)->timeline)
		result = gb_error(EINVAL, "the semaphore is the library's, not the program's");
	if (result == 0)
		result = take_back(buffer, gb_to_access(access), wait);
	return gb_device_leave(buffer->device, result);
}
