/* SPDX-License-Identifier: MIT */
/* The kernel's dma-buf heaps: the system heap, the CMA heap, or one that the user names. */
#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <linux/dma-heap.h>
#include <stdlib.h>
#include <strings.h>
#include <sys/stat.h>
#include <unistd.h>

#include "alloc/alloc.h"
#include "util/error.h"
#include "util/util.h"

#define HEAP_DIRECTORY "/dev/dma_heap"
#define SYSTEM_HEAP HEAP_DIRECTORY "/system"

enum heap_kind {
	HEAP_SYSTEM,
	HEAP_CMA,
	HEAP_OTHER, /* a vendor's: we know nothing about its pages */
};

struct heap_allocator {
	struct gb_allocator base;
	int fd;
	enum heap_kind kind;
	bool named; /* the user chose the heap, so no other may stand in for it */
};

/* Before Linux 6.17 the name came from the command line's or the device tree's region. */
static const char *const cma_paths[] = {
	HEAP_DIRECTORY "/default_cma_region",
	HEAP_DIRECTORY "/reserved",
	HEAP_DIRECTORY "/linux,cma",
	HEAP_DIRECTORY "/default-pool",
};

/* The device number behind a path, through any link, or 0. */
static dev_t heap_id(const char *path)
{
	struct stat status;

	return stat(path, &status) == 0 ? status.st_rdev : 0;
}

static const char *find_cma_heap(void)
{
	for (size_t i = 0; i < GB_ARRAY_SIZE(cma_paths); i++) {
		if (heap_id(cma_paths[i]))
			return cma_paths[i];
	}
	return NULL;
}

static enum heap_kind classify(const char *path)
{
	dev_t id = heap_id(path);

	if (id == heap_id(SYSTEM_HEAP))
		return HEAP_SYSTEM;
	for (size_t i = 0; i < GB_ARRAY_SIZE(cma_paths); i++) {
		if (id == heap_id(cma_paths[i]))
			return HEAP_CMA;
	}
	return HEAP_OTHER;
}

static int choose_path(const char *name, char path[GB_NODE_PATH_SIZE])
{
	const char *cma = find_cma_heap();

	if (!name) {
		gb_format_text(path, GB_NODE_PATH_SIZE, "%s",
			       cma && !heap_id(SYSTEM_HEAP) ? cma : SYSTEM_HEAP);
	} else if (strcasecmp(name, "cma") != 0) {
		gb_format_text(path, GB_NODE_PATH_SIZE, HEAP_DIRECTORY "/%s", name);
	} else if (cma) {
		gb_format_text(path, GB_NODE_PATH_SIZE, "%s", cma);
	} else {
		return gb_error(ENOENT, "there is no CMA heap in " HEAP_DIRECTORY);
	}
	return 0;
}

static int heap_open(const struct gb_alloc_config *config, struct gb_allocator **out)
{
	struct heap_allocator *heap = calloc(1, sizeof(*heap));
	int result;

	if (!heap)
		return gb_error(ENOMEM, "out of memory for an allocator");
	result = choose_path(config->heap, heap->base.node.path);
	if (result == 0)
		result = gb_device_file_open(heap->base.node.path, O_RDONLY);
	if (result < 0) {
		free(heap);
		return result;
	}

	heap->fd = result;
	heap->kind = classify(heap->base.node.path);
	heap->named = config->heap != NULL;
	/* The system heap pins its pages, and would sooner wake the OOM killer than refuse. */
	heap->base.max_size = (uint64_t)sysconf(_SC_PHYS_PAGES) / 2 * gb_page_size();
	*out = &heap->base;
	return 0;
}

static void heap_close(struct gb_allocator *allocator)
{
	struct heap_allocator *heap = GB_CONTAINER_OF(allocator, struct heap_allocator, base);

	gb_close(&heap->fd);
	free(heap);
}

static int allocate_from(int heap_fd, const char *path, enum heap_kind kind, uint64_t size,
			 struct gb_allocation *out)
{
	struct dma_heap_allocation_data data = { .len = size, .fd_flags = O_RDWR | O_CLOEXEC };
	int result = gb_ioctl(heap_fd, DMA_HEAP_IOCTL_ALLOC, &data);

	if (result < 0)
		return gb_system_error(-result, "cannot allocate %" PRIu64 " bytes from %s", size,
				       path);
	*out = (struct gb_allocation){
		.fd = (int)data.fd,
		.size = size,
		.mappable = true,
		.write_combined = kind == HEAP_OTHER,
		.zeroed = kind != HEAP_OTHER,
	};
	return 0;
}

/* CMA is scarce and may need other permissions, so it is only opened for those who ask. */
static int allocate_from_cma(const struct heap_allocator *heap, const char *flag, uint64_t size,
			     struct gb_allocation *out)
{
	const char *path = find_cma_heap();
	int result;
	int fd;

	if (heap->named)
		return gb_error(EOPNOTSUPP, "%s needs the CMA heap, but %s was asked for", flag,
				heap->base.node.path);
	if (!path)
		return gb_error(EOPNOTSUPP, "%s needs a CMA heap, and " HEAP_DIRECTORY " has none",
				flag);
	fd = gb_device_file_open(path, O_RDONLY);
	if (fd == -EACCES || fd == -EPERM)
		return gb_error(EOPNOTSUPP, "%s needs the CMA heap: %s", flag, gembuf_last_error());
	if (fd < 0)
		return fd;
	result = allocate_from(fd, path, HEAP_CMA, size, out);
	gb_close(&fd);
	return result;
}

static int heap_allocate(struct gb_allocator *allocator, const struct gb_alloc_request *request,
			 struct gb_allocation *out)
{
	const struct heap_allocator *heap = GB_CONTAINER_OF(allocator, struct heap_allocator, base);

	/* Display controllers without an IOMMU import nothing but contiguous memory. */
	if ((request->contiguous || request->scanout) && heap->kind != HEAP_CMA)
		return allocate_from_cma(heap, request->contiguous ? "CONTIGUOUS" : "SCANOUT",
					 request->size, out);
	return allocate_from(heap->fd, allocator->node.path, heap->kind, request->size, out);
}

const struct gb_allocator_ops gb_allocator_dma_heap = {
	.name = "dma-heap",
	.open = heap_open,
	.close = heap_close,
	.allocate = heap_allocate,
};
