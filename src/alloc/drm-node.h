/* SPDX-License-Identifier: MIT */
/* Finds and opens device nodes. */
#ifndef GB_DRM_NODE_H
#define GB_DRM_NODE_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <sys/types.h>

#define GB_NODE_PATH_SIZE 96
#define GB_DRIVER_NAME_SIZE 32
#define GB_MAX_NODES 32

enum gb_node_type {
	GB_NODE_PRIMARY,
	GB_NODE_RENDER,
};

struct gb_node {
	char path[GB_NODE_PATH_SIZE];
	dev_t id;
	bool is_lent; /* reached through the program's own open file, not through the path */
	int lent_fd;
};

/*
 * Lists the nodes of one type in /dev/dri by name, and returns their number. A
 * non-zero `device`, the id of either node of a GPU, keeps only that GPU's.
 */
size_t gb_node_list(enum gb_node_type type, dev_t device, struct gb_node nodes[GB_MAX_NODES]);

/* The same, and last `lent`, which may be NULL, if it can do the work of that type. */
size_t gb_node_list_with(enum gb_node_type type, dev_t device, const struct gb_node *lent,
			 struct gb_node nodes[GB_MAX_NODES]);

int gb_node_id_from_path(const char *path, dev_t *out);

/*
 * Duplicates the program's descriptor, for a node that we may not open, as under logind.
 * It shares the program's GEM handles and master: never import a dma-buf on it, and close
 * each handle before anyone sees its dma-buf.
 */
int gb_node_borrow(int fd, struct gb_node *out);
/* Closes the duplicate, if there is one, and zeroes the node. */
void gb_node_give_back(struct gb_node *node);

/* Whether both ids are nodes of one GPU. */
bool gb_node_same_device(dev_t a, dev_t b);

bool gb_node_has_iommu(dev_t id);

/* Opens any device file close-on-exec. A permission error names the remedy. */
int gb_device_file_open(const char *path, int flags);

/* Returns a descriptor and the driver's name. Unless it is lent, it is not DRM master. */
int gb_node_open(const struct gb_node *node, char driver[GB_DRIVER_NAME_SIZE]);

/* Returns the descriptor of the first render node that `driver` runs, as in gb_node_list_with(). */
int gb_node_open_driver(const char *driver, dev_t device, const struct gb_node *lent,
			struct gb_node *out);

/* Trades a GEM handle for a writable dma-buf. The handle is closed on failure too. */
int gb_node_export_handle(int node_fd, uint32_t handle, int *out_fd);

#endif
