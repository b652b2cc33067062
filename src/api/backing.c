/* SPDX-License-Identifier: MIT */
#include "api/backing.h"

struct gb_backing *gb_backing_create(struct gembuf_device *device)
{
	struct gb_backing *backing = gb_cache_take(&device->backing_cache, sizeof(*backing));

	if (!backing) {
		gb_set_error("out of memory for a buffer");
		return NULL;
	}

	*backing = (struct gb_backing){ .references = 1 };
	gb_order_init(&backing->order);
	gb_list_init(&backing->gates[GB_READ]);
	gb_list_init(&backing->gates[GB_WRITE]);
	return backing;
}

struct gb_backing *gb_backing_create_shared(struct gembuf_device *device, struct gb_object *object)
{
	struct gb_share *share = calloc(1, sizeof(*share));
	struct gb_backing *backing = share ? gb_backing_create(device) : NULL;

	if (!backing) {
		free(share);
		gb_object_unref(object);
		gb_set_error("out of memory for a buffer");
		return NULL;
	}

	share->backing = backing;
	share->object = object;
	gb_list_init(&share->snapshots[GB_READ]);
	gb_list_init(&share->snapshots[GB_WRITE]);
	backing->share = share;
	return backing;
}

void gb_backing_unref(struct gembuf_device *device, struct gb_backing *backing)
{
	struct gb_share *share = backing->share;

	if (--backing->references > 0)
		return;

	if (share) {
		if (share->listed)
			gb_tree_remove(&device->shares, &share->node);
		gb_object_unref(share->object);
		free(share);
	}
	gb_cache_give(&device->backing_cache, backing);
}

void gb_backing_list(struct gembuf_device *device, struct gb_backing *backing,
		     const struct gb_file *file)
{
	struct gb_share *share = backing->share;

	share->visible = true;
	if (share->listed || gb_backing_find(device, file))
		return;

	share->listed = true;
	share->node.key = file->inode;
	share->node.tie = file->filesystem;
	gb_tree_insert(&device->shares, &share->node);
}

struct gb_backing *gb_backing_find(struct gembuf_device *device, const struct gb_file *file)
{
	struct gb_tree *node = gb_tree_first_from(device->shares, file->inode, file->filesystem);

	if (!node || node->key != file->inode || node->tie != file->filesystem)
		return NULL;
	return GB_CONTAINER_OF(node, struct gb_share, node)->backing;
}

/* From the end, since whatever precedes an observable claim matters to it. */
static void prune(struct gembuf_device *device, struct gb_job *job)
{
	struct gb_backing *backing = GB_CONTAINER_OF(job, struct gb_backing, pruning);
	struct gb_list *link = backing->order.claims.previous;

	gb_job_end(&device->sched, job);
	while (backing->buffers == 0 && link != &backing->order.claims) {
		struct gb_claim *claim = GB_CONTAINER_OF(link, struct gb_claim, link);
		const struct gb_job_ops *ops = claim->job->ops;

		link = link->previous;
		if (!ops->prune || !ops->prune(device, claim))
			break;
	}
	backing->is_pruning = false;
	gb_backing_unref(device, backing);
}

/* A job of its own, as one dropped copy can orphan the next along a chain of any length. */
void gb_backing_prune(struct gembuf_device *device, struct gb_backing *backing)
{
	static const struct gb_job_ops ops = { .ready = prune, .cancel = prune };

	if (backing->buffers > 0 || backing->is_pruning || gb_list_is_empty(&backing->order.claims))
		return;

	backing->is_pruning = true;
	backing->references++;
	gb_job_begin(&device->sched, &backing->pruning, &ops);
	gb_job_post(&device->sched, &backing->pruning);
}

void gb_backing_fail(struct gb_backing *backing, uint64_t sequence, const char *reason)
{
	struct gb_tree *next = gb_tree_first_from(backing->listeners, sequence + 1, 0);

	if (next)
		GB_CONTAINER_OF(next, struct gb_listener, node)->failure = reason;
	else
		backing->failure = reason;
}
