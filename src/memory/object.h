/* SPDX-License-Identifier: MIT */
/* One kernel object, as all its mappings have it in common. Calls need no lock. */
#ifndef GB_OBJECT_H
#define GB_OBJECT_H

#include <stdatomic.h>

#include "alloc/virgl.h"
#include "util/util.h"

struct gb_memory;

/* What a descriptor from outside refers to. */
struct gb_file {
	int fd; /* borrowed */
	uint64_t filesystem;
	uint64_t inode;
	uint64_t size;
	uint64_t page_size;
	bool is_dmabuf;
	bool writable;
	bool may_shrink; /* or lose pages in another way, so that touching them raises SIGBUS */
	bool is_sealed;
};

/* The arrays have an entry for reading alone and one for writing: neither stands for the other. */
struct gb_object {
	atomic_uint references;
	/* A mapping from the object's start that imports can share. The device's lock guards it. */
	struct gb_memory *whole[2];
	struct gb_texture texture; /* as allocated */

	pthread_mutex_t lock;
	int fds[2];
	unsigned int fd_users[2];
	unsigned int writers; /* open brackets; see access.c */
	unsigned int unended_reads; /* whose ends wait for the last writer */
};

/* -EINVAL for all but dma-bufs and files in memory. */
int gb_file_inspect(int fd, struct gb_file *out);
bool gb_is_dmabuf(int fd);

/* NULL, with a message, if there is no memory. */
struct gb_object *gb_object_create(void);
struct gb_object *gb_object_ref(struct gb_object *object);
void gb_object_unref(struct gb_object *object);

/* Takes the first descriptor of a new object, as one use. */
void gb_object_adopt_fd(struct gb_object *object, int fd);
/* Returns the object's descriptor of the file's mode, which stays open until its last use ends. */
int gb_object_use_fd(struct gb_object *object, const struct gb_file *file);
void gb_object_end_fd_use(struct gb_object *object, bool writable);

#endif
