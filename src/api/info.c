/* SPDX-License-Identifier: MIT */
/* What a device tells about itself. Only statistics change, so only they need the lock. */
#include "api/range-set.h"

static const char *unless_empty(const char *text)
{
	return text[0] ? text : NULL;
}

GB_EXPORT const char *gembuf_get_version(void)
{
	return PACKAGE_VERSION;
}

GB_EXPORT struct gembuf_queue *gembuf_device_get_queue(struct gembuf_device *device)
{
	return device ? &device->queue : NULL;
}

GB_EXPORT uint64_t gembuf_device_get_max_buffer_size(const struct gembuf_device *device)
{
	return device ? device->max_buffer_size : 0;
}

GB_EXPORT const char *gembuf_device_get_allocator_name(const struct gembuf_device *device)
{
	return device ? device->parts.allocator->ops->name : NULL;
}

GB_EXPORT const char *gembuf_device_get_engine_name(const struct gembuf_device *device)
{
	return device ? device->parts.engine->ops->name : NULL;
}

GB_EXPORT const char *gembuf_device_get_waiter_name(const struct gembuf_device *device)
{
	return device ? device->parts.waiter->ops->name : NULL;
}

GB_EXPORT const char *gembuf_device_get_info(const struct gembuf_device *device,
					     enum gembuf_info info)
{
	if (!device)
		return NULL;

	switch (info) {
	case GEMBUF_INFO_NODE:
		return unless_empty(device->parts.allocator->node.path);
	case GEMBUF_INFO_DRIVER:
		return unless_empty(device->parts.allocator->driver);
	case GEMBUF_INFO_GPU:
		return unless_empty(device->parts.engine->gpu);
	case GEMBUF_INFO_SYNCOBJ_NODE:
		return unless_empty(device->syncobj_node.node.path);
	case GEMBUF_INFO_PRIVATE_MEMORY:
		return device->parts.engine->allocates ? "Vulkan memory of the program's device" :
							 NULL;
	}
	return NULL;
}

GB_EXPORT const char *gembuf_device_get_passed_over(const struct gembuf_device *device,
						    enum gembuf_part part, const char *name)
{
	const int index = gb_part_find(part, name);

	if (!device || index == GB_LEFT_OPEN)
		return NULL;
	return unless_empty(device->parts.passed_over[part][index]);
}

GB_EXPORT const char *gembuf_device_get_rejection(const struct gembuf_device *device, size_t index)
{
	if (!device || index >= device->parts.rejection_count)
		return NULL;
	return device->parts.rejections[index];
}

GB_EXPORT uint64_t gembuf_device_get_limit(const struct gembuf_device *device,
					   enum gembuf_limit limit)
{
	if (!device)
		return 0;

	switch (limit) {
	case GEMBUF_LIMIT_BUFFER_SIZE:
		return device->max_buffer_size;
	case GEMBUF_LIMIT_STAGING:
		return device->stream.staging.budget;
	case GEMBUF_LIMIT_PARKING:
		return device->queue.parking_budget;
	case GEMBUF_LIMIT_REQUESTS: /* NOLINT(bugprone-branch-clone): equal only by chance */
		return GB_MAX_REQUESTS;
	case GEMBUF_LIMIT_RANGES:
		return GB_MAX_RANGES;
	}
	return 0;
}

static uint64_t read_stat(const struct gembuf_device *device, enum gembuf_stat stat)
{
	switch (stat) {
	case GEMBUF_STAT_BYTES_DIRECT:
		return device->stream.bytes_direct;
	case GEMBUF_STAT_BYTES_STAGED:
		return device->stream.bytes_staged;
	case GEMBUF_STAT_BYTES_COPIED:
		return device->stream.bytes_copied;
	case GEMBUF_STAT_SUBMISSIONS:
		return device->stream.submission_count;
	case GEMBUF_STAT_BARRIERS:
		return device->stream.barrier_count;
	case GEMBUF_STAT_SYNCOBJ_COMPLETIONS:
		return device->stream.completion.reported_by_point;
	case GEMBUF_STAT_WAITER_WAKEUPS:
		return device->parts.waiter->wakeups;
	case GEMBUF_STAT_MEMORY_HELD:
		return device->arena.held;
	case GEMBUF_STAT_STAGING_HELD:
		return device->stream.staging.held;
	case GEMBUF_STAT_BYTES_PARKED:
		return device->queue.work.charged;
	}
	return 0;
}

GB_EXPORT uint64_t gembuf_device_get_stat(struct gembuf_device *device, enum gembuf_stat stat)
{
	uint64_t value;

	if (!device)
		return 0;

	gb_device_lock(device);
	value = read_stat(device, stat);
	gb_device_unlock(device);
	return value;
}
