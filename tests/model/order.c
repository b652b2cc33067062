/* SPDX-License-Identifier: MIT */
/* Who waits for which fence. */
#include "state.h"

static fence_set before(const struct order *order, bool writes)
{
	return writes ? order->before_write : order->before_read;
}

/* Takes note of an access that cannot end before these fences. */
static void add_access(struct order *order, fence_set fences, bool writes)
{
	order->before_write |= fences;
	if (writes)
		order->before_read |= fences;
}

struct wait wait_for(const struct object *object, bool writes)
{
	if (!object)
		return (struct wait){ 0 };
	return (struct wait){ before(&object->must, writes), before(&object->may, writes) };
}

static void add_wait(struct object *object, struct wait wait, bool writes)
{
	if (!object)
		return;
	add_access(&object->must, wait.must, writes);
	add_access(&object->may, wait.may, writes);
}

void order_operation(struct model *model, struct object *source, struct object *destination)
{
	const struct wait read = wait_for(source, false), write = wait_for(destination, true);
	const struct wait both = { read.must | write.must, read.may | write.may };

	add_wait(source, both, false);
	add_wait(destination, both, true);
	model->queue_may |= both.may;
	model->totals.parked += both.must != 0;
}

void order_fence(struct object *object, fence_set fence, bool writes)
{
	add_access(&object->own, fence, writes);
	/* A writer comes after the readers before it, so the library need not tell them apart. */
	add_wait(object, (struct wait){ fence, fence | before(&object->may, writes) }, writes);
}

static void for_each_object(struct model *model, void (*change)(struct object *, fence_set),
			    fence_set fences)
{
	for (size_t i = 0; i < VIEWS; i++) {
		if (model->views[i].object)
			change(model->views[i].object, fences);
	}
	for (size_t i = 0; i < SHARES; i++) {
		if (model->shares[i])
			change(model->shares[i], fences);
	}
}

static void remove_fences(struct order *order, fence_set fences)
{
	order->before_read &= ~fences;
	order->before_write &= ~fences;
}

static void loosen_object(struct object *object, fence_set fences)
{
	remove_fences(&object->must, fences);
	object->must.before_read |= object->own.before_read;
	object->must.before_write |= object->own.before_write;
}

static void loosen_waits(struct model *model, fence_set fences)
{
	for (size_t i = 0; i < REQUESTS; i++)
		model->requests[i].must &= ~fences;
	model->promise.wait.must &= ~fences;
}

void order_destruction(struct model *model, struct object *object)
{
	const fence_set fences = object->may.before_write;

	object->own = (struct order){ 0 };
	for_each_object(model, loosen_object, fences);
	loosen_waits(model, fences);
}

static void free_object_of(struct object *object, fence_set fences)
{
	remove_fences(&object->own, fences);
	remove_fences(&object->must, fences);
	remove_fences(&object->may, fences);
}

void forget_fence(struct model *model, fence_set fence)
{
	for_each_object(model, free_object_of, fence);
	loosen_waits(model, fence);
	for (size_t i = 0; i < REQUESTS; i++)
		model->requests[i].may &= ~fence;
	model->promise.wait.may &= ~fence;
	model->queue_may &= ~fence;
	model->pending &= ~fence;
}
