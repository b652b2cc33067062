/* SPDX-License-Identifier: MIT */
/*
 * The allocator seam: where pages come from. An allocator hands out descriptors
 * and keeps nothing of them, so closing the descriptor frees the memory.
 */
#ifndef GB_ALLOC_H
#define GB_ALLOC_H

#include <stdbool.h>
#include <stdint.h>

#include "alloc/drm-node.h"
#include "alloc/virgl.h"

/* The remedy in a refusal of CONTIGUOUS. */
#define GB_USE_CMA "use the dma-heap allocator with a CMA heap"

enum gb_placement {
	GB_PLACEMENT_READBACK, /* the CPU reads it: cached */
	GB_PLACEMENT_UPLOAD, /* the CPU only writes it: may be write-combined */
	GB_PLACEMENT_DEVICE, /* the CPU need not see it: device-local on a discrete GPU */
	GB_PLACEMENT_COUNT,
};

struct gb_alloc_request {
	uint64_t size; /* a multiple of the page size, not 0 */
	uint32_t pitch; /* of the frame that it will hold, or 0 */
	uint32_t rows; /* that the frame fills at that pitch */
	enum gb_placement placement;
	bool shared; /* it may be exported */
	bool scanout;
	bool contiguous;
};

/* Whoever gets a shared buffer may want to map it, whatever its usage is here. */
static inline bool gb_request_may_be_hidden(const struct gb_alloc_request *request)
{
	return request->placement == GB_PLACEMENT_DEVICE && !request->shared;
}

struct gb_allocation {
	int fd; /* a dma-buf or a sealed memfd: writable, close-on-exec */
	uint64_t size; /* at least what was asked for */
	bool mappable; /* always, unless the request may be hidden */
	bool write_combined; /* CPU reads may be slow */
	bool coherent; /* needs no DMA_BUF_IOCTL_SYNC */
	bool flush_by_hand; /* that ioctl cannot be trusted with it */
	bool zeroed;
	struct gb_texture texture; /* all 0 unless the CPU's writes must be sent to a host */
};

struct gb_alloc_config {
	dev_t device; /* the GPU that the user named, or 0 */
	const struct gb_node *lent; /* the program's descriptor of that GPU, or NULL */
	const char *heap; /* the dma-heap that the user named, or NULL */
	bool by_name; /* the user asked for this allocator */
};

/* The start of each allocator's own struct. */
struct gb_allocator {
	const struct gb_allocator_ops *ops;
	uint64_t max_size;
	bool discrete; /* a foreign dma-buf may be in the GPU's own memory */
	bool has_unreachable_memory; /* some of which can be mapped, and faults when touched */
	struct gb_node node; /* the path is empty without a node; the id is 0 unless it is DRM */
	char driver[GB_DRIVER_NAME_SIZE];
};

/*
 * A failure sets the last error. allocate() may run on several threads at once, and
 * gives -EOPNOTSUPP for a flag that it cannot honour.
 */
struct gb_allocator_ops {
	const char *name;
	int (*open)(const struct gb_alloc_config *config, struct gb_allocator **out);
	void (*close)(struct gb_allocator *allocator);
	int (*allocate)(struct gb_allocator *allocator, const struct gb_alloc_request *request,
			struct gb_allocation *out);
};

/* In order of preference, ending with NULL. */
extern const struct gb_allocator_ops *const gb_allocators[];
/* These also stand in where another does not serve. */
extern const struct gb_allocator_ops gb_allocator_dumb;
extern const struct gb_allocator_ops gb_allocator_memfd;

#endif
