/* SPDX-License-Identifier: MIT */
/*
 * The GPUs of boards: Raspberry Pi's v3d and Arm's Mali under panfrost. Their Vulkan
 * drivers export only read-only dma-bufs, so we ask the kernel ourselves. They drive no
 * display: that is another device, which imports only contiguous memory.
 */
#include <drm.h>
#include <errno.h>

#include "alloc/gem.h"
#include "util/error.h"
#include "util/util.h"

/* From the kernel's v3d_drm.h and panfrost_drm.h, which libdrm does not install. */
struct v3d_create {
	uint32_t size;
	uint32_t flags;
	uint32_t handle;
	uint32_t offset;
};

struct panfrost_create {
	uint32_t size;
	uint32_t flags;
	uint32_t handle;
	uint32_t padding;
	uint64_t offset;
};

#define IOCTL_V3D_CREATE DRM_IOWR(DRM_COMMAND_BASE + 2, struct v3d_create)
#define IOCTL_PANFROST_CREATE DRM_IOWR(DRM_COMMAND_BASE + 2, struct panfrost_create)
/* Without it the object is aligned to its own size, in an address space of 4 GiB. */
#define PANFROST_NOT_EXECUTABLE 1U

struct board_allocator {
	struct gb_gem_allocator gem;
	int (*create)(int node_fd, uint32_t size, uint32_t *out_handle);
	struct gb_allocator *display; /* NULL if there is none, or if this allocator was named */
};

static struct board_allocator *from_base(struct gb_allocator *allocator)
{
	return GB_CONTAINER_OF(allocator, struct board_allocator, gem.base);
}

static int create_on_v3d(int node_fd, uint32_t size, uint32_t *out_handle)
{
	struct v3d_create create = { .size = size };
	const int result = gb_ioctl(node_fd, IOCTL_V3D_CREATE, &create);

	*out_handle = create.handle;
	return result;
}

static int create_on_panfrost(int node_fd, uint32_t size, uint32_t *out_handle)
{
	struct panfrost_create create = { .size = size, .flags = PANFROST_NOT_EXECUTABLE };
	const int result = gb_ioctl(node_fd, IOCTL_PANFROST_CREATE, &create);

	*out_handle = create.handle;
	return result;
}

static int allocate_for_display(const struct board_allocator *board,
				const struct gb_alloc_request *request, struct gb_allocation *out)
{
	if (board->display)
		return gb_allocator_dumb.allocate(board->display, request, out);
	if (request->contiguous)
		return gb_gem_refuse_contiguous(&board->gem.base);
	return gb_error(EOPNOTSUPP, "SCANOUT: %s drives no display; use the dumb allocator",
			board->gem.base.driver);
}

static int board_allocate(struct gb_allocator *allocator, const struct gb_alloc_request *request,
			  struct gb_allocation *out)
{
	const struct board_allocator *board = from_base(allocator);
	uint32_t handle;
	int result;

	if (request->scanout || request->contiguous)
		return allocate_for_display(board, request, out);
	result = board->create(board->gem.fd, (uint32_t)request->size, &handle);
	if (result < 0)
		return gb_gem_create_error(allocator, request->size, result);

	*out = (struct gb_allocation){
		.size = request->size,
		.mappable = true,
		/* Only a Mali that snoops the CPU's cache has cached pages, and no ioctl tells. */
		.write_combined = true,
		.coherent = true,
		.zeroed = true,
	};
	return gb_node_export_handle(board->gem.fd, handle, &out->fd);
}

static int probe(struct gb_gem_allocator *gem)
{
	/* Half of the GPU's address space. The ioctls count in 32 bits. */
	gem->base.max_size = 2 * GB_GIB;
	return 0;
}

static int board_open(const char *driver, int (*create)(int, uint32_t, uint32_t *),
		      const struct gb_alloc_config *config, struct gb_allocator **out)
{
	const struct gb_alloc_config any_display = { 0 };
	struct gb_allocator *allocator;
	struct board_allocator *board;
	int result = gb_gem_open(driver, config, sizeof(*board), probe, &allocator);

	if (result < 0)
		return result;

	board = from_base(allocator);
	board->create = create;
	if (!config->by_name)
		result = gb_allocator_dumb.open(&any_display, &board->display);
	if (result == -ENOMEM || result == -EMFILE) {
		gb_gem_close(allocator);
		return result;
	}
	*out = allocator;
	return 0;
}

static void board_close(struct gb_allocator *allocator)
{
	const struct board_allocator *board = from_base(allocator);

	if (board->display)
		gb_allocator_dumb.close(board->display);
	gb_gem_close(allocator);
}

static int v3d_open(const struct gb_alloc_config *config, struct gb_allocator **out)
{
	return board_open("v3d", create_on_v3d, config, out);
}

static int panfrost_open(const struct gb_alloc_config *config, struct gb_allocator **out)
{
	return board_open("panfrost", create_on_panfrost, config, out);
}

const struct gb_allocator_ops gb_allocator_v3d = {
	.name = "v3d",
	.open = v3d_open,
	.close = board_close,
	.allocate = board_allocate,
};

const struct gb_allocator_ops gb_allocator_panfrost = {
	.name = "panfrost",
	.open = panfrost_open,
	.close = board_close,
	.allocate = board_allocate,
};
