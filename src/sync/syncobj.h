/* SPDX-License-Identifier: MIT */
/* Timeline syncobjs on a render node, or on the node that the program lent. Calls need no lock. */
#ifndef GB_SYNCOBJ_H
#define GB_SYNCOBJ_H

#include "alloc/drm-node.h"
#include "util/error.h"

struct gb_syncobj_node {
	int fd; /* -1 if no node has timelines */
	struct gb_node node;
	char why_not[GB_MESSAGE_SIZE];
};

struct gb_syncobj {
	int node_fd;
	uint32_t handle; /* 0 for none */
};

/* Finding no node is not an error. `preferred` may be 0, and `lent` NULL. */
int gb_syncobj_node_open(struct gb_syncobj_node *node, dev_t preferred, const struct gb_node *lent);

/* These give -EOPNOTSUPP, with the reason, where there is no node. */
int gb_syncobj_create(const struct gb_syncobj_node *node, struct gb_syncobj *out);
int gb_syncobj_import(const struct gb_syncobj_node *node, int fd, struct gb_syncobj *out);
void gb_syncobj_destroy(struct gb_syncobj *syncobj);

int gb_syncobj_export(const struct gb_syncobj *syncobj, int *out_fd);
int gb_syncobj_signal(const struct gb_syncobj *syncobj, uint64_t point);
/* The last point that has signalled, and the last that has a fence. */
int gb_syncobj_query(const struct gb_syncobj *syncobj, uint64_t *out_point);
int gb_syncobj_query_submitted(const struct gb_syncobj *syncobj, uint64_t *out_point);
/* Signals the eventfd when the point has signalled. It need not have a fence yet. */
int gb_syncobj_notify(const struct gb_syncobj *syncobj, uint64_t point, int event_fd);
/* Makes the sync_file the point's fence. */
int gb_syncobj_attach(const struct gb_syncobj *syncobj, uint64_t point, int sync_file);
/* Returns a sync_file, or -EAGAIN at once if the point has no fence. */
int gb_syncobj_export_point(const struct gb_syncobj *syncobj, uint64_t point);
/*
 * A number that is equal for all handles of one syncobj and differs between syncobjs, until a
 * peer resets the timeline or adds points out of order. 0 if the kernel does not tell; see
 * gb_sync_file_get_chain_context(). Two threads must not identify one syncobj at the same time.
 */
uint64_t gb_syncobj_identify(const struct gb_syncobj *syncobj);

#endif
