/* SPDX-License-Identifier: MIT */
/* The engine that works everywhere: a thread that copies between mappings. */
#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "engine/engine.h"
#include "memory/access.h"
#include "memory/copy.h"
#include "util/error.h"

struct work {
	struct gb_list link;
	uint64_t serial;
	size_t use_count;
	size_t command_count;
	struct gb_use *uses;
	struct gb_command *commands;
	size_t capacity; /* bytes that follow this struct */
};

struct cpu_engine {
	struct gb_engine base;
	pthread_t thread;
	pthread_mutex_t lock;
	pthread_cond_t has_work;
	pthread_cond_t has_finished;
	struct gb_list queued;
	struct gb_list spare;
	uint64_t submitted;
	uint64_t completed;
	bool stopping;
};

static struct cpu_engine *from_base(struct gb_engine *engine)
{
	return GB_CONTAINER_OF(engine, struct cpu_engine, base);
}

static void run_command(const struct gb_command *command)
{
	const struct gb_memory *source = command->source;

	gb_copy_regions(command->destination->map, source ? source->map : NULL, &command->region, 1,
			source && source->write_combined ? GB_COPY_FROM_UNCACHED : 0);
}

static void run_commands(const struct gb_use *uses, size_t use_count,
			 const struct gb_command *commands, size_t command_count)
{
	struct gb_bracket brackets[GB_BATCH_USES];

	for (size_t i = 0; i < use_count; i++)
		brackets[i] = gb_memory_begin_access(uses[i].memory, uses[i].access,
						     (struct gb_extent){ 0, uses[i].memory->size });
	for (size_t i = 0; i < command_count; i++)
		run_command(&commands[i]);
	for (size_t i = 0; i < use_count; i++)
		gb_memory_end_access(uses[i].memory, brackets[i]);
}

static void *run_worker(void *argument)
{
	struct cpu_engine *cpu = argument;

	pthread_mutex_lock(&cpu->lock);
	while (!cpu->stopping) {
		struct work *work = GB_LIST_FIRST(&cpu->queued, struct work, link);

		if (!work) {
			pthread_cond_wait(&cpu->has_work, &cpu->lock);
			continue;
		}

		pthread_mutex_unlock(&cpu->lock);
		run_commands(work->uses, work->use_count, work->commands, work->command_count);
		pthread_mutex_lock(&cpu->lock);

		gb_list_remove(&work->link);
		gb_list_insert_after(&cpu->spare, &work->link);
		cpu->completed = work->serial;
		pthread_cond_broadcast(&cpu->has_finished);
	}
	pthread_mutex_unlock(&cpu->lock);
	return NULL;
}

static int cpu_wait(struct gb_engine *engine, uint64_t serial, int64_t deadline)
{
	struct cpu_engine *cpu = from_base(engine);
	bool finished;

	pthread_mutex_lock(&cpu->lock);
	while (cpu->completed < serial && gb_cond_wait(&cpu->has_finished, &cpu->lock, deadline))
		continue;
	finished = cpu->completed >= serial;
	pthread_mutex_unlock(&cpu->lock);
	return finished ? 0 : -ETIME;
}

static void cpu_drain(struct gb_engine *engine)
{
	cpu_wait(engine, from_base(engine)->submitted, GB_NEVER);
}

static struct work *take_work(struct cpu_engine *cpu, size_t capacity)
{
	struct work *work;

	pthread_mutex_lock(&cpu->lock);
	work = GB_LIST_FIRST(&cpu->spare, struct work, link);
	if (work)
		gb_list_remove(&work->link);
	pthread_mutex_unlock(&cpu->lock);

	if (work && work->capacity >= capacity)
		return work;

	free(work);
	work = malloc(sizeof(*work) + capacity);
	if (work)
		work->capacity = capacity;
	return work;
}

static struct work *copy_batch(struct cpu_engine *cpu, const struct gb_batch *batch)
{
	const size_t command_bytes = batch->command_count * sizeof(batch->commands[0]);
	const size_t use_bytes = batch->use_count * sizeof(batch->uses[0]);
	struct work *work = take_work(cpu, command_bytes + use_bytes);

	if (!work)
		return NULL;

	work->command_count = batch->command_count;
	work->use_count = batch->use_count;
	work->commands = memcpy(work + 1, batch->commands, command_bytes);
	work->uses = memcpy(work->commands + work->command_count, batch->uses, use_bytes);
	return work;
}

static int cpu_submit(struct gb_engine *engine, struct gb_batch *batch, uint64_t serial,
		      int *out_sync_file)
{
	struct cpu_engine *cpu = from_base(engine);
	struct work *work = copy_batch(cpu, batch);

	/* Without memory for a copy of the batch, we can still run it here. */
	if (!work) {
		cpu_drain(engine);
		run_commands(batch->uses, batch->use_count, batch->commands, batch->command_count);
	}

	pthread_mutex_lock(&cpu->lock);
	if (work) {
		work->serial = serial;
		gb_list_append(&cpu->queued, &work->link);
	} else {
		cpu->completed = serial;
	}
	pthread_mutex_unlock(&cpu->lock);
	pthread_cond_signal(&cpu->has_work);

	cpu->submitted = serial;
	*out_sync_file = -1;
	return 0;
}

static int cpu_import(struct gb_engine *engine, struct gb_memory *memory)
{
	(void)engine;
	if (!memory->map)
		return gb_error(EOPNOTSUPP, "it needs a mapping");

	memory->engine_handle = memory->map;
	return 0;
}

static void cpu_release(struct gb_engine *engine, struct gb_memory *memory)
{
	(void)engine;
	memory->engine_handle = NULL;
}

static void free_engine(struct cpu_engine *cpu)
{
	struct gb_list *link = cpu->spare.next;

	while (link != &cpu->spare) {
		struct work *work = GB_CONTAINER_OF(link, struct work, link);

		link = link->next;
		free(work);
	}
	pthread_cond_destroy(&cpu->has_finished);
	pthread_cond_destroy(&cpu->has_work);
	pthread_mutex_destroy(&cpu->lock);
	free(cpu);
}

static int cpu_open(struct gb_engine_config *config, struct gb_engine **out)
{
	struct cpu_engine *cpu = calloc(1, sizeof(*cpu));
	int result;

	config->has_next = false;
	if (!cpu)
		return gb_error(ENOMEM, "out of memory for an engine");

	cpu->base.copies_on_cpu = true;
	cpu->base.max_size = UINT64_MAX;
	pthread_mutex_init(&cpu->lock, NULL);
	gb_cond_init(&cpu->has_work);
	gb_cond_init(&cpu->has_finished);
	gb_list_init(&cpu->queued);
	gb_list_init(&cpu->spare);

	result = gb_thread_start(&cpu->thread, "gembuf-copy", run_worker, cpu);
	if (result < 0) {
		free_engine(cpu);
		return result;
	}
	*out = &cpu->base;
	return 0;
}

static void cpu_close(struct gb_engine *engine)
{
	struct cpu_engine *cpu = from_base(engine);

	cpu_drain(engine);
	pthread_mutex_lock(&cpu->lock);
	cpu->stopping = true;
	pthread_cond_signal(&cpu->has_work);
	pthread_mutex_unlock(&cpu->lock);
	pthread_join(cpu->thread, NULL);
	free_engine(cpu);
}

const struct gb_engine_ops gb_engine_cpu = {
	.name = "cpu",
	.open = cpu_open,
	.close = cpu_close,
	.import = cpu_import,
	.release = cpu_release,
	.submit = cpu_submit,
	.wait = cpu_wait,
	.drain = cpu_drain,
};
