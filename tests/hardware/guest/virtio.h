/* SPDX-License-Identifier: MIT */
#ifndef TEST_VIRTIO_H
#define TEST_VIRTIO_H

#include "steps.h"

/* The path of virtio-gpu's primary node. Skips the test without one. */
const char *need_virtio_card(void);

/* Options that name nothing but the engine, whatever the environment says. */
struct gembuf_device_options *default_options(const char *engine);

/* A shared frame of XRGB8888. */
struct gembuf_buffer *make_frame(uint32_t width, uint32_t height, uint32_t flags);

#endif
