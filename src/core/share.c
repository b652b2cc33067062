/* SPDX-License-Identifier: MIT */
/* Export and import. A table of kernel objects gives all buffers over one object one backing. */
#include <inttypes.h>

#include "core/buffer.h"

#define IMPORT_FLAGS ((uint32_t)(GEMBUF_BUFFER_SHARED | GEMBUF_BUFFER_EXPLICIT_SYNC))
#define WRITING_USAGES                                                           \
	(GEMBUF_USAGE_MAP_WRITE | GEMBUF_USAGE_COPY_DST | GEMBUF_USAGE_STORAGE | \
	 GEMBUF_USAGE_QUERY_RESOLVE)

struct import {
	int fd;
	struct gb_object object;
	uint64_t offset;
	uint64_t size;
	uint32_t usage;
	uint32_t flags;
};

static struct gb_list *bucket_of(struct gembuf_device *device, const struct gb_object *object)
{
	return &device->shares[object->inode % GB_SHARE_BUCKETS];
}

static struct gb_backing *find_backing(struct gembuf_device *device, const struct gb_object *object)
{
	gb_list_for_each(link, bucket_of(device, object)) {
		const struct gb_share *share = GB_CONTAINER_OF(link, struct gb_share, link);

		if (share->inode == object->inode && share->filesystem == object->filesystem)
			return share->backing;
	}
	return NULL;
}

static void publish(struct gembuf_device *device, struct gb_share *share,
		    const struct gb_object *object)
{
	share->filesystem = object->filesystem;
	share->inode = object->inode;
	gb_list_append(bucket_of(device, object), &share->link);
}

static int export(struct gembuf_buffer *buffer, int *out_fd)
{
	struct gb_share *share = buffer->span.backing->share;
	struct gb_object object;
	int result;
	int fd;

	if (!out_fd)
		return gb_null_error("out_fd");
	if (!buffer->exportable)
		return gb_error(
			EINVAL,
			"only a shared buffer, or an import of a whole object, can be exported");

	result = gb_object_inspect(buffer->span.memory->fd, &object);
	fd = result < 0 ? result : gb_dup(buffer->span.memory->fd);
	if (fd < 0)
		return fd;

	if (gb_list_is_empty(&share->link))
		publish(buffer->device, share, &object);
	*out_fd = fd;
	return 0;
}

GB_EXPORT int gembuf_buffer_export(struct gembuf_buffer *buffer, int *out_fd)
{
	int result;

	if (!buffer)
		return gb_null_error("buffer");

	result = gb_buffer_enter(buffer);
	if (result == 0)
		result = export(buffer, out_fd);
	return gb_device_leave(buffer->device, result);
}

/* Also inspects the object and resolves the size. */
static int check_import(const struct gembuf_device *device, struct import *import)
{
	const struct gb_object *object = &import->object;
	int result = gb_check_usage(import->usage);

	if (result == 0)
		result = gb_object_inspect(import->fd, &import->object);
	if (result < 0)
		return result;

	import->size = gb_resolve_size(import->size, import->offset, object->size);
	if (import->flags & ~IMPORT_FLAGS)
		return gb_error(EINVAL, "flags 0x%x: an import takes only SHARED and EXPLICIT_SYNC",
				import->flags);
	if (import->offset % GB_CHUNK_ALIGNMENT)
		return gb_error(EINVAL, "import offset %" PRIu64 " is not a multiple of %d",
				import->offset, GB_CHUNK_ALIGNMENT);
	if (!gb_range_fits(import->offset, import->size, object->size))
		return gb_error(EINVAL,
				"%" PRIu64 " bytes at offset %" PRIu64
				" go past the end of the object of %" PRIu64 " bytes",
				import->size, import->offset, object->size);
	if (import->size > device->max_buffer_size)
		return gb_error(EINVAL, "size %" PRIu64 " is over the device's maximum of %" PRIu64,
				import->size, device->max_buffer_size);
	if ((import->usage & WRITING_USAGES) && !object->writable)
		return gb_error(EINVAL, "usage 0x%x writes, but descriptor %d is read-only",
				import->usage, import->fd);
	return 0;
}

/* A view stands for its descriptor, so a read-only import must not get a writable one. */
static struct gb_memory *find_view(const struct gb_share *share, const struct import *import)
{
	gb_list_for_each(link, &share->views) {
		struct gb_memory *view = GB_CONTAINER_OF(link, struct gb_memory, view_link);

		if (view->writable == import->object.writable &&
		    view->size >= import->offset + import->size)
			return view;
	}
	return NULL;
}

static int get_view(struct gembuf_device *device, struct gb_share *share,
		    const struct import *import, struct gb_memory **out)
{
	const uint64_t end = import->offset + import->size;
	/* A second view takes as much as it may, so that views do not pile up. */
	const uint64_t size = gb_list_is_empty(&share->views) ?
				      end :
				      gb_max(end,
					     gb_min(import->object.size, device->max_buffer_size));
	int result;

	*out = find_view(share, import);
	if (*out)
		return 0;

	result = gb_memory_import(&device->arena, import->fd, &import->object, size, out);
	if (result == 0)
		gb_list_append(&share->views, &(*out)->view_link);
	return result;
}

static int get_backing(struct gembuf_device *device, const struct gb_object *object,
		       struct gb_backing **out)
{
	int result;

	*out = find_backing(device, object);
	if (*out) {
		(*out)->references++;
		return 0;
	}

	result = gb_backing_create_shared(device, object->size, out);
	if (result == 0)
		publish(device, (*out)->share, object);
	return result;
}

static int import_buffer(struct gembuf_device *device, const struct import *import,
			 struct gembuf_buffer **out)
{
	struct gb_span span = {
		.offset = import->offset,
		.implicit = import->object.is_dmabuf &&
			    !(import->flags & GEMBUF_BUFFER_EXPLICIT_SYNC),
	};
	int result = get_backing(device, &import->object, &span.backing);

	if (result < 0)
		return result;

	result = get_view(device, span.backing->share, import, &span.memory);
	if (result == 0 && (import->usage & GB_USAGE_MAP) && !span.memory->cpu_visible)
		result = gb_error(EINVAL, "usage 0x%x maps, but the dma-buf does not allow mmap",
				  import->usage);
	if (result < 0) {
		gb_backing_unref(device, span.backing);
		return result;
	}

	result = gb_buffer_wrap(device, &span, import->size, import->usage, out);
	if (result == 0)
		(*out)->exportable = import->size == import->object.size;
	return result;
}

GB_EXPORT int gembuf_buffer_import(struct gembuf_device *device, int fd, uint64_t offset,
				   uint64_t size, uint32_t usage, uint32_t flags,
				   struct gembuf_buffer **out)
{
	struct import import = {
		.fd = fd,
		.offset = offset,
		.size = size,
		.usage = usage,
		.flags = flags,
	};
	int result;

	if (!device)
		return gb_null_error("device");

	result = gb_device_enter(device);
	if (result == 0)
		result = out ? check_import(device, &import) : gb_null_error("out");
	if (result == 0)
		result = import_buffer(device, &import, out);
	return gb_device_leave(device, result);
}
