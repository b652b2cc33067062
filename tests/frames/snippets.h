/* SPDX-License-Identifier: MIT */
/* The functions of docs/frames.md, which the build cuts out of the page. */
#ifndef TEST_SNIPPETS_H
#define TEST_SNIPPETS_H

#include <drm_fourcc.h>
#include <gembuf.h>

int upload_shm(struct gembuf_device *device, int pool_fd, uint64_t offset,
	       struct gembuf_frame *window, const struct gembuf_frame *texture,
	       const struct gembuf_box *damage, size_t count);
int copy_camera_frame(struct gembuf_device *device, const int fds[2], const uint32_t offsets[2],
		      uint32_t stride, const struct gembuf_frame *picture);
int capture(struct gembuf_device *device, const struct gembuf_frame *screen, struct gembuf_box area,
	    uint32_t *pixels, gembuf_callback done, void *user_data);

#endif
