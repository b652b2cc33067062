/* SPDX-License-Identifier: MIT */
/* The library's buffers as GstMemory, and other elements' dma-bufs as the library's buffers. */
#ifndef GST_GEMBUF_MEMORY_H
#define GST_GEMBUF_MEMORY_H

#include "gstreamer/plugin.h"

/* If not, its buffers are memfds. */
gboolean gst_gembuf_makes_dmabufs(const struct gembuf_device *device);

/* Dma-buf memory, or fd memory under the memfd allocator. flags are the library's. */
int gst_gembuf_memory_new(struct gembuf_device *device, const struct gembuf_layout *layout,
			  uint32_t flags, GstMemory **out);

/*
 * A reference to the buffer over the memory's whole descriptor, so that the memory starts at its
 * offset. NULL if it is neither ours nor a dma-buf that the device can import.
 */
struct gembuf_buffer *gst_gembuf_memory_get_buffer(GstMemory *memory, struct gembuf_device *device);

/*
 * Says that the frame is drawn. A decoder keeps its reference frames mapped for writing, which
 * would leave their last bytes in the CPU's cache and hold up every copy. Other memory is ignored.
 */
void gst_gembuf_memory_finish_writing(GstMemory *memory);

#endif
