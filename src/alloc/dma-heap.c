/* SPDX-License-Identifier: MIT */
/* The kernel's dma-buf heaps: the system heap, the CMA heap, or one that the user names. */
#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <fnmatch.h>
#include <inttypes.h>
#include <linux/dma-heap.h>
#include <stdlib.h>
#include <string.h>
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
	char cma_path[GB_NODE_PATH_SIZE]; /* empty if there is no CMA heap */
};

/*
 * Best first. Before Linux 6.17 the name came from the command line's region, or from the
 * device tree's node with its address.
 */
static const char *const cma_patterns[] = {
	"default_cma_region", "reserved", "linux,cma*", "default-pool", "default-pool@*",
};

#define NOT_CMA GB_ARRAY_SIZE(cma_patterns)

/* The device number behind a path, through any link, or 0. */
static dev_t heap_id(const char *path)
{
	struct stat status;

	return stat(path, &status) == 0 ? status.st_rdev : 0;
}

static size_t rank_as_cma(const char *name)
{
	size_t rank = 0;

	while (rank < NOT_CMA && fnmatch(cma_patterns[rank], name, 0) != 0)
		rank++;
	return rank;
}

/* Finds the best CMA heap, and says whether the heap with that id is any of them. */
static int survey_cma(dev_t id, char best[GB_NODE_PATH_SIZE], bool *out_is_cma)
{
	DIR *directory = opendir(HEAP_DIRECTORY);
	const struct dirent *entry;
	size_t best_rank = NOT_CMA;

	if (!directory && (errno == EMFILE || errno == ENOMEM))
		return gb_system_error(errno, "cannot list " HEAP_DIRECTORY);
	if (!directory)
		return 0;

	while ((entry = readdir(directory))) {
		const size_t rank = rank_as_cma(entry->d_name);
		char path[GB_NODE_PATH_SIZE];

		gb_format_text(path, sizeof(path), HEAP_DIRECTORY "/%s", entry->d_name);
		if (rank == NOT_CMA || !heap_id(path))
			continue;
		if (heap_id(path) == id)
			*out_is_cma = true;
		if (rank < best_rank || (rank == best_rank && strcmp(path, best) < 0)) {
			best_rank = rank;
			memcpy(best, path, sizeof(path));
		}
	}
	closedir(directory);
	return 0;
}

static int choose_heap(struct heap_allocator *heap, const char *name)
{
	const dev_t system = heap_id(SYSTEM_HEAP);
	const bool wants_cma = name && strcasecmp(name, "cma") == 0;
	char *path = heap->base.node.path;
	bool is_cma = false;
	int result;

	gb_format_text(path, GB_NODE_PATH_SIZE, HEAP_DIRECTORY "/%s", name ? name : "system");
	result = survey_cma(heap_id(path), heap->cma_path, &is_cma);
	if (result < 0)
		return result;
	if (wants_cma && !heap->cma_path[0])
		return gb_error(ENOENT, "there is no CMA heap in " HEAP_DIRECTORY);

	if (wants_cma || (!name && !system && heap->cma_path[0])) {
		memcpy(path, heap->cma_path, GB_NODE_PATH_SIZE);
		is_cma = true;
	}
	if (is_cma)
		heap->kind = HEAP_CMA;
	else
		heap->kind = heap_id(path) == system ? HEAP_SYSTEM : HEAP_OTHER;
	return 0;
}

static int heap_open(const struct gb_alloc_config *config, struct gb_allocator **out)
{
	struct heap_allocator *heap = calloc(1, sizeof(*heap));
	int result;

	if (!heap)
		return gb_error(ENOMEM, "out of memory for an allocator");
	result = choose_heap(heap, config->heap);
	if (result == 0)
		result = gb_device_file_open(heap->base.node.path, O_RDONLY);
	if (result < 0) {
		free(heap);
		return result;
	}

	heap->fd = result;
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
	const char *path = heap->cma_path;
	int result;
	int fd;

	if (heap->named)
		return gb_error(EOPNOTSUPP, "%s needs the CMA heap, but %s was asked for", flag,
				heap->base.node.path);
	if (!path[0])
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
