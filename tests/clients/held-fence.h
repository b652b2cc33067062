/* SPDX-License-Identifier: MIT */
/* A writer's fence on a dma-buf that signals when a test wants it to. It needs vgem. */
#ifndef TESTS_HELD_FENCE_H
#define TESTS_HELD_FENCE_H

#include <stdbool.h>

/* Returns a descriptor whose closing signals the fence; vgem does after 10 seconds. Exits on errors. */
int hold_fence(int dmabuf_fd);

bool has_pending_writer(int dmabuf_fd);

#endif
