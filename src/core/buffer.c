/* SPDX-License-Identifier: MIT */
/* Creates and destroys buffers. */
#include "core/buffer.h"

#include <inttypes.h>

#include "core/execute.h"

#define KNOWN_USAGES ((uint32_t)GEMBUF_USAGE_QUERY_RESOLVE * 2 - 1)
#define SHARED_ONLY_FLAGS \
	(GEMBUF_BUFFER_EXPLICIT_SYNC | GEMBUF_BUFFER_SCANOUT | GEMBUF_BUFFER_CONTIGUOUS)
#define KNOWN_FLAGS \
	((uint32_t)(GEMBUF_BUFFER_MAPPED_AT_CREATION | GEMBUF_BUFFER_SHARED | SHARED_ONLY_FLAGS))

int gb_check_usage(uint32_t usage)
{
	if (usage == 0)
		return gb_error(EINVAL, "usage must not be 0");
	if (usage & ~KNOWN_USAGES)
		return gb_error(EINVAL, "usage 0x%x has the unknown bits 0x%x", usage,
				usage & ~KNOWN_USAGES);
	return 0;
}

int gb_buffer_check_range(const struct gembuf_buffer *buffer, const char *role, uint64_t offset,
			  unsigned int offset_alignment, uint64_t size)
{
	if (offset & (offset_alignment - 1))
		return gb_error(EINVAL, "%s offset %" PRIu64 " is not a multiple of %u", role,
				offset, offset_alignment);
	if (size % 4)
		return gb_error(EINVAL, "%s size %" PRIu64 " is not a multiple of 4", role, size);
	if (!gb_range_fits(offset, size, buffer->size))
		return gb_error(EINVAL,
				"the %s range of %" PRIu64 " bytes at offset %" PRIu64
				" leaves the buffer of %" PRIu64 " bytes",
				role, size, offset, buffer->size);
	return 0;
}

static bool is_only_beside(uint32_t usage, uint32_t map, uint32_t partner)
{
	return !(usage & map) || !(usage & ~(map | partner));
}

static int check_private(uint32_t usage, uint32_t flags)
{
	if (flags & SHARED_ONLY_FLAGS)
		return gb_error(EINVAL,
				"flags 0x%x: EXPLICIT_SYNC, SCANOUT and CONTIGUOUS need SHARED",
				flags);
	if (!is_only_beside(usage, GEMBUF_USAGE_MAP_READ, GEMBUF_USAGE_COPY_DST))
		return gb_error(
			EINVAL,
			"usage 0x%x: MAP_READ goes only with COPY_DST, unless the buffer is shared",
			usage);
	if (!is_only_beside(usage, GEMBUF_USAGE_MAP_WRITE, GEMBUF_USAGE_COPY_SRC))
		return gb_error(
			EINVAL,
			"usage 0x%x: MAP_WRITE goes only with COPY_SRC, unless the buffer is shared",
			usage);
	return 0;
}

static int check_creation(const struct gembuf_device *device, uint64_t size, uint32_t usage,
			  uint32_t flags, struct gembuf_buffer *const *out)
{
	int result;

	if ((flags & GEMBUF_BUFFER_MAPPED_AT_CREATION) && size % 4)
		return gb_error(ERANGE,
				"size %" PRIu64
				" is not a multiple of 4, which mapped at creation needs",
				size);
	if (!out)
		return gb_null_error("out");
	if (flags & ~KNOWN_FLAGS)
		return gb_error(EINVAL, "flags 0x%x have the unknown bits 0x%x", flags,
				flags & ~KNOWN_FLAGS);
	if (size > device->max_buffer_size)
		return gb_error(EINVAL, "size %" PRIu64 " is over the device's maximum of %" PRIu64,
				size, device->max_buffer_size);

	result = gb_check_usage(usage);
	return result < 0 || (flags & GEMBUF_BUFFER_SHARED) ? result : check_private(usage, flags);
}

static enum gb_placement placement_for(uint32_t usage)
{
	if (usage & GEMBUF_USAGE_MAP_READ)
		return GB_PLACEMENT_READBACK;
	return usage & GEMBUF_USAGE_MAP_WRITE ? GB_PLACEMENT_UPLOAD : GB_PLACEMENT_DEVICE;
}

static int create_shared(struct gembuf_device *device, uint64_t size, uint32_t pitch,
			 uint32_t usage, uint32_t flags, struct gb_span *out)
{
	const struct gb_alloc_request request = {
		.size = size,
		.pitch = pitch,
		.placement = placement_for(usage),
		.shared = true,
		.scanout = flags & GEMBUF_BUFFER_SCANOUT,
		.contiguous = flags & GEMBUF_BUFFER_CONTIGUOUS,
	};
	struct gb_span span = { 0 };
	int result = gb_backing_create_shared(device, size, &span.backing);

	if (result < 0)
		return result;

	result = gb_memory_create(&device->arena, request, &span.memory);
	if (result < 0) {
		gb_backing_unref(device, span.backing);
		return result;
	}

	gb_list_append(&span.backing->share->views, &span.memory->view_link);
	span.implicit = span.memory->is_dmabuf && !(flags & GEMBUF_BUFFER_EXPLICIT_SYNC);
	*out = span;
	return 0;
}

