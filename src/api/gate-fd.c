/* SPDX-License-Identifier: MIT */
#include "api/gate-fd.h"

#include <poll.h>
#include <sys/resource.h>

#include "api/gate.h"
#include "sync/sync-file.h"

/* An object with this many descriptors leaves the last share of the process's to others. */
#define MANY_DESCRIPTORS 64
#define RESERVED_SHARE 32

static const char fence_failed[] = "a fence that the buffer waited for signalled an error";

/* Our duplicate of a fence, and the gates of one backing that wait for it. */
struct source {
	struct gb_watch watch;
	struct gb_tree *gates;
	bool repeated;
};

static struct gb_gate *first_gate(const struct source *source)
{
	return GB_CONTAINER_OF(gb_tree_first_from(source->gates, 0, 0), struct gb_gate,
			       source_node);
}

static void open_all(struct gembuf_device *device, struct source *source, enum gb_fence_state state)
{
	bool last;

	do {
		struct gb_gate *gate = first_gate(source);

		/* The source goes with its last gate. */
		last = !source->gates->child[0] && !source->gates->child[1];
		if (state == GB_FENCE_FAILED)
			gb_backing_fail(gb_claim_backing(&gate->claim), gate->job.sequence,
					fence_failed);
		gb_gate_open(device, gate);
	} while (!last);
}

static void fire(struct gembuf_device *device, struct gb_watch *watch)
{
	struct source *source = GB_CONTAINER_OF(watch, struct source, watch);
	const enum gb_fence_state state = gb_fence_get_state(watch->fd);

	/* It was readable, and that stands unless its owner has read it and waits for it again. */
	if (state != GB_FENCE_PENDING || !source->repeated)
		open_all(device, source, state);
	gb_react(device);
}

static int fd_of(const struct gb_gate *gate)
{
	return ((const struct source *)gate->source)->watch.fd;
}

static bool refresh(struct gembuf_device *device, struct gb_gate *gate)
{
	const enum gb_fence_state state = gb_fence_get_state(fd_of(gate));

	if (state != GB_FENCE_PENDING)
		open_all(device, gate->source, state);
	return state != GB_FENCE_PENDING;
}

static bool has_kernel_fence(const struct gb_gate *gate)
{
	return gb_fence_is_sync_file(fd_of(gate));
}

static int merge_into(const struct gb_gate *gate, int *merged)
{
	if (gb_poll_now(fd_of(gate), POLLIN))
		return 0;
	if (!has_kernel_fence(gate))
		return gb_error(EAGAIN,
				"the buffer waits for a descriptor that is no kernel fence");
	return gb_sync_file_merge(merged, fd_of(gate));
}

static void free_source(struct gembuf_device *device, struct source *source)
{
	gb_watch_stop(device->parts.waiter, &source->watch);
	gb_close(&source->watch.fd);
	gb_cache_give(&device->fence_cache, source);
}

static void forget(struct gembuf_device *device, struct gb_gate *gate)
{
	struct source *source = gate->source;

	gb_tree_remove(&source->gates, &gate->source_node);
	if (!source->gates) {
		gb_claim_backing(&gate->claim)->descriptors--;
		free_source(device, source);
	}
}

static const struct gb_gate_kind fd_kind = { refresh, has_kernel_fence, merge_into, forget };

/* Descriptors are given out lowest first, so a high one means that few are left. */
static int check_descriptor(const struct gb_backing *backing, int fd)
{
	struct rlimit limit;

	if (backing->descriptors < MANY_DESCRIPTORS || getrlimit(RLIMIT_NOFILE, &limit) < 0 ||
	    (rlim_t)fd < limit.rlim_cur - limit.rlim_cur / RESERVED_SHARE)
		return 0;
	return gb_error(EMFILE,
			"the buffer waits for %zu fences, and the process has few descriptors left",
			backing->descriptors);
}

static int create_source(struct gembuf_device *device, struct gb_backing *backing, int fd,
			 void **out)
{
	struct source *source = gb_cache_take(&device->fence_cache, sizeof(*source));
	int result;

	if (!source)
		return gb_error(ENOMEM, "out of memory for a wait");

	*source = (struct source){ .watch = { .fire = fire, .fd = gb_dup(fd), .events = POLLIN } };
	result = source->watch.fd < 0 ? source->watch.fd :
					check_descriptor(backing, source->watch.fd);
	if (result == 0)
		result = gb_watch_start(device->parts.waiter, &source->watch);
	if (result < 0) {
		free_source(device, source);
		return result;
	}

	backing->descriptors++;
	*out = source;
	return 0;
}

static int add_pending(struct gembuf_buffer *buffer, enum gb_access access, int fd)
{
	struct gb_backing *backing = buffer->view->backing;
	const struct gb_gate *latest = GB_LIST_LAST(&backing->gates[access], struct gb_gate,
						    backing_link);
	const bool is_repeat = latest && latest->kind == &fd_kind &&
			       gb_is_same_file(fd, fd_of(latest));
	struct gb_gate *gate;
	int result;

	if (is_repeat) {
		((struct source *)latest->source)->repeated = true;
		if (latest->buffer == buffer &&
		    latest->job.sequence == buffer->device->sched.sequence)
			return 0;
	}

	result = gb_gate_create(buffer, &fd_kind, is_repeat, &gate);
	if (result < 0)
		return result;
	if (is_repeat)
		gate->source = latest->source;
	else
		result = create_source(buffer->device, backing, fd, &gate->source);
	if (result < 0) {
		gb_gate_free(buffer->device, gate);
		return result;
	}

	gb_gate_install(gate, access);
	gate->source_node = (struct gb_tree){ .key = gate->job.sequence };
	gb_tree_insert(&((struct source *)gate->source)->gates, &gate->source_node);
	return 0;
}

int gb_gate_add_fence(struct gembuf_buffer *buffer, enum gb_access access, int fd)
{
	enum gb_fence_state state;

	if (fd == -1)
		return 0;

	state = fd < 0 ? GB_FENCE_NOT_OPEN : gb_fence_get_state(fd);
	if (state == GB_FENCE_NOT_OPEN)
		return gb_error(EINVAL, "fence descriptor %d is not open", fd);
	if (state == GB_FENCE_FAILED)
		buffer->view->backing->failure = fence_failed;
	return state == GB_FENCE_PENDING ? add_pending(buffer, access, fd) : 0;
}
