/* SPDX-License-Identifier: MIT */
#include "api/proof.h"

#include <stdlib.h>

#include "memory/access.h"
#include "memory/make.h"
#include "util/error.h"

#define PROOF_SIZE 4096
#define PROOF_EXTENT ((struct gb_extent){ 0, PROOF_SIZE })
#define CLEARED_SIZE 256
#define TIMEOUT_SECONDS 30

struct proof {
	struct gb_monitor monitor;
	struct gb_arena arena;
	struct gb_memory *memories[GB_PLACEMENT_COUNT];
	struct gb_hazards hazards[GB_PLACEMENT_COUNT];
	struct gb_batch *batch;
};

static uint8_t pattern_at(size_t offset)
{
	return (uint8_t)(1 + offset % 251);
}

/* Each memory gets other bytes, so that an engine which does nothing cannot pass. */
static void fill(struct gb_memory *memory, size_t shift)
{
	const struct gb_bracket bracket = gb_memory_begin_access(memory, GB_WRITE, PROOF_EXTENT);

	for (size_t i = 0; i < PROOF_SIZE; i++)
		memory->map[i] = pattern_at(i + shift);
	gb_memory_end_access(memory, bracket);
}

static int compare(struct gb_memory *memory)
{
	const struct gb_bracket bracket = gb_memory_begin_access(memory, GB_READ, PROOF_EXTENT);
	int result = 0;

	for (size_t i = 0; i < PROOF_SIZE && result == 0; i++) {
		const uint8_t wanted = i < CLEARED_SIZE ? 0 : pattern_at(i);

		if (memory->map[i] != wanted)
			result = gb_error(EOPNOTSUPP,
					  "the test copy did not arrive: byte %zu is %u, not %u", i,
					  memory->map[i], wanted);
	}
	gb_memory_end_access(memory, bracket);
	return result;
}

static void record(struct proof *proof, enum gb_placement from, enum gb_placement to, uint64_t size)
{
	const bool is_clear = from == to;
	const struct gb_tracking source = {
		.memory = is_clear ? NULL : proof->memories[from],
		.hazards = is_clear ? NULL : &proof->hazards[from],
		.extent = { 0, size },
	};
	const struct gb_tracking destination = {
		.memory = proof->memories[to],
		.hazards = &proof->hazards[to],
		.extent = { 0, size },
	};

	gb_batch_begin(proof->batch, &source, &destination);
	gb_batch_add(proof->batch, &(struct gembuf_region){ .row_bytes = size, .rows = 1 });
}

static int run(struct proof *proof)
{
	struct gb_engine *engine = proof->arena.importer.engine;
	int sync_file = -1;
	int result;

	fill(proof->memories[GB_PLACEMENT_UPLOAD], 0);
	fill(proof->memories[GB_PLACEMENT_READBACK], 1);
	record(proof, GB_PLACEMENT_UPLOAD, GB_PLACEMENT_DEVICE, PROOF_SIZE);
	record(proof, GB_PLACEMENT_DEVICE, GB_PLACEMENT_DEVICE, CLEARED_SIZE);
	record(proof, GB_PLACEMENT_DEVICE, GB_PLACEMENT_READBACK, PROOF_SIZE);

	result = engine->ops->submit(engine, proof->batch, GB_PROOF_SERIAL, &sync_file);
	gb_close(&sync_file);
	if (result == 0)
		result = engine->ops->wait(engine, GB_PROOF_SERIAL,
					   gb_deadline(TIMEOUT_SECONDS * GB_SECOND));
	if (result == 0)
		return compare(proof->memories[GB_PLACEMENT_READBACK]);

	engine->ops->drain(engine);
	if (result == -ETIME)
		return gb_error(EOPNOTSUPP, "the test copy took over %d seconds", TIMEOUT_SECONDS);
	return result;
}

static int create_memory(struct proof *proof, enum gb_placement placement, bool shared)
{
	const struct gb_alloc_request request = {
		.size = PROOF_SIZE,
		.placement = placement,
		.shared = shared,
	};

	return gb_memory_create(&proof->arena, request, &proof->memories[placement]);
}

/* Beside an engine with memory of its own, only shared memory proves the allocator. */
static int create_readback(struct proof *proof)
{
	struct gb_memory **memory = &proof->memories[GB_PLACEMENT_READBACK];
	const int result = create_memory(proof, GB_PLACEMENT_READBACK,
					 proof->arena.importer.allocate);

	if (result < 0 || gb_memory_attach(*memory))
		return result;
	if ((*memory)->is_dmabuf)
		return -EOPNOTSUPP;

	/* A memfd is the last resort, even if only the CPU reaches it. */
	gb_memory_unref(*memory);
	*memory = NULL;
	return create_memory(proof, GB_PLACEMENT_READBACK, false);
}

int gb_prove_pairing(struct gb_allocator *allocator, struct gb_engine *engine)
{
	const struct gb_importer importer = gb_engine_importer(engine);
	struct proof proof = { .batch = gb_batch_create() };
	int result = proof.batch ? 0 : gb_error(ENOMEM, "out of memory for a batch");

	gb_monitor_init(&proof.monitor);
	gb_arena_init(&proof.arena, &proof.monitor, allocator, &importer);
	gb_monitor_lock(&proof.monitor);
	if (result == 0)
		result = create_readback(&proof);
	if (result == 0)
		result = create_memory(&proof, GB_PLACEMENT_UPLOAD, false);
	if (result == 0)
		result = create_memory(&proof, GB_PLACEMENT_DEVICE, false);
	if (result == 0)
		result = run(&proof);

	for (size_t i = 0; i < GB_PLACEMENT_COUNT; i++)
		gb_memory_unref(proof.memories[i]);
	gb_monitor_unlock(&proof.monitor);
	gb_arena_finish(&proof.arena);
	gb_monitor_finish(&proof.monitor);
	free(proof.batch);
	return result;
}
