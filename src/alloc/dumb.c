/* SPDX-License-Identifier: MIT */
/* GEM "dumb" buffers, which any display driver makes on its primary node. */
#include <errno.h>
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>
#include <xf86drm.h>

#include "alloc/alloc.h"
#include "util/error.h"
#include "util/util.h"

/* A buffer is asked for as a picture. 32 bits a pixel is the one depth that all drivers take. */
#define BITS_PER_PIXEL 32
#define MIN_PITCH 4096
#define MAX_ROWS 4096

enum trait {
	CACHED = 1 << 0,
	ZEROED = 1 << 1,
	ONE_DMA_RANGE = 1 << 2, /* physically contiguous, unless the device has an IOMMU */
	/* What the kernel's two GEM helpers give a driver by default. */
	SHMEM_HELPER = CACHED | ZEROED,
	DMA_HELPER = ZEROED | ONE_DMA_RANGE,
};

struct dumb_allocator {
	struct gb_allocator base;
	int fd;
	int virgl_fd; /* -1 unless a host keeps a copy of each buffer */
	unsigned int traits;
	bool has_display;
};

/* No ioctl tells these. Assuming none of a driver costs time, never correctness. */
static const struct {
	const char *name;
	unsigned int traits;
} known_drivers
	[] = {
		{ "imx-dcss", DMA_HELPER },
		{ "imx-drm", DMA_HELPER },
		{ "imx-lcdif", DMA_HELPER },
		{ "meson", DMA_HELPER },
		{ "mxsfb-drm", DMA_HELPER },
		{ "stm", DMA_HELPER },
		{ "sun4i-drm", DMA_HELPER },
		{ "tidss", DMA_HELPER },
		{ "tilcdc", DMA_HELPER },
		{ "vc4", DMA_HELPER },
		{ "vgem", ZEROED }, /* shmem, but it asks for write-combining */
		{ "virtio_gpu", SHMEM_HELPER },
		{ "vkms", SHMEM_HELPER },
	};

static unsigned int find_traits(const char *driver)
{
	for (size_t i = 0; i < GB_ARRAY_SIZE(known_drivers); i++) {
		if (strcmp(driver, known_drivers[i].name) == 0)
			return known_drivers[i].traits;
	}
	return 0;
}

static bool is_picture(const struct gb_alloc_request *request)
{
	return request->pitch && request->pitch % (BITS_PER_PIXEL / 8) == 0;
}

static uint64_t choose_pitch(const struct gb_alloc_request *request)
{
	const uint64_t size = request->size;
	uint64_t pitch = MIN_PITCH;

	/* virtio-gpu shows a buffer with the pitch of its creation, not its framebuffer's. */
	if (request->scanout && is_picture(request))
		return request->pitch;

	/* Some drivers limit each side, so a large buffer is kept near a square. */
	while (size / pitch > MAX_ROWS && size / pitch > pitch / 4)
		pitch *= 2;
	return pitch;
}

static int create_dumb_buffer(const struct dumb_allocator *dumb, uint64_t size, uint64_t pitch,
			      int *out_fd, uint64_t *out_size)
{
	struct drm_mode_create_dumb create = { .bpp = BITS_PER_PIXEL };

	create.width = (uint32_t)(pitch / (BITS_PER_PIXEL / 8));
	create.height = (uint32_t)(gb_round_up(size, pitch) / pitch);

	if (drmIoctl(dumb->fd, DRM_IOCTL_MODE_CREATE_DUMB, &create) < 0)
		return gb_system_error(errno, "%s (%s) refuses a dumb buffer of %" PRIu64 " bytes",
				       dumb->base.node.path, dumb->base.driver, size);

	/* The DMA helper reports the picture's size, and allocates whole pages. */
	*out_size = gb_round_up(create.size, gb_page_size());
	return gb_node_export_handle(dumb->fd, create.handle, out_fd);
}

static int dumb_allocate(struct gb_allocator *allocator, const struct gb_alloc_request *request,
			 struct gb_allocation *out)
{
	const struct dumb_allocator *dumb = GB_CONTAINER_OF(allocator, struct dumb_allocator, base);
	const char *driver = allocator->driver;
	const uint64_t pitch = choose_pitch(request);

	if (request->scanout && !dumb->has_display)
		return gb_error(EOPNOTSUPP, "SCANOUT: %s (%s) drives no display",
				allocator->node.path, driver);
	if (request->contiguous && !(dumb->traits & ONE_DMA_RANGE))
		return gb_error(EOPNOTSUPP, "CONTIGUOUS: %s cannot promise it; " GB_USE_CMA,
				driver);
	if (request->contiguous && gb_node_has_iommu(allocator->node.id))
		return gb_error(EOPNOTSUPP, "CONTIGUOUS: %s is behind an IOMMU; " GB_USE_CMA,
				driver);

