/* SPDX-License-Identifier: MIT */
/* Export, import and wrap. All buffers over one kernel object get one backing. */
#include <inttypes.h>

#include "api/buffer.h"
#include "memory/make.h"

#define IMPORT_FLAGS ((uint32_t)(GEMBUF_BUFFER_SHARED | GEMBUF_BUFFER_EXPLICIT_SYNC))
#define WRITING_USAGES                                                           \
	(GEMBUF_USAGE_MAP_WRITE | GEMBUF_USAGE_COPY_DST | GEMBUF_USAGE_STORAGE | \
	 GEMBUF_USAGE_QUERY_RESOLVE)

struct import {
	struct gb_file file;
	uint64_t offset;
	uint64_t size;
	uint32_t usage;
	uint32_t flags;
};

/* The callback of a wrapped buffer. */
struct farewell {
	struct gb_notice notice;
	gembuf_callback callback;
	void *user_data;
};

static int export(struct gembuf_buffer *buffer, int *out_fd)
{
	const struct gb_view *view = buffer->view;
	struct gb_file file;
	int result;
	int fd;

	if (!out_fd)
		return gb_null_error("out_fd");
	if (!buffer->exportable)
		return gb_error(
			EINVAL,
			"only a shared buffer, or an import of a whole object, can be exported");

	result = gb_file_inspect(view->span.memory->fd, &file);
	fd = result < 0 ? result : gb_dup(file.fd);
	if (fd < 0)
		return fd;

	gb_backing_list(buffer->device, view->backing, &file);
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

static int refuse_read_only(const struct import *import)
{
	return gb_error(
		EINVAL, "usage 0x%x writes, but descriptor %d is read-only%s", import->usage,
		import->file.fd,
		import->file.is_dmabuf ?
			", so only a GPU that imports it can write; export it with DRM_RDWR or O_RDWR the first time" :
			"");
}

/* Also inspects the file and resolves the size. Needs no lock. */
static int check_import(const struct gembuf_device *device, int fd, struct import *import)
{
	const struct gb_file *file = &import->file;
	int result = gb_check_usage(import->usage);

	if (result == 0)
		result = gb_file_inspect(fd, &import->file);
	if (result < 0)
		return result;

	import->size = gb_resolve_size(import->size, import->offset, file->size);
	if (import->flags & ~IMPORT_FLAGS)
		return gb_error(EINVAL, "flags 0x%x: an import takes only SHARED and EXPLICIT_SYNC",
				import->flags);
	if (!gb_range_fits(import->offset, import->size, file->size))
		return gb_error(EINVAL,
				"%" PRIu64 " bytes at offset %" PRIu64
				" go past the end of the object of %" PRIu64 " bytes",
				import->size, import->offset, file->size);
	if ((import->usage & WRITING_USAGES) && !file->writable &&
	    (!file->is_dmabuf || (import->usage & GEMBUF_USAGE_MAP_WRITE)))
		return refuse_read_only(import);
	if ((import->usage & GB_USAGE_MAP) && !file->is_sealed)
		return gb_error(
			EINVAL,
			"usage 0x%x maps, but descriptor %d is not sealed against shrinking (F_SEAL_SHRINK), so a pointer into it could raise SIGBUS; copy from and to it instead",
			import->usage, fd);
	return gb_check_size(device, import->size);
}

static struct gb_backing *get_backing(struct gembuf_device *device, const struct gb_file *file)
{
	struct gb_backing *backing = gb_backing_find(device, file);
	struct gb_object *object;

	if (backing) {
		backing->references++;
		return backing;
	}

	object = gb_object_create();
	backing = object ? gb_backing_create_shared(device, object) : NULL;
	if (backing)
		gb_backing_list(device, backing, file);
	return backing;
}

/* For a dma-buf. May unlock. */
static bool gpu_reaches(const struct import *import, struct gb_memory *memory)
{
	return !memory->arena->importer.copies_on_cpu && gb_memory_attach(memory) &&
	       gb_memory_reaches(memory, import->offset + import->size);
}

/* Whether the CPU and the engine between them can do all that the usage allows. May unlock. */
static int check_reach(struct gembuf_device *device, const struct import *import,
		       struct gb_memory *memory)
{
	const bool maps = import->usage & GB_USAGE_MAP;
	int result;

	if (maps && !memory->cpu_visible)
		return gb_error(EINVAL, "usage 0x%x maps, but the dma-buf does not allow mmap",
				import->usage);
	/* A descriptor's mode limits only the CPU's mappings. */
	if ((import->usage & WRITING_USAGES) && !memory->writable && !gpu_reaches(import, memory))
		return refuse_read_only(import);
	if (!memory->foreign || !memory->is_dmabuf || !memory->cpu_visible ||
	    !device->parts.allocator->has_unreachable_memory)
		return 0;
	if (!maps && gpu_reaches(import, memory))
		return 0;

	gb_device_unlock(device);
	result = gb_memory_probe(memory);
	gb_device_lock(device);
	if (result == 0)
		memory->may_fault = false;
	return result == -EOPNOTSUPP && maps ? -EINVAL : result;
}

static int import_view(struct gembuf_device *device, const struct import *import,
		       struct gb_view **out)
{
	const struct gb_extent range = { import->offset, import->offset + import->size };
	struct gb_backing *backing = get_backing(device, &import->file);
	struct gb_memory *memory = NULL;
	int result;

	if (!backing)
		return -ENOMEM;

	result = gb_memory_import(&device->arena, backing->share->object, &import->file, range,
				  &memory);
	if (result == 0)
		result = check_reach(device, import, memory);
	if (result < 0) {
		gb_memory_unref(memory);
		gb_backing_unref(device, backing);
		return result;
	}
	return gb_view_create(device, backing, memory, import->offset - memory->start, import->size,
			      out);
}

static int import_buffer(struct gembuf_device *device, const struct import *import,
			 struct gembuf_buffer **out)
{
	struct gb_view *view;
	int result = import_view(device, import, &view);

	if (result < 0)
		return result;

	view->span.implicit = import->file.is_dmabuf &&
			      !(import->flags & GEMBUF_BUFFER_EXPLICIT_SYNC);
	result = gb_buffer_adopt(device, view, import->usage, out);
	if (result == 0)
		(*out)->exportable = import->size == import->file.size;
	return result;
}

GB_EXPORT int gembuf_buffer_import(struct gembuf_device *device, int fd, uint64_t offset,
				   uint64_t size, uint32_t usage, uint32_t flags,
				   struct gembuf_buffer **out)
{
	struct import import = { .offset = offset, .size = size, .usage = usage, .flags = flags };
	int result = device ? gb_device_probe(device) : gb_null_error("device");

	if (result == 0)
		result = out ? check_import(device, fd, &import) : gb_null_error("out");
	if (result < 0)
		return result;

	result = gb_device_enter(device);
	if (result == 0)
		result = import_buffer(device, &import, out);
	gb_clean_up(device);
	return gb_device_leave(device, result);
}

static bool deliver_farewell(struct gembuf_device *device, struct gb_notice *notice)
{
	struct farewell *farewell = GB_CONTAINER_OF(notice, struct farewell, notice);

	gb_device_unlock(device);
	farewell->callback(0, farewell->user_data);
	free(farewell);
	gb_device_lock(device);
	return true;
}

static int wrap_buffer(struct gembuf_device *device, void *data, size_t size, uint32_t usage,
		       struct gembuf_buffer **out)
{
	struct gb_memory *memory;
	struct gb_view *view;
	int result = gb_check_usage(usage);

	if (result == 0)
		result = gb_check_size(device, size);
	if (result == 0)
		result = gb_memory_wrap(&device->arena, data, size, &memory);
	if (result == 0)
		result = gb_view_create(device, gb_backing_create_shared(device, NULL), memory, 0,
					size, &view);
	if (result != 0)
		return result;

	view->backing->share->visible = true;
	return gb_buffer_adopt(device, view, usage, out);
}

GB_EXPORT int gembuf_buffer_wrap(struct gembuf_device *device, void *data, size_t size,
				 uint32_t usage, gembuf_callback released, void *user_data,
				 struct gembuf_buffer **out)
{
	struct farewell *farewell = NULL;
	int result;

	if (!device)
		return gb_null_error("device");

	result = gb_device_enter(device);
	if (result == 0 && (!data || !out))
		result = gb_null_error(data ? "out" : "data");
	if (result == 0 && released) {
		farewell = malloc(sizeof(*farewell));
		result = farewell ? 0 : gb_error(ENOMEM, "out of memory for a buffer");
	}
	if (result == 0)
		result = wrap_buffer(device, data, size, usage, out);

	if (result == 0 && farewell) {
		*farewell =
			(struct farewell){ { .deliver = deliver_farewell }, released, user_data };
		(*out)->view->farewell = &farewell->notice;
	} else {
		free(farewell);
	}
	gb_clean_up(device);
	return gb_device_leave(device, result);
}
