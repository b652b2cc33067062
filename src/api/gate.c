/* SPDX-License-Identifier: MIT */
#include "api/gate.h"

#include "api/implicit.h"

static void cancel(struct gembuf_device *device, struct gb_job *job)
{
	gb_gate_open(device, GB_CONTAINER_OF(job, struct gb_gate, job));
}

/* A point tells others that the memory is theirs, and a kernel fence always ends. */
static bool prune(struct gembuf_device *device, struct gb_claim *claim)
{
	struct gb_gate *gate = GB_CONTAINER_OF(claim, struct gb_gate, claim);
	const struct gb_backing *backing = gb_claim_backing(claim);
	const bool visible = backing->share && backing->share->visible;

	if (!visible || backing->promises == 0 || !gate->kind->has_kernel_fence(gate))
		gb_gate_open(device, gate);
	return true;
}

static const struct gb_job_ops gate_ops = { .cancel = cancel, .prune = prune };

int gb_gate_create(struct gembuf_buffer *buffer, const struct gb_gate_kind *kind, bool counted,
		   struct gb_gate **out)
{
	struct gembuf_device *device = buffer->device;
	const size_t pending = buffer->view->backing->requests;
	const int result = counted ? gb_check_request_room(device, pending, "buffer") : 0;
	struct gb_gate *gate;

	if (result < 0)
		return result;
	gate = gb_cache_take(&device->gate_cache, sizeof(*gate));
	if (!gate)
		return gb_error(ENOMEM, "out of memory for a wait");

	gate->kind = kind;
	gate->buffer = buffer;
	gate->counted = counted;
	*out = gate;
	return 0;
}

void gb_gate_free(struct gembuf_device *device, struct gb_gate *gate)
{
	gb_cache_give(&device->gate_cache, gate);
}

void gb_gate_install(struct gb_gate *gate, enum gb_access access)
{
	struct gembuf_device *device = gate->buffer->device;
	struct gb_backing *backing = gate->buffer->view->backing;

	gb_job_begin(&device->sched, &gate->job, &gate_ops);
	gb_job_claim(&gate->job, &gate->claim, &backing->order, access);
	gb_list_append(&gate->buffer->gates, &gate->buffer_link);
	gb_list_append(&backing->gates[access], &gate->backing_link);
	backing->references++;
	backing->stalls[access]++;
	backing->requests += gate->counted;
	device->foreign_waits++;
}

void gb_gate_open(struct gembuf_device *device, struct gb_gate *gate)
{
	struct gb_backing *backing = gb_claim_backing(&gate->claim);

	gate->kind->forget(device, gate);
	gb_job_end(&device->sched, &gate->job);
	gb_list_remove(&gate->buffer_link);
	gb_list_remove(&gate->backing_link);
	backing->stalls[gate->claim.access]--;
	backing->requests -= gate->counted;
	device->foreign_waits--;
	gb_gate_free(device, gate);
	gb_backing_unref(device, backing);
	gb_monitor_wake(&device->monitor);
}

static struct gb_gate *oldest_gate(const struct gb_backing *backing, enum gb_access access)
{
	return GB_LIST_FIRST(&backing->gates[access], struct gb_gate, backing_link);
}

void gb_gates_refresh(struct gembuf_device *device, struct gb_backing *backing)
{
	for (enum gb_access access = 0; access < GB_ACCESS_COUNT; access++) {
		struct gb_gate *gate;

		do {
			gate = oldest_gate(backing, access);
		} while (gate && gate->kind->refresh(device, gate));
	}
	if (backing->share)
		gb_snapshots_refresh(device, backing->share);
	gb_react(device);
}

bool gb_gates_precede(const struct gb_backing *backing, enum gb_access access, uint64_t sequence)
{
	const struct gb_gate *writer = oldest_gate(backing, GB_WRITE);
	const struct gb_gate *reader = access == GB_WRITE ? oldest_gate(backing, GB_READ) : NULL;

	return (writer && writer->job.sequence <= sequence) ||
	       (reader && reader->job.sequence <= sequence);
}

const struct gb_gate *gb_gate_from_claim(const struct gb_claim *claim)
{
	return claim->job->ops == &gate_ops ? GB_CONTAINER_OF(claim->job, struct gb_gate, job) :
					      NULL;
}
