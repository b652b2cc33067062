/* SPDX-License-Identifier: MIT */
/* What the suites on sharing have in common. */
#ifndef TEST_SHARING_H
#define TEST_SHARING_H

#include "spy.h"
#include "steps.h"

/* A whole number of pages on every system. */
#define SIZE (64 * KIB)

#define READER GEMBUF_ACCESS_READ
#define WRITER GEMBUF_ACCESS_WRITE

/* Memory of another party, which sees it at `bytes`, and our import of all of it. */
struct foreign {
	int fd;
	uint8_t *bytes;
	struct gembuf_buffer *buffer;
};

/* fd has SIZE bytes. The import has every usage. */
struct foreign import_foreign(int fd, uint32_t flags);
struct gembuf_buffer *import_range(int fd, uint64_t offset, uint64_t size, uint32_t usage);

/* Whether a map is still waiting after a moment. Leaves the buffer unmapped. */
bool map_waits(struct gembuf_buffer *buffer, uint32_t mode);
/* Whether queued work is still unfinished after a moment. */
bool work_waits(void);
/* A write, a copy and a map on new buffers must go through. */
void expect_others_to_work(void);
/* The two rules for a pending fence on the import, however it got there. They signal it. */
void expect_writer_to_hold_reads(struct foreign foreign, struct fence *fence);
void expect_reader_to_hold_only_writes(struct foreign foreign, struct fence *fence);

/* A sync_file that the test owns, or -1. */
int export_fence(struct gembuf_buffer *buffer, uint32_t access);
/* Whether the dma-buf's implicit fences make a party with that access wait. */
bool is_fenced_for(int dmabuf, uint32_t access);

void wait_point(struct gembuf_buffer *buffer, uint32_t access, struct gembuf_timeline *timeline,
		uint64_t point);
void signal_point(struct gembuf_buffer *buffer, uint32_t access, struct gembuf_timeline *timeline,
		  uint64_t point);
/* Whether the point has still not signalled after a moment. */
bool point_waits(struct gembuf_timeline *timeline, uint64_t point);

/* A timeline as another program has it: through libdrm, on a DRM file of its own. */
struct syncobj {
	int node;
	uint32_t handle;
	int fd;
};

/* Skips the test where no node has timelines. */
struct syncobj make_syncobj(void);
struct gembuf_timeline *import_timeline(int syncobj_fd);
uint64_t syncobj_query(struct syncobj syncobj);
/* Gives the point a fence, as a client's submission does. */
void syncobj_submit(struct syncobj syncobj, uint64_t point, const struct fence *fence);

#endif
