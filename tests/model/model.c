/* SPDX-License-Identifier: MIT */
/* Runs a program from its first step to the final comparison. */
#include "state.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

static const struct {
	void (*run)(struct model *model);
	uint32_t weight;
} steps[] = {
	{ step_create, 4 },    { step_destroy, 1 },   { step_export, 1 }, { step_import, 2 },
	{ step_write, 9 },     { step_copy, 10 },     { step_clear, 2 },  { step_regions, 3 },
	{ step_map_async, 3 }, { step_map, 2 },	      { step_range, 5 },  { step_await_map, 2 },
	{ step_unmap, 2 },     { step_verify, 3 },    { step_fence, 5 },  { step_signal, 2 },
	{ step_promise, 1 },   { step_idle, 1 },      { step_submit, 2 }, { step_dispatch, 2 },
	{ step_work_done, 1 }, { step_wait_idle, 1 }, { step_access, 3 }, { step_abandon, 1 },
};

static void run_step(struct model *model)
{
	uint32_t total = 0;
	size_t index = 0;

	for (size_t i = 0; i < ARRAY_SIZE(steps); i++)
		total += steps[i].weight;
	for (uint32_t lot = draw(model, total); lot >= steps[index].weight; index++)
		lot -= steps[index].weight;
	steps[index].run(model);
}

static void check_map_states(const struct model *model)
{
	for (const struct view *view = model->views; view < model->views + VIEWS; view++) {
		/* A dispatch ends a pending map before the model takes note of it. */
		if (view->state != GEMBUF_MAP_PENDING || view->map->must)
			expect_eq(gembuf_buffer_get_map_state(view->buffer), view->state);
	}
}

/* Work on a share has to land even if every buffer over it is gone. */
static void verify_share(struct model *model, struct object *share)
{
	struct view *view = &model->views[0];

	if (!import_share(model, view, share, (struct span){ 0, share->size }))
		return;
	verify_view(model, view);
	release_view(model, view);
}

static void finish(struct model *model)
{
	for (size_t i = 0; i < VIEWS; i++)
		unmap_view(model, &model->views[i]);
	for (size_t i = 0; i < VIEWS; i++) {
		if (!model->totals.lost)
			verify_view(model, &model->views[i]);
		release_view(model, &model->views[i]);
	}
	signal_fences(model, model->pending);
	for (size_t i = 0; i < SHARES; i++) {
		if (model->shares[i] && !model->totals.lost)
			verify_share(model, model->shares[i]);
		release_object(model, model->shares[i]);
		model->shares[i] = NULL;
	}
	for (size_t i = 0; i < REQUESTS; i++) {
		if (model->requests[i].in_use)
			await_request(model, &model->requests[i]);
	}
	release_timelines(model);
}

static struct model_totals run(struct gembuf_device *device, const struct model_options *options,
			       const uint8_t *program, size_t size, const char *name)
{
	struct model settings = {
		.device = device,
		.queue = gembuf_device_get_queue(device),
		.options = options ? *options : (struct model_options){ 0 },
		.program = program,
		.program_left = size,
		.traces = test_variable_is("GEMBUF_MODEL_TRACE", "1"),
	};
	/* Not on the stack: callbacks still come after a failure has ended the test. */
	struct model *model = allocate(&settings, sizeof(*model));

	*model = settings;
	while (model->program_left > 0 && !model->totals.lost) {
		model->step++;
		test_context("%s, step %" PRIu64, name, model->step);
		signal_old_fences(model);
		run_step(model);
		collect_requests(model);
		if (!model->totals.lost)
			check_map_states(model);
	}
	test_context("%s, at its end", name);
	finish(model);
	test_context("%s", "");

	const struct model_totals totals = model->totals;

	free(model);
	return totals;
}

struct model_totals model_run(struct gembuf_device *device, const struct model_options *options,
			      const uint8_t *program, size_t size)
{
	return run(device, options, program, size, "model");
}

struct model_totals model_run_seed(struct gembuf_device *device,
				   const struct model_options *options, uint64_t seed, size_t size)
{
	const struct model settings = { .options = options ? *options :
							     (struct model_options){ 0 } };
	uint8_t *program = allocate(&settings, size);
	uint64_t state = seed;
	char name[32];

	for (size_t i = 0; i < size; i++) {
		state = state * UINT64_C(6364136223846793005) + UINT64_C(1442695040888963407);
		program[i] = (uint8_t)(state >> 56);
	}
	snprintf(name, sizeof(name), "seed %" PRIu64, seed);

	const struct model_totals totals = run(device, options, program, size, name);

	free(program);
	return totals;
}