int gb_buffer_wrap(struct gembuf_device *device, const struct gb_span *span, uint64_t size,
		   uint32_t usage, struct gembuf_buffer **out)
{
	struct gembuf_buffer *buffer = gb_cache_take(&device->buffer_cache, sizeof(*buffer));

	if (!buffer) {
		gb_backing_unref(device, span->backing);
		return gb_error(ENOMEM, "out of memory for a buffer");
	}

	*buffer = (struct gembuf_buffer){
		.device = gembuf_device_ref(device),
		.span = *span,
		.size = size,
		.usage = usage,
		.references = 1,
	};
	gb_list_init(&buffer->idle_requests);
	span->backing->buffers++;
	*out = buffer;
	return 0;
}

static void destroy(struct gembuf_buffer *buffer)
{
	struct gb_backing *backing = buffer->span.backing;

	if (!backing)
		return;

	gb_buffer_unmap(buffer);
	while (!gb_list_is_empty(&buffer->idle_requests))
		gb_request_cancel(buffer->device, GB_CONTAINER_OF(buffer->idle_requests.next,
								  struct gb_request, owner_link));
	buffer->span = (struct gb_span){ 0 };
	gb_backing_leave(buffer->device, backing);
}

static int create(struct gembuf_device *device, uint64_t size, uint32_t pitch, uint32_t usage,
		  uint32_t flags, struct gembuf_buffer **out)
{
	const bool shared = flags & GEMBUF_BUFFER_SHARED;
	struct gembuf_buffer *buffer;
	struct gb_span span;
	int result = gb_backings_limit_retired(device);

	if (result < 0)
		return result;

	result = shared ? create_shared(device, size, pitch, usage, flags, &span) :
			  gb_backing_create_private(device, size, placement_for(usage), &span);
	if (result < 0)
		return result;
	result = gb_buffer_wrap(device, &span, size, usage, &buffer);
	if (result < 0)
		return result;

	buffer->exportable = shared;
	result = flags & GEMBUF_BUFFER_MAPPED_AT_CREATION ? gb_buffer_map_at_creation(buffer) : 0;
	if (result < 0) {
		destroy(buffer);
		gb_cache_give(&device->buffer_cache, buffer);
		/* Not the last reference: the caller has one. */
		atomic_fetch_sub(&device->references, 1);
		return result;
	}
	*out = buffer;
	return 0;
}

int gb_buffer_create(struct gembuf_device *device, uint64_t size, uint32_t pitch, uint32_t usage,
		     uint32_t flags, struct gembuf_buffer **out)
{
	int result;

	if (!device)
		return gb_null_error("device");

	result = gb_device_enter(device);
	if (result == 0)
		result = check_creation(device, size, usage, flags, out);
	if (result == 0)
		result = create(device, size, pitch, usage, flags, out);
	return gb_device_leave(device, result);
}

GB_EXPORT int gembuf_buffer_create(struct gembuf_device *device, uint64_t size, uint32_t usage,
				   uint32_t flags, struct gembuf_buffer **out)
{
	return gb_buffer_create(device, size, 0, usage, flags, out);
}

int gb_buffer_enter(struct gembuf_buffer *buffer)
{
	const int result = gb_device_enter(buffer->device);

	if (result == 0 && !buffer->span.backing)
		return gb_error(EINVAL, "the buffer is destroyed");
	return result;
}

GB_EXPORT void gembuf_buffer_destroy(struct gembuf_buffer *buffer)
{
	if (!buffer)
		return;

	gb_device_lock(buffer->device);
	destroy(buffer);
	gb_device_unlock(buffer->device);
}

GB_EXPORT struct gembuf_buffer *gembuf_buffer_ref(struct gembuf_buffer *buffer)
{
	if (buffer)
		atomic_fetch_add_explicit(&buffer->references, 1, memory_order_relaxed);
	return buffer;
}

GB_EXPORT void gembuf_buffer_unref(struct gembuf_buffer *buffer)
{
	struct gembuf_device *device;

	if (!buffer || atomic_fetch_sub(&buffer->references, 1) != 1)
		return;

	device = buffer->device;
	gb_device_lock(device);
	destroy(buffer);
	gb_cache_give(&device->buffer_cache, buffer);
	gb_device_unlock(device);
	gembuf_device_unref(device);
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
