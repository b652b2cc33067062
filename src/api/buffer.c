/* SPDX-License-Identifier: MIT */
#include "api/buffer.h"

#include <inttypes.h>

#define KNOWN_USAGES ((uint32_t)GEMBUF_USAGE_QUERY_RESOLVE * 2 - 1)
#define BOTH_ACCESSES (GEMBUF_ACCESS_READ | GEMBUF_ACCESS_WRITE)

int gb_buffer_adopt(struct gembuf_device *device, struct gb_view *view, uint32_t usage,
		    struct gembuf_buffer **out)
{
	struct gembuf_buffer *buffer = gb_cache_take(&device->buffer_cache, sizeof(*buffer));

	if (!buffer) {
		gb_view_unref(device, view);
		return gb_error(ENOMEM, "out of memory for a buffer");
	}

	*buffer = (struct gembuf_buffer){
		.device = gembuf_device_ref(device),
		.view = view,
		.size = view->size,
		.usage = usage,
		.references = 1,
	};
	gb_list_init(&buffer->requests);
	gb_list_init(&buffer->gates);
	gb_list_init(&buffer->accesses);
	view->backing->buffers++;
	*out = buffer;
	return 0;
}

int gb_buffer_enter(struct gembuf_buffer *buffer)
{
	const int result = gb_device_enter(buffer->device);

	if (result == 0 && !buffer->view)
		return gb_error(EINVAL, "the buffer is destroyed");
	return result;
}

int gb_check_usage(uint32_t usage)
{
	if (usage == 0)
		return gb_error(EINVAL, "usage must not be 0");
	if (usage & ~KNOWN_USAGES)
		return gb_error(EINVAL, "usage 0x%x has the unknown bits 0x%x", usage,
				usage & ~KNOWN_USAGES);
	return 0;
}

int gb_check_size(const struct gembuf_device *device, uint64_t size)
{
	if (size > device->max_buffer_size)
		return gb_error(EINVAL, "size %" PRIu64 " is over the device's maximum of %" PRIu64,
				size, device->max_buffer_size);
	return 0;
}

int gb_check_access(uint32_t access)
{
	if (access == 0 || access > BOTH_ACCESSES)
		return gb_error(EINVAL, "access 0x%x is not READ, WRITE or both", access);
	return 0;
}

int gb_buffer_check_range(const struct gembuf_buffer *buffer, const char *role, uint64_t offset,
			  unsigned int offset_alignment, uint64_t size, unsigned int size_alignment)
{
	if (offset & (offset_alignment - 1))
		return gb_error(EINVAL, "%s offset %" PRIu64 " is not a multiple of %u", role,
				offset, offset_alignment);
	if (size & (size_alignment - 1))
		return gb_error(EINVAL, "%s size %" PRIu64 " is not a multiple of %u", role, size,
				size_alignment);
	if (!gb_range_fits(offset, size, buffer->size))
		return gb_error(EINVAL,
				"the %s range of %" PRIu64 " bytes at offset %" PRIu64
				" leaves the buffer of %" PRIu64 " bytes",
				role, size, offset, buffer->size);
	return 0;
}

int gb_buffer_refuse_busy(const struct gembuf_buffer *buffer, const char *role)
{
	return gb_error(EBUSY, "the %s must be unmapped, but %s", role,
			buffer->state == GEMBUF_MAPPED ? "is mapped" : "has a map pending");
}

GB_EXPORT struct gembuf_buffer *gembuf_buffer_ref(struct gembuf_buffer *buffer)
{
	if (buffer)
		atomic_fetch_add_explicit(&buffer->references, 1, memory_order_relaxed);
	return buffer;
}

GB_EXPORT uint64_t gembuf_buffer_get_size(const struct gembuf_buffer *buffer)
{
	return buffer ? buffer->size : 0;
}

GB_EXPORT uint32_t gembuf_buffer_get_usage(const struct gembuf_buffer *buffer)
{
	return buffer ? buffer->usage : 0;
}

GB_EXPORT enum gembuf_map_state gembuf_buffer_get_map_state(const struct gembuf_buffer *buffer)
{
	enum gembuf_map_state state;

	if (!buffer)
		return GEMBUF_UNMAPPED;

	gb_device_lock(buffer->device);
	state = buffer->state;
	gb_device_unlock(buffer->device);
	return state;
}

GB_EXPORT int gembuf_buffer_is_cached(const struct gembuf_buffer *buffer)
{
	const struct gb_memory *memory;
	bool cached;

	if (!buffer)
		return 0;

	gb_device_lock(buffer->device);
	memory = buffer->view ? buffer->view->span.memory : NULL;
	cached = memory && memory->cpu_visible && !memory->write_combined;
	gb_device_unlock(buffer->device);
	return cached;
}
