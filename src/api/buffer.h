/* SPDX-License-Identifier: MIT */
/* A buffer's handle, and the rules that several calls share. */
#ifndef GB_BUFFER_H
#define GB_BUFFER_H

#include "api/range-set.h"
#include "api/view.h"

#define GB_USAGE_MAP (GEMBUF_USAGE_MAP_READ | GEMBUF_USAGE_MAP_WRITE)

struct gb_request;
struct gb_work;

struct gb_mapping {
	uint64_t offset;
	uint64_t size;
	uint64_t number; /* tells one mapping of a buffer from the next */
	enum gb_access access;
	struct gb_bracket bracket;
	struct gb_request *request; /* while it is pending */
	/* Where the CPU cannot see a buffer that is mapped at creation, and the copy from there. */
	struct gb_view *stand_in;
	struct gb_work *upload;
	struct gb_ranges ranges;
};

struct gembuf_buffer {
	struct gembuf_device *device;
	struct gb_view *view; /* NULL once the buffer is destroyed */
	uint64_t size;
	uint32_t usage;
	enum gembuf_map_state state;
	atomic_uint references;
	bool exportable;
	bool *tell_destroyed; /* its pool's flag, or NULL */
	struct gb_mapping mapping;
	struct gb_list requests;
	struct gb_list gates;
	struct gb_list accesses; /* open ones, latest first */
};

/* Takes the caller's reference to the view, on failure too. */
int gb_buffer_adopt(struct gembuf_device *device, struct gb_view *view, uint32_t usage,
		    struct gembuf_buffer **out);

/* Like gb_device_enter(), and refuses a destroyed buffer. */
int gb_buffer_enter(struct gembuf_buffer *buffer);

int gb_check_usage(uint32_t usage);
int gb_check_size(const struct gembuf_device *device, uint64_t size);
/* Of enum gembuf_access. */
int gb_check_access(uint32_t access);
/* The rule of maps and of queue operations. `role` is what the message calls the range. */
int gb_buffer_check_range(const struct gembuf_buffer *buffer, const char *role, uint64_t offset,
			  unsigned int offset_alignment, uint64_t size,
			  unsigned int size_alignment);
/* -EBUSY, for a buffer that is not unmapped. `role` is what the message calls it. */
int gb_buffer_refuse_busy(const struct gembuf_buffer *buffer, const char *role);

/* Another party takes its place in the order just as our own work would. */
static inline enum gb_access gb_to_access(uint32_t access)
{
	return access & GEMBUF_ACCESS_WRITE ? GB_WRITE : GB_READ;
}

/* What GEMBUF_WHOLE_SIZE stands for. */
static inline uint64_t gb_resolve_size(uint64_t size, uint64_t offset, uint64_t end)
{
	if (size != GEMBUF_WHOLE_SIZE)
		return size;
	return offset < end ? end - offset : 0;
}

/* For a mapped size, as the caller gave it. Only private buffers have WebGPU's rule throughout. */
static inline unsigned int gb_mapped_size_alignment(const struct gembuf_buffer *buffer,
						    uint64_t size)
{
	return size == GEMBUF_WHOLE_SIZE && buffer->view->backing->share ? 1 : 4;
}

#endif
