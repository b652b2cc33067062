/* SPDX-License-Identifier: MIT */
/* What only virtio-gpu's kernel driver can tell about Venus, the Vulkan driver of virtual machines. */
#ifndef GB_VULKAN_VENUS_H
#define GB_VULKAN_VENUS_H

#include <pthread.h>
#include <stdbool.h>
#include <sys/types.h>

#define GB_VIRTIO_DRIVER "virtio_gpu"

struct gb_venus {
	int node_fd;
	pthread_mutex_t lock; /* a dma-buf has one handle on the node, however many threads ask */
};

/* Whether the host offers more than a display and OpenGL. */
bool gb_virtio_may_have_vulkan(int node_fd);

/* Whether Venus exports a sync_file without waiting for it to signal. */
bool gb_venus_exports_at_once(void);

int gb_venus_open(struct gb_venus *venus, dev_t node);
void gb_venus_close(struct gb_venus *venus);

/* -EOPNOTSUPP unless the host knows the dma-buf. Venus aborts the process on one that it does not. */
int gb_venus_check_dma_buf(struct gb_venus *venus, int fd);

#endif
