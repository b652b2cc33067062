/* SPDX-License-Identifier: MIT */
/*
 * Promised points. A point implies all before it, so the promises on one syncobj stand in
 * one line, by whichever handle they were made.
 */
#include "api/request.h"
#include "api/timeline.h"

struct gb_promise_line {
	struct gb_tree node; /* in the device's table */
	struct gb_tree *promises; /* by point */
};

struct promise {
	struct gb_request request;
	struct gb_tree node;
	struct gembuf_timeline *timeline;
};

static struct promise *first_promise(const struct gb_promise_line *line)
{
	struct gb_tree *node = gb_tree_first_from(line->promises, 0, 0);

	return node ? GB_CONTAINER_OF(node, struct promise, node) : NULL;
}

static int join_line(struct gembuf_timeline *timeline)
{
	struct gembuf_device *device = timeline->device;
	struct gb_tree wanted;
	struct gb_tree *found;

	if (timeline->line)
		return 0;

	gb_timeline_identify(timeline);
	wanted = (struct gb_tree){
		.key = timeline->identity,
		.tie = timeline->identity ? 0 : (uintptr_t)timeline,
	};
	found = gb_tree_first_from(device->promise_lines, wanted.key, wanted.tie);
	if (found && found->key == wanted.key && found->tie == wanted.tie) {
		timeline->line = GB_CONTAINER_OF(found, struct gb_promise_line, node);
		return 0;
	}

	timeline->line = gb_cache_take(&device->line_cache, sizeof(*timeline->line));
	if (!timeline->line)
		return gb_error(ENOMEM, "out of memory for a promised point");
	*timeline->line = (struct gb_promise_line){ .node = wanted };
	gb_tree_insert(&device->promise_lines, &timeline->line->node);
	return 0;
}

static void leave_line_if_idle(struct gembuf_timeline *timeline)
{
	struct gembuf_device *device = timeline->device;
	struct gb_promise_line *line = timeline->line;

	if (timeline->promises > 0)
		return;

	timeline->line = NULL;
	if (!line->promises) {
		gb_tree_remove(&device->promise_lines, &line->node);
		gb_cache_give(&device->line_cache, line);
	}
}

static void signal_or_lose(struct gembuf_timeline *timeline, uint64_t point)
{
	for (int attempt = 0; attempt < GB_TIMELINE_ATTEMPTS; attempt++) {
		if (gb_syncobj_signal(&timeline->syncobj, point) == 0)
			return;
	}
	gb_device_lose(timeline->device);
}

/* Returns the next in line. */
static struct promise *keep(struct gembuf_device *device, struct promise *promise)
{
	struct gembuf_timeline *timeline = promise->timeline;
	struct gb_backing *backing = promise->request.backing;
	struct promise *next;

	gb_tree_remove(&timeline->line->promises, &promise->node);
	next = first_promise(timeline->line);
	/* Where several buffers promised one point, the last of them signals it. */
	if (!next || next->node.key > promise->node.key)
		signal_or_lose(timeline, promise->node.key);

	timeline->promises--;
	leave_line_if_idle(timeline);
	gb_timeline_release(timeline);
	gb_list_remove(&promise->request.buffer_link);
	gb_cache_give(&device->promise_cache, promise);
	backing->requests--;
	gb_backing_unref(device, backing);
	return next;
}

static void finished(struct gembuf_device *device, struct gb_request *request)
{
	const struct promise *promise = GB_CONTAINER_OF(request, struct promise, request);
	struct promise *first = first_promise(promise->timeline->line);

	if (--request->backing->promises == 0)
		gb_backing_prune(device, request->backing);
	while (first && first->request.stage == GB_STAGE_OVER)
		first = keep(device, first);
}

static int make_promise(struct gembuf_buffer *buffer, enum gb_access access,
			struct gembuf_timeline *timeline, uint64_t point)
{
	static const struct gb_request_kind kind = {
		.noticer = GB_BY_WAITER,
		.outlives_buffer = true,
		.finished = finished,
	};
	struct gembuf_device *device = buffer->device;
	struct gb_backing *backing = buffer->view->backing;
	struct promise *promise = gb_cache_take(&device->promise_cache, sizeof(*promise));
	int result;

	if (!promise)
		return gb_error(ENOMEM, "out of memory for a promised point");

	gb_request_init(&promise->request, &kind);
	result = join_line(timeline);
	if (result == 0)
		result = gb_request_prepare(&promise->request, buffer, access);
	if (result < 0) {
		if (timeline->line)
			leave_line_if_idle(timeline);
		gb_cache_give(&device->promise_cache, promise);
		return result;
	}

	promise->timeline = timeline;
	promise->node = (struct gb_tree){ .key = point, .tie = ++device->sched.sequence };
	gb_tree_insert(&timeline->line->promises, &promise->node);
	timeline->references++;
	timeline->promises++;
	backing->references++;
	backing->requests++;
	backing->promises++;
	gb_request_start(device, &promise->request);
	gb_device_submit(device);
	return 0;
}

GB_EXPORT int gembuf_buffer_signal_point(struct gembuf_buffer *buffer, uint32_t access,
					 struct gembuf_timeline *timeline, uint64_t point)
{
	int result;

	if (!buffer)
		return gb_null_error("buffer");

	result = gb_buffer_enter(buffer);
	if (result == 0)
		result = gb_check_access(access);
	if (result == 0)
		result = gb_timeline_check(timeline, buffer->device);
	if (result == 0)
		result = gb_check_request_room(buffer->device, buffer->view->backing->requests,
					       "buffer");
	if (result == 0)
		result = make_promise(buffer, gb_to_access(access), timeline, point);
	return gb_device_leave(buffer->device, result);
}
