/* SPDX-License-Identifier: MIT */
/*
 * virtio-gpu with 3D support. There a buffer is the guest's pages and a texture on the host,
 * and those who draw with it see only the texture.
 */
#ifndef GB_VIRGL_H
#define GB_VIRGL_H

#include "alloc/drm-node.h"

/* The host's copy of a buffer, at 32 bits a pixel. */
struct gb_texture {
	int node_fd; /* the allocator's, from gb_virgl_open() */
	uint32_t pitch;
	uint32_t rows;
};

/*
 * Gives a descriptor whose GEM handles are ours alone, or -1 if the node has no host textures
 * or we may not open it.
 */
int gb_virgl_open(const struct gb_node *node, int node_fd, int *out_fd);

int gb_virgl_create(const struct gb_texture *texture, uint64_t size, int *out_dmabuf);

/*
 * Starts to copy the rows that hold these bytes to the host, under a fence of the dma-buf.
 * Calls for one dma-buf must not overlap. A failure has no message.
 */
int gb_virgl_send(const struct gb_texture *texture, int dmabuf, uint64_t start, uint64_t end);

#endif
