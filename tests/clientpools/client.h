/* SPDX-License-Identifier: MIT */
/* A Wayland client's pool, and every way in which the queue can touch a buffer in it. */
#ifndef TEST_CLIENT_H
#define TEST_CLIENT_H

#include "steps.h"

enum pool_kind {
	UNSEALED_MEMFD,
	SHM_FILE,
	SEALED_MEMFD,
	POOL_KINDS,
};

enum operation {
	/* These read the client's buffer. */
	COPY_FROM,
	COPY_REGIONS_FROM,
	COPY_FRAME_FROM,
	BLIT_FROM,
	/* These write it. */
	COPY_TO,
	COPY_REGIONS_TO,
	COPY_FRAME_TO,
	BLIT_TO,
	WRITE_BUFFER,
	WRITE_REGIONS,
	WRITE_FRAME,
	BLIT_DATA,
	CLEAR,
	OPERATIONS,
};

/* The operations see a buffer as a frame with this pitch. */
#define CLIENT_PITCH 120

int make_client_pool(enum pool_kind kind, size_t size);
void resize_pool(int pool, size_t size);
size_t pool_size(int pool);
/* Never through a mapping, so they are safe on a file that has shrunk. */
void write_pool(int pool, size_t offset, const void *bytes, size_t size);
uint8_t *read_pool(int pool, size_t offset, size_t size);

/* With both copy usages. */
struct gembuf_buffer *import_piece(int pool, uint64_t offset, uint64_t size);

static inline bool reads_client(enum operation operation)
{
	return operation < COPY_TO;
}

/*
 * Moves all of the client's buffer, whose size is a multiple of the pitch, to our own; or fills it
 * from our own or from data, which hold the same bytes; or clears it. The call must be accepted.
 */
void operate(enum operation operation, struct gembuf_buffer *client, struct gembuf_buffer *own,
	     uint8_t *data);

#endif
