/* SPDX-License-Identifier: MIT */
/* Once warm, work on idle buffers needs no system call, allocation or other thread. */
#include "counts.h"
#include "steps.h"

#include <string.h>

#define ROUNDS 200
#define SIZE 4096

static struct gembuf_buffer *source, *target;
static const uint8_t *data;
static void (*path)(void);
static size_t allocations_made;

static void run_rounds(void)
{
	const size_t before = allocations;

	for (size_t i = 0; i < ROUNDS; i++)
		path();
	allocations_made = allocations - before;
}

static size_t cost_in_system_calls(void (*function)(void))
{
	path = function;
	return count_system_calls(run_rounds, run_rounds);
}

static void make_operands(void)
{
	data = make_pattern(SIZE, 1);
	source = make_buffer(SIZE, USAGE_COPY, 0);
	target = make_buffer(SIZE, USAGE_READBACK, 0);
	finish_work();
}

static void expect_free(void (*function)(void))
{
	const uint64_t submissions = test_stat(GEMBUF_STAT_SUBMISSIONS);
	const size_t system_calls = cost_in_system_calls(function);

	expect_eq(allocations_made, 0);
	expect_eq(test_stat(GEMBUF_STAT_SUBMISSIONS), submissions);
	/* A sanitizer makes calls of its own. */
	if (!is_sanitized())
		expect_eq(system_calls, 0);
}

static void allocate_and_poll(void)
{
	struct gembuf_device_options *options = NULL;

	expect_ok(gembuf_device_options_create(&options));
	gembuf_device_options_free(options);
	is_readable(-1, 0);
}

static void write_small(void)
{
	write_bytes(source, 256, data, 256);
}

static void note_status(int status, void *user_data)
{
	*(int *)user_data = status;
}

static void map_idle(void)
{
	int status = 1;

	expect_ok(gembuf_buffer_map_async(target, GEMBUF_MAP_READ, 0, WHOLE, note_status, &status));
	expect_eq(gembuf_device_dispatch(test_device(), 0), 1);
	expect_ok(status);
	get_const_range(target, 0, WHOLE);
	gembuf_buffer_unmap(target);
}

static void round_trip(void)
{
	write_small();
	expect_ok(gembuf_queue_copy_buffer(test_queue(), source, 256, target, 0, 256));
	map_idle();
}

static void create_mapped(void)
{
	struct gembuf_buffer *buffer = NULL;

	expect_ok(gembuf_buffer_create(test_device(), SIZE, USAGE_UPLOAD,
				       GEMBUF_BUFFER_MAPPED_AT_CREATION, &buffer));
	memcpy(get_range(buffer, 0, SIZE), data, SIZE);
	gembuf_buffer_unmap(buffer);
	gembuf_buffer_unref(buffer);
}

static void dispatch_nothing(void)
{
	expect_eq(gembuf_device_dispatch(test_device(), 0), 0);
	expect_ok(gembuf_queue_submit(test_queue()));
	expect_ok(gembuf_queue_wait_idle(test_queue(), 0));
}

/* A mapping of a dma-buf needs DMA_BUF_IOCTL_SYNC unless its allocator knows it coherent. */
static bool maps_are_free(void)
{
	return !allocator_makes_dmabufs();
}

static bool round_trips_are_free(void)
{
	return maps_are_free() && writes_are_direct();
}

TEST(the_counters_count)
{
	expect_at_least(cost_in_system_calls(allocate_and_poll), ROUNDS);
	expect_eq(allocations_made, ROUNDS);
}

TEST_IF(a_write_to_an_idle_buffer_is_free, writes_are_direct)
{
	make_operands();
	expect_free(write_small);
}

TEST_IF(a_map_of_an_idle_buffer_is_free, maps_are_free)
{
	make_operands();
	expect_free(map_idle);
}

TEST_IF(a_small_round_trip_is_free, round_trips_are_free)
{
	make_operands();
	expect_free(round_trip);
	expect_contents(target, 0, data, 256);
}

TEST_IF(a_buffer_from_a_warm_slab_is_free, maps_are_free)
{
	make_operands();
	expect_free(create_mapped);
}

TEST_IF(a_map_of_an_idle_dmabuf_costs_its_bracket_and_no_more, allocator_makes_dmabufs)
{
	make_operands();
	expect_at_most(cost_in_system_calls(map_idle), 2 * ROUNDS);
	expect_eq(allocations_made, 0);
}

TEST(waiting_for_nothing_is_free)
{
	expect_free(dispatch_nothing);
}
