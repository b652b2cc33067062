/* SPDX-License-Identifier: MIT */
#include "gstreamer/memory.h"

#define READ_WRITE (GEMBUF_ACCESS_READ | GEMBUF_ACCESS_WRITE)
#define USAGE                                                                     \
	(GEMBUF_USAGE_MAP_READ | GEMBUF_USAGE_MAP_WRITE | GEMBUF_USAGE_COPY_SRC | \
	 GEMBUF_USAGE_COPY_DST)

/* Hangs on a GstMemory that has no parent, and goes with it. */
typedef struct {
	struct gembuf_device *device;
	struct gembuf_buffer *buffer;
	guint writers; /* open accesses with READ_WRITE */
} Binding;

/* Guards the counts of writers and the imports. Nothing waits under it. */
static GMutex lock;

static GQuark own_quark(void)
{
	return g_quark_from_static_string("gst-gembuf-own");
}

static GQuark import_quark(void)
{
	return g_quark_from_static_string("gst-gembuf-import");
}

static GstMiniObject *root_of(GstMemory *memory)
{
	return GST_MINI_OBJECT_CAST(memory->parent ? memory->parent : memory);
}

static void free_binding(gpointer data)
{
	Binding *binding = data;

	gembuf_buffer_unref(binding->buffer);
	g_free(binding);
}

/* Takes the reference to the buffer. */
static void attach(GstMemory *memory, GQuark quark, struct gembuf_device *device,
		   struct gembuf_buffer *buffer)
{
	Binding *binding = g_new(Binding, 1);

	*binding = (Binding){ .device = device, .buffer = buffer };
	gst_mini_object_set_qdata(root_of(memory), quark, binding, free_binding);
}

/* ---- Mapping our own memory */

static gpointer map_memory(GstMemory *memory, GstMapInfo *info, G_GNUC_UNUSED gsize size)
{
	Binding *own = gst_mini_object_get_qdata(root_of(memory), own_quark());
	const gboolean writes = (info->flags & GST_MAP_WRITE) != 0;
	void *data;

	if (gembuf_buffer_begin_access(own->buffer, writes ? READ_WRITE : GEMBUF_ACCESS_READ, -1,
				       &data) < 0) {
		GST_ERROR("cannot map memory %p: %s", (void *)memory, gembuf_last_error());
		return NULL;
	}
	if (writes) {
		g_mutex_lock(&lock);
		own->writers++;
		g_mutex_unlock(&lock);
	}
	return data;
}

static void unmap_memory(GstMemory *memory, GstMapInfo *info)
{
	Binding *own = gst_mini_object_get_qdata(root_of(memory), own_quark());
	uint32_t access = GEMBUF_ACCESS_READ;

	g_mutex_lock(&lock);
	if ((info->flags & GST_MAP_WRITE) && own->writers > 0) {
		own->writers--;
		access = READ_WRITE;
	}
	g_mutex_unlock(&lock);
	gembuf_buffer_end_access(own->buffer, access);
}

void gst_gembuf_memory_finish_writing(GstMemory *memory)
{
	Binding *own = gst_mini_object_get_qdata(root_of(memory), own_quark());
	void *data;

	if (!own)
		return;

	/* The mapping goes on as a reader's. Its address stays the same. */
	g_mutex_lock(&lock);
	while (own->writers > 0 &&
	       gembuf_buffer_begin_access(own->buffer, GEMBUF_ACCESS_READ, 0, &data) == 0) {
		gembuf_buffer_end_access(own->buffer, READ_WRITE);
		own->writers--;
	}
	g_mutex_unlock(&lock);
}

/* ---- Two allocators, since other elements tell a dma-buf by its allocator's type */

static void init_allocator(GTypeInstance *instance, G_GNUC_UNUSED gpointer class)
{
	GstAllocator *allocator = GST_ALLOCATOR_CAST(instance);

	allocator->mem_map_full = map_memory;
	allocator->mem_unmap_full = unmap_memory;
}

static GType register_allocator(GType parent, const char *name)
{
	GTypeQuery sizes;

	g_type_query(parent, &sizes);
	return g_type_register_static_simple(parent, name, sizes.class_size, NULL,
					     sizes.instance_size, init_allocator, 0);
}

static GstAllocator *new_allocator(gboolean dmabuf)
{
	static GType fd_type, dmabuf_type;
	static gsize registered;

	if (g_once_init_enter(&registered)) {
		fd_type = register_allocator(GST_TYPE_FD_ALLOCATOR, "GstGembufFdAllocator");
		dmabuf_type = register_allocator(GST_TYPE_DMABUF_ALLOCATOR,
						 "GstGembufDmaBufAllocator");
		g_once_init_leave(&registered, 1);
	}
	return gst_object_ref_sink(g_object_new(dmabuf ? dmabuf_type : fd_type, NULL));
}

gboolean gst_gembuf_makes_dmabufs(const struct gembuf_device *device)
{
	return !g_str_equal(gembuf_device_get_allocator_name(device), "memfd");
}

int gst_gembuf_memory_new(struct gembuf_device *device, const struct gembuf_layout *layout,
			  uint32_t flags, GstMemory **out)
{
	g_autoptr(GstAllocator) allocator = new_allocator(gst_gembuf_makes_dmabufs(device));
	struct gembuf_buffer *buffer = NULL;
	int fd;
	int error = gembuf_buffer_create_frame(device, layout, USAGE, flags | GEMBUF_BUFFER_SHARED,
					       &buffer);

	if (!error)
		error = gembuf_buffer_export(buffer, &fd);
	if (error) {
		gembuf_buffer_unref(buffer);
		return error;
	}

	*out = gst_fd_allocator_alloc(allocator, fd, (gsize)layout->size, GST_FD_MEMORY_FLAG_NONE);
	attach(*out, own_quark(), device, buffer);
	return 0;
}

/* ---- Any memory */

static struct gembuf_buffer *find_bound(GstMemory *memory, GQuark quark,
					const struct gembuf_device *device)
{
	const Binding *binding = gst_mini_object_get_qdata(root_of(memory), quark);

	return binding && binding->device == device ? gembuf_buffer_ref(binding->buffer) : NULL;
}

struct gembuf_buffer *gst_gembuf_memory_get_buffer(GstMemory *memory, struct gembuf_device *device)
{
	struct gembuf_buffer *buffer = find_bound(memory, own_quark(), device);
	Binding *replaced;

	if (buffer || !gst_is_dmabuf_memory(memory))
		return buffer;

	/* A pool's memory comes round again, and is imported only the first time. */
	g_mutex_lock(&lock);
	buffer = find_bound(memory, import_quark(), device);
	g_mutex_unlock(&lock);
	if (buffer)
		return buffer;

	if (gembuf_buffer_import(device, gst_dmabuf_memory_get_fd(memory), 0, GEMBUF_WHOLE_SIZE,
				 GEMBUF_USAGE_COPY_SRC, 0, &buffer) < 0) {
		GST_INFO("cannot import memory %p: %s", (void *)memory, gembuf_last_error());
		return NULL;
	}

	g_mutex_lock(&lock);
	replaced = gst_mini_object_steal_qdata(root_of(memory), import_quark());
	attach(memory, import_quark(), device, gembuf_buffer_ref(buffer));
	g_mutex_unlock(&lock);
	g_clear_pointer(&replaced, free_binding);
	return buffer;
}
