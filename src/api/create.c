/* SPDX-License-Identifier: MIT */
#include "api/create.h"

#include <inttypes.h>

#include "api/call.h"
#include "api/destroy.h"
#include "api/map.h"
#include "memory/make.h"

#define SHARED_ONLY_FLAGS \
	(GEMBUF_BUFFER_EXPLICIT_SYNC | GEMBUF_BUFFER_SCANOUT | GEMBUF_BUFFER_CONTIGUOUS)
#define KNOWN_FLAGS \
	((uint32_t)(GEMBUF_BUFFER_MAPPED_AT_CREATION | GEMBUF_BUFFER_SHARED | SHARED_ONLY_FLAGS))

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

	result = gb_check_size(device, size);
	if (result == 0)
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
			 uint32_t usage, uint32_t flags, struct gb_view **out)
{
	const struct gb_alloc_request request = {
		.size = size,
		.pitch = pitch,
		.placement = placement_for(usage),
		.shared = true,
		.scanout = flags & GEMBUF_BUFFER_SCANOUT,
		.contiguous = flags & GEMBUF_BUFFER_CONTIGUOUS,
	};
	struct gb_memory *memory;
	int result = gb_memory_create(&device->arena, request, &memory);

	if (result == 0)
		result = gb_view_create(device,
					gb_backing_create_shared(device,
								 gb_object_ref(memory->object)),
					memory, 0, size, out);
	if (result == 0)
		(*out)->span.implicit = memory->is_dmabuf && !(flags & GEMBUF_BUFFER_EXPLICIT_SYNC);
	return result;
}

/* Then a map could be its first use, and the CPU could not zero it. */
static bool is_mapped_unseen(const struct gembuf_buffer *buffer)
{
	return (buffer->usage & GB_USAGE_MAP) && !buffer->view->span.memory->cpu_visible;
}

/* All but small chunks, which a first use can zero under the lock or overwrite. */
static int zero(struct gembuf_buffer *buffer)
{
	struct gb_view *view = buffer->view;
	const struct gembuf_region all = { .row_bytes = gb_round_up(buffer->size, 4), .rows = 1 };
	const struct gb_call_part clear = {
		.destination = buffer,
		.regions = &all,
		.region_count = 1,
		.size = all.row_bytes,
	};

	if (view->span.memory->cpu_visible)
		gb_view_zero_new(buffer->device, view);
	if (view->span.history->stale_size == 0 ||
	    (view->size <= GB_BRIEF_COPY_SIZE && !is_mapped_unseen(buffer)))
		return 0;

	view->span.history->stale_size = 0;
	return gb_call_perform(buffer->device,
			       &(struct gb_call){ .parts = &clear, .part_count = 1 });
}

static int create(struct gembuf_device *device, uint64_t size, uint32_t pitch, uint32_t usage,
		  uint32_t flags, struct gembuf_buffer **out)
{
	const bool shared = flags & GEMBUF_BUFFER_SHARED;
	struct gembuf_buffer *buffer;
	struct gb_view *view;
	int result = gb_views_limit_retired(device);

	if (result == 0)
		result = shared ? create_shared(device, size, pitch, usage, flags, &view) :
				  gb_view_create_private(device, size, placement_for(usage), &view);
	if (result == 0)
		result = gb_buffer_adopt(device, view, usage, &buffer);
	if (result != 0) {
		gb_clean_up(device);
		return result;
	}

	buffer->exportable = shared;
	result = flags & GEMBUF_BUFFER_MAPPED_AT_CREATION ? gb_buffer_map_at_creation(buffer) :
							    zero(buffer);
	if (result < 0)
		gb_buffer_take_back(buffer);
	else
		*out = buffer;
	return result;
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
