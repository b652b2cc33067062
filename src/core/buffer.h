/* SPDX-License-Identifier: MIT */
#ifndef GB_BUFFER_H
#define GB_BUFFER_H

#include "core/backing.h"
#include "core/range.h"

#define GB_USAGE_MAP (GEMBUF_USAGE_MAP_READ | GEMBUF_USAGE_MAP_WRITE)

struct gb_mapping {
	uint64_t offset;
	uint64_t size;
	uint64_t number; /* tells one mapping of a buffer from the next */
	enum gb_access access;
	unsigned int bracket;
	struct gb_request *request; /* while it is pending */
	/* Where the CPU cannot see a buffer that is mapped at creation: the copy from a stand-in. */
	struct gb_job *upload;
	struct gb_ranges ranges;
};

struct gembuf_buffer {
	struct gembuf_device *device;
	struct gb_span span; /* has no backing once the buffer is destroyed */
	uint64_t size;
	uint32_t usage;
	enum gembuf_map_state state;
	atomic_uint references;
	bool exportable;
	struct gb_mapping mapping;
	struct gb_list idle_requests;
};

int gb_check_usage(uint32_t usage);
/* The rule of maps and of queue operations. `role` is what the message calls the range. */
int gb_buffer_check_range(const struct gembuf_buffer *buffer, const char *role, uint64_t offset,
			  unsigned int offset_alignment, uint64_t size);

/* gembuf_buffer_create(), with the pitch of the frame that the buffer will hold, or 0. */
int gb_buffer_create(struct gembuf_device *device, uint64_t size, uint32_t pitch, uint32_t usage,
		     uint32_t flags, struct gembuf_buffer **out);

/* Takes the caller's reference to the span's backing, on failure too. */
int gb_buffer_wrap(struct gembuf_device *device, const struct gb_span *span, uint64_t size,
		   uint32_t usage, struct gembuf_buffer **out);

/* Like gb_device_enter(), and refuses a destroyed buffer. */
int gb_buffer_enter(struct gembuf_buffer *buffer);

/* -EBUSY, for a buffer that is not unmapped. `role` is what the message calls it. */
int gb_buffer_refuse_busy(const struct gembuf_buffer *buffer, const char *role);

/* Starts the mapping of a buffer that is mapped at creation. */
int gb_buffer_map_at_creation(struct gembuf_buffer *buffer);
void gb_buffer_unmap(struct gembuf_buffer *buffer);
/* Ends the PENDING state as a map request reports with the status. */
void gb_buffer_conclude_map(struct gembuf_buffer *buffer, int status);

/* What GEMBUF_WHOLE_SIZE stands for. */
static inline uint64_t gb_resolve_size(uint64_t size, uint64_t offset, uint64_t end)
{
	if (size != GEMBUF_WHOLE_SIZE)
		return size;
	return offset < end ? end - offset : 0;
}

#endif
