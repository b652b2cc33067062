/* SPDX-License-Identifier: MIT */
/* The workload's single steps, and the start and end of a run. */
#include "workload.h"

#include <string.h>
#include <unistd.h>

#include "inject.h"
#include "workload-state.h"

struct given given;
struct made made;

void create_buffer(enum role role, size_t size, uint32_t usage, uint32_t flags)
{
	while (!attempt(gembuf_buffer_create(made.device, size, usage, flags, &made.buffers[role])))
		expect(!made.buffers[role]);
}

void *fill_mapping(enum role role, size_t skip)
{
	void *range = NULL;

	insist(gembuf_buffer_get_mapped_range(made.buffers[role], 0, SIZE, &range));
	expect_bytes(range, made.contents[role], SIZE);
	memcpy(made.contents[role], given.pattern + skip, SIZE);
	return memcpy(range, made.contents[role], SIZE);
}

void write_to(enum role role, size_t offset, size_t size)
{
	const uint8_t *data = given.pattern + offset / 2 + role;

	if (attempt(gembuf_queue_write_buffer(made.queue, made.buffers[role], offset, data, size)))
		memcpy(made.contents[role] + offset, data, size);
}

void copy_between(enum role from, enum role to, size_t offset, size_t size)
{
	if (attempt(gembuf_queue_copy_buffer(made.queue, made.buffers[from], offset,
					     made.buffers[to], offset, size)))
		memcpy(made.contents[to] + offset, made.contents[from] + offset, size);
}

void map_blocking(struct gembuf_buffer *buffer, uint32_t mode)
{
	while (!attempt(gembuf_buffer_map(buffer, mode, 0, WHOLE, PATIENCE)))
		expect_eq(gembuf_buffer_get_map_state(buffer), GEMBUF_UNMAPPED);
}

struct outcome *map_async(enum role role)
{
	struct outcome *outcome = attempt_outcome();

	while (!attempt(gembuf_buffer_map_async(made.buffers[role], GEMBUF_MAP_READ, 0, WHOLE,
						record_outcome, outcome)))
		expect_eq(gembuf_buffer_get_map_state(made.buffers[role]), GEMBUF_UNMAPPED);
	return attempt_accepted(outcome);
}

struct outcome *on_idle(enum role role)
{
	struct outcome *outcome = attempt_outcome();

	insist(gembuf_buffer_on_idle(made.buffers[role], record_outcome, outcome));
	return attempt_accepted(outcome);
}

struct outcome *on_work_done(void)
{
	struct outcome *outcome = attempt_outcome();

	insist(gembuf_queue_on_work_done(made.queue, record_outcome, outcome));
	return attempt_accepted(outcome);
}

void compare_and_unmap(struct gembuf_buffer *buffer, const uint8_t *wanted, size_t size)
{
	const void *range = NULL;

	insist(gembuf_buffer_get_const_mapped_range(buffer, 0, size, &range));
	expect_bytes(range, wanted, size);
	gembuf_buffer_unmap(buffer);
}

void finish_map(enum role role, const struct outcome *outcome)
{
	if (!attempt_await(made.device, outcome))
		map_blocking(made.buffers[role], GEMBUF_MAP_READ);
	compare_and_unmap(made.buffers[role], made.contents[role], SIZE);
}

void close_exported(void)
{
	if (made.exported_fd >= 0)
		expect_eq(close(made.exported_fd), 0);
	made.exported_fd = -1;
}

void close_fence(void)
{
	if (made.fence.fd >= 0)
		fence_close(&made.fence);
}

/* ---- A run ---- */

static void expect_a_lost_device(void)
{
	struct gembuf_buffer *buffer = UNTOUCHED;

	expect(made.device);
	expect_result(gembuf_buffer_create(made.device, 4, USAGE_COPY, 0, &buffer), -ENODEV);
	expect_result(gembuf_queue_submit(made.queue), -ENODEV);
	while (gembuf_device_dispatch(made.device, 0) > 0)
		continue;
	expect_result(gembuf_device_dispatch(made.device, PATIENCE), -ENODEV);
	attempt_expect_callbacks();
}

static void release_everything(void)
{
	gembuf_device_destroy(made.device);
	attempt_expect_callbacks();
	if (made.witness_range)
		expect_bytes(made.witness_range, made.contents[WITNESS], SIZE);

	gembuf_pool_unref(made.pool);
	gembuf_timeline_unref(made.timeline);
	gembuf_timeline_unref(made.second_timeline);
	gembuf_buffer_unref(made.second_import);
	for (enum role role = 0; role < ROLE_COUNT; role++)
		gembuf_buffer_unref(made.buffers[role]);
	gembuf_device_unref(made.device);
	gembuf_device_options_free(made.options);
	close_exported();
	close_fence();
}

static bool run(void (*stages)(void))
{
	const struct holdings before = count_holdings();

	memset(&made, 0, sizeof(made));
	made.fence.fd = -1;
	made.exported_fd = -1;

	const bool survived = attempt_run(stages);

	if (!survived)
		expect_a_lost_device();
	release_everything();
	expect_holdings(&before);
	return survived;
}

void workload_prepare(void)
{
	given.pattern = make_pattern(2 * LARGE_SIZE, 1);
	given.foreign_fd = make_foreign_memory(SIZE);
	given.foreign_map = map_descriptor(given.foreign_fd, SIZE);
	given.has_timelines = have_timelines();
	inject_reset_later();
}

bool workload_run(void)
{
	return run(all_stages);
}

bool workload_run_briefly(void)
{
	return run(one_round_trip);
}