	*out = (struct gb_allocation){
		.mappable = true,
		.write_combined = !(dumb->traits & CACHED),
		.zeroed = (dumb->traits & ZEROED) != 0,
	};
	if (dumb->virgl_fd < 0 || !request->shared)
		return create_dumb_buffer(dumb, request->size, pitch, &out->fd, &out->size);

	out->texture.node_fd = dumb->virgl_fd;
	/* The host keeps a dumb buffer upside down, which only its display makes up for. */
	if (is_picture(request) && !request->scanout) {
		out->size = request->size;
		out->texture.pitch = request->pitch;
		out->texture.rows = request->rows;
		return gb_virgl_create(&out->texture, out->size, &out->fd);
	}
	out->texture.pitch = (uint32_t)pitch;
	out->texture.rows = (uint32_t)(gb_round_up(request->size, pitch) / pitch);
	return create_dumb_buffer(dumb, request->size, pitch, &out->fd, &out->size);
}

static int try_node(struct dumb_allocator *dumb, const struct gb_node *node)
{
	struct drm_mode_card_res resources = { 0 };
	uint64_t size;
	int trial_fd = -1;
	int result;

	dumb->base.node = *node;
	dumb->fd = gb_node_open(node, dumb->base.driver);
	if (dumb->fd < 0)
		return dumb->fd;

	/* DRM_CAP_DUMB_BUFFER cannot be trusted: vgem denies it and creates them anyway. */
	result = create_dumb_buffer(dumb, gb_page_size(), MIN_PITCH, &trial_fd, &size);
	if (result < 0) {
		gb_close(&dumb->fd);
		return result;
	}
	gb_close(&trial_fd);

	dumb->traits = find_traits(dumb->base.driver);
	dumb->has_display = drmIoctl(dumb->fd, DRM_IOCTL_MODE_GETRESOURCES, &resources) == 0 &&
			    resources.count_crtcs > 0;
	return 0;
}

/* A node with a display wins, since only its buffers can be shown. */
static int choose_node(struct dumb_allocator *chosen, const struct gb_alloc_config *config)
{
	struct gb_node nodes[GB_MAX_NODES];
	const size_t count = gb_node_list_with(GB_NODE_PRIMARY, config->device, config->lent,
					       nodes);
	int result = gb_error(EOPNOTSUPP, "no primary DRM node (/dev/dri/card*)%s",
			      config->device ? " belongs to the named node" : "");

	chosen->fd = -1;
	for (size_t i = 0; i < count && !chosen->has_display; i++) {
		struct dumb_allocator candidate = { 0 };

		result = try_node(&candidate, &nodes[i]);
		if (result < 0)
			continue;

		if (chosen->fd < 0 || candidate.has_display) {
			gb_close(&chosen->fd);
			*chosen = candidate;
		} else {
			gb_close(&candidate.fd);
		}
	}
	return chosen->fd >= 0 ? 0 : result;
}

static void dumb_close(struct gb_allocator *allocator)
{
	struct dumb_allocator *dumb = GB_CONTAINER_OF(allocator, struct dumb_allocator, base);

	gb_close(&dumb->virgl_fd);
	gb_close(&dumb->fd);
	free(dumb);
}

static int dumb_open(const struct gb_alloc_config *config, struct gb_allocator **out)
{
	struct dumb_allocator *dumb = calloc(1, sizeof(*dumb));
	int result;

	if (!dumb)
		return gb_error(ENOMEM, "out of memory for an allocator");

	result = choose_node(dumb, config);
	dumb->virgl_fd = -1;
	if (result == 0 && strcmp(dumb->base.driver, "virtio_gpu") == 0)
		result = gb_virgl_open(&dumb->base.node, dumb->fd, &dumb->virgl_fd);
	if (result < 0) {
		dumb_close(&dumb->base);
		return result;
	}

	/* The kernel counts a dumb buffer's bytes in 32 bits, and some drivers with a sign. */
	dumb->base.max_size = 2 * GB_GIB - GB_MIB;
	*out = &dumb->base;
	return 0;
}

const struct gb_allocator_ops gb_allocator_dumb = {
	.name = "dumb",
	.open = dumb_open,
	.close = dumb_close,
	.allocate = dumb_allocate,
};
