/* SPDX-License-Identifier: MIT */
/* The operations that the workloads are written over, so that all contestants do the same work. */
#ifndef TOOL_BENCH_BACKEND_H
#define TOOL_BENCH_BACKEND_H

#include <stdatomic.h>

#include "tool/settings.h"

struct backend;

#define PIXEL_SIZE ((size_t)4)

/* Boxes of a frame that go to the same places in another. */
struct repaint {
	struct gembuf_layout layout;
	const uint8_t *data; /* the source, where that is no buffer */
	void *source;
	void *destination;
	size_t count;
	/* The same boxes in both forms. */
	struct gembuf_rect *rects;
	struct gembuf_box *boxes;
};

/*
 * Usages are WebGPU's. An operation that fails calls backend_fail() and, if it
 * has a result, gives NULL. Failure is sticky, so the timed loops need not check.
 */
struct backend_ops {
	/* Optional; sets up the backend's state and description. close follows even a failure. */
	void (*open)(struct backend *backend, const struct device_settings *settings);
	void (*close)(struct backend *backend);

	void *(*create)(struct backend *backend, size_t size, uint32_t usage);
	/* Creates it mapped, copies data into the mapping and unmaps. */
	void *(*create_filled)(struct backend *backend, size_t size, uint32_t usage,
			       const void *data);
	/* Creates one that another process could use. */
	void *(*create_shared)(struct backend *backend, size_t size, uint32_t usage);
	/* Optional; without it a client's file is read through a mapping. */
	void *(*import)(struct backend *backend, int fd, size_t size);
	void (*release)(struct backend *backend, void *buffer);

	void (*write)(struct backend *backend, void *buffer, size_t offset, const void *data,
		      size_t size);
	/* Copies to the start of the destination, and submits. */
	void (*copy)(struct backend *backend, void *source, size_t offset, void *destination,
		     size_t size);
	/* Moves the boxes, and waits until the destination is idle. */
	void (*repaint)(struct backend *backend, const struct repaint *repaint);
	/* Submits the writes so far, and a frame that reads the buffer. Two may be in flight. */
	void (*end_frame)(struct backend *backend, void *buffer);
	/* Submits, and waits until all work is done. */
	void (*finish)(struct backend *backend);

	/* Maps asynchronously, waits for the callback and gives the range. */
	const void *(*map)(struct backend *backend, void *buffer, size_t size);
	void (*unmap)(struct backend *backend, void *buffer);
};

/* Each row names the kinds that take part. */
enum contestant_kind {
	KIND_LIBRARY = 0x1,
	KIND_RIVAL = 0x2, /* another implementation of WebGPU */
	KIND_MEMCPY = 0x4,
	KIND_PAINTER = 0x8, /* a further way to move boxes of pixels */
	KIND_RENDERER = 0x10, /* a program with a Vulkan device of its own */
};

struct contestant {
	const char *name;
	const struct backend_ops *ops;
	enum contestant_kind kind;
	int variant; /* for the operations to interpret */
};

struct backend {
	const struct contestant *contestant;
	const struct backend_ops *ops;
	void *state;
	/* The library's backends only: the device, and whether to wait as an event loop does. */
	struct gembuf_device *device;
	struct gembuf_queue *queue;
	bool event_loop;
	char parts[64];
	char gpu[128];
	atomic_bool failed;
	/* If not empty, it has stopped because this machine cannot run the row. */
	char skipped[REASON_SIZE];
};

extern const struct contestant contestant_default;
extern const struct contestant contestant_forced;
extern const struct contestant contestant_blit;
extern const struct contestant contestant_memcpy;
extern const struct contestant contestant_memcpy_fd;
/* For contestants that change some of these. */
extern const struct backend_ops library_ops;
extern const struct backend_ops memcpy_ops;

void backend_open(struct backend *backend, const struct contestant *contestant,
		  const struct device_settings *settings);
void backend_close(struct backend *backend);
/* Reports the backend's first failure. */
void backend_fail(struct backend *backend, const char *reason);
/* Stops the row without an error. */
void backend_skip(struct backend *backend, const char *reason);
/* Uninitialised memory; fails the backend if there is none. */
void *backend_allocate(struct backend *backend, size_t size, size_t alignment);

/* Takes over backend->device, which has just been made. */
void library_adopt_device(struct backend *backend);
/* For workloads that call the library themselves. Whether the result is a success. */
bool library_call(struct backend *backend, int result);
/* A callback that stores its status in an int, which starts as LIBRARY_PENDING. */
#define LIBRARY_PENDING 1
void library_store_status(int status, void *user_data);
/* A callback for requests whose end does not matter. */
void library_ignore_status(int status, void *user_data);
/* Dispatches until that callback has run. Whether it reported success. */
bool library_await(struct backend *backend, const int *status);
/* Dispatches until the buffer is idle. */
void library_await_idle(struct backend *backend, struct gembuf_buffer *buffer);
/* Puts the buffer behind a new eventfd, which the caller closes. -1 on failure. */
int library_add_fence(struct backend *backend, struct gembuf_buffer *buffer);

#endif
