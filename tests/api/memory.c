/* SPDX-License-Identifier: MIT */
/* Statistics, and the bounds on memory and descriptors. */
#include "steps.h"

#include <string.h>

TEST_IF(a_write_to_an_idle_buffer_is_one_direct_copy, writes_are_direct)
{
	struct gembuf_buffer *buffer = make_buffer(4096, USAGE_READBACK, 0);
	const uint64_t direct = test_stat(GEMBUF_STAT_BYTES_DIRECT);
	const uint64_t staged = test_stat(GEMBUF_STAT_BYTES_STAGED);
	const uint64_t submissions = test_stat(GEMBUF_STAT_SUBMISSIONS);

	write_bytes(buffer, 0, make_pattern(1000, 1), 1000);
	expect_ok(gembuf_buffer_map(buffer, GEMBUF_MAP_READ, 0, WHOLE, 0));
	expect_eq(test_stat(GEMBUF_STAT_BYTES_DIRECT), direct + 1000);
	expect_eq(test_stat(GEMBUF_STAT_BYTES_STAGED), staged);
	expect_eq(test_stat(GEMBUF_STAT_SUBMISSIONS), submissions);
}

TEST_IF(without_direct_writes_everything_goes_through_the_engine, writes_are_staged)
{
	struct gembuf_buffer *source = make_buffer(4096, USAGE_COPY, 0);
	struct gembuf_buffer *target = make_buffer(4096, USAGE_READBACK, 0);

	finish_work();

	const uint64_t direct = test_stat(GEMBUF_STAT_BYTES_DIRECT);
	const uint64_t staged = test_stat(GEMBUF_STAT_BYTES_STAGED);
	const uint64_t submissions = test_stat(GEMBUF_STAT_SUBMISSIONS);

	write_bytes(target, 0, make_pattern(1000, 1), 1000);
	finish_work();
	expect_ok(gembuf_queue_copy_buffer(test_queue(), source, 0, target, 0, 8));
	finish_work();
	expect_ok(gembuf_queue_clear_buffer(test_queue(), target, 0, 8));
	finish_work();
	expect_ok(gembuf_queue_submit(test_queue()));
	expect_eq(test_stat(GEMBUF_STAT_BYTES_DIRECT), direct);
	expect_eq(test_stat(GEMBUF_STAT_BYTES_STAGED), staged + 1000);
	expect_eq(test_stat(GEMBUF_STAT_SUBMISSIONS), submissions + 3);
}

TEST(copies_are_counted)
{
	struct gembuf_buffer *source = make_buffer(MIB, USAGE_COPY, 0);
	struct gembuf_buffer *target = make_buffer(MIB, USAGE_READBACK, 0);
	const uint64_t before = test_stat(GEMBUF_STAT_BYTES_COPIED);

	expect_ok(gembuf_queue_copy_buffer(test_queue(), source, 0, target, 0, 12));
	copy_all(source, target);
	finish_work();
	expect_eq(test_stat(GEMBUF_STAT_BYTES_COPIED), before + 12 + MIB);
}

TEST_IF(barriers_stand_only_between_hazards, writes_are_staged)
{
	/* Filled, since zeroing a new buffer on the engine would be a hazard too. */
	struct gembuf_buffer *a = make_buffer_with(make_pattern(4096, 1), 4096, USAGE_COPY, 0);
	struct gembuf_buffer *b = make_buffer_with(make_pattern(4096, 2), 4096, USAGE_COPY, 0);

	finish_work();

	const uint64_t before = test_stat(GEMBUF_STAT_BARRIERS);

	for (uint64_t offset = 0; offset < 4096; offset += 64) {
		write_bytes(a, offset, "data", 4);
		write_bytes(b, offset, "data", 4);
	}
	finish_work();
	expect_eq(test_stat(GEMBUF_STAT_BARRIERS), before);

	write_bytes(a, 0, "more", 4);
	copy_all(a, b);
	finish_work();
	expect_eq(test_stat(GEMBUF_STAT_BARRIERS), before + 1);
}

TEST(staging_is_capped_when_nobody_submits)
{
	const size_t budget = 256 * KIB, size = 2 * MIB, piece = 20 * KIB;
	const uint8_t *data = make_pattern(size, 1);
	struct gembuf_device_options *options = test_options();

	expect_ok(gembuf_device_options_set_staging_budget(options, budget));
	expect_ok(gembuf_device_options_set_direct(options, 0));
	use_own_device(options);

	struct gembuf_buffer *pieces = make_buffer(size, USAGE_READBACK, 0);
	struct gembuf_buffer *at_once = make_buffer(size, USAGE_READBACK, 0);
	const uint64_t held = test_stat(GEMBUF_STAT_MEMORY_HELD);

	for (size_t offset = 0; offset + piece <= size; offset += piece) {
		write_bytes(pieces, offset, data + offset, piece);
		expect_at_most(test_stat(GEMBUF_STAT_STAGING_HELD), budget);
	}
	expect_at_least(test_stat(GEMBUF_STAT_STAGING_HELD), piece);
	write_bytes(at_once, 0, data, size);
	expect_at_most(test_stat(GEMBUF_STAT_STAGING_HELD), budget);
	expect_at_most(test_stat(GEMBUF_STAT_MEMORY_HELD), held + budget);
	expect_contents(pieces, 0, data, size / piece * piece);
	expect_contents(at_once, 0, data, size);

	/* A mapping at creation may be larger than the budget too. */
	expect_contents(make_buffer_with(data, size, USAGE_COPY, 0), 0, data, size);
}

/* With direct writes, the cpu engine is left nothing to do on idle buffers. */
static bool copies_become_commands(void)
{
	return engine_is_vulkan() || writes_are_staged();
}

TEST_IF(commands_do_not_pile_up_when_nobody_submits, copies_become_commands)
{
	struct gembuf_buffer *source = make_buffer(MIB, USAGE_COPY, 0);
	struct gembuf_buffer *target = make_buffer(MIB, USAGE_COPY, 0);
	const uint64_t submissions = test_stat(GEMBUF_STAT_SUBMISSIONS);

	/* The first is too large to be done on the spot, and the others queue behind it. */
	copy_all(source, target);
	for (uint64_t offset = 0; test_stat(GEMBUF_STAT_SUBMISSIONS) == submissions; offset += 8) {
		expect_at_most(offset, MIB - 8);
		expect_ok(gembuf_queue_clear_buffer(test_queue(), target, offset, 4));
	}
}

TEST(destroyed_buffers_do_not_pile_up_when_nobody_submits)
{
	const uint64_t held = test_stat(GEMBUF_STAT_MEMORY_HELD);
	const size_t descriptors = count_descriptors();

	for (int i = 0; i < 100; i++) {
		struct gembuf_buffer *buffer = make_buffer(4 * MIB, USAGE_COPY, 0);

		write_bytes(buffer, 0, "data", 4);
		gembuf_buffer_destroy(buffer);
		expect_at_most(test_stat(GEMBUF_STAT_MEMORY_HELD), held + 320 * MIB);
	}
	finish_work();
	expect_at_most(test_stat(GEMBUF_STAT_MEMORY_HELD), held + 128 * MIB);
	expect_at_most(count_descriptors(), descriptors + 32);
}

/* Each clear is long enough to be left to the library's thread, which is slower than the loop. */
TEST_IF(destroyed_buffers_do_not_pile_up_under_long_work, run_is_thorough)
{
	const uint64_t held = test_stat(GEMBUF_STAT_MEMORY_HELD);

	for (size_t i = 0; i < 48; i++) {
		const size_t size = 17 * MIB;
		struct gembuf_buffer *buffer = make_buffer(size, USAGE_COPY, 0);

		write_bytes(buffer, 0, "data", 4);
		expect_ok(gembuf_queue_clear_buffer(test_queue(), buffer, 0, size));
		gembuf_buffer_destroy(buffer);
		expect_at_most(test_stat(GEMBUF_STAT_MEMORY_HELD), held + 320 * MIB);
	}
}

TEST(a_shared_buffer_gives_its_memory_back)
{
	finish_work();

	const uint64_t held = test_stat(GEMBUF_STAT_MEMORY_HELD);
	const size_t descriptors = count_descriptors();
	struct gembuf_buffer *buffer = make_buffer(MIB, USAGE_ALL, GEMBUF_BUFFER_SHARED);

	expect_at_least(test_stat(GEMBUF_STAT_MEMORY_HELD), held + MIB);
	expect_ok(gembuf_queue_clear_buffer(test_queue(), buffer, 0, WHOLE));
	gembuf_buffer_destroy(buffer);
	finish_work();
	expect_soon(test_stat(GEMBUF_STAT_MEMORY_HELD) <= held);
	expect_soon(count_descriptors() <= descriptors);
}

TEST_IF(a_hundred_thousand_buffers_fit_in_256_descriptors_and_160_mib, run_is_thorough)
{
	enum {
		COUNT = 100000,
		SIZE = 256
	};
	struct gembuf_buffer **buffers = test_alloc(COUNT * sizeof(struct gembuf_buffer *));
	const uint8_t *data = make_pattern(SIZE + 256, 1);

	/* A new device, so that no earlier test has paid for the memory. */
	use_own_device(NULL);

	const size_t resident = resident_bytes(), heap = heap_bytes();

	for (size_t i = 0; i < COUNT; i++) {
		expect_ok(gembuf_buffer_create(test_device(), SIZE, USAGE_READBACK,
					       GEMBUF_BUFFER_MAPPED_AT_CREATION, &buffers[i]));
		memcpy(get_range(buffers[i], 0, SIZE), data + i % 251, SIZE);
		gembuf_buffer_unmap(buffers[i]);
	}
	finish_work();
	expect_at_most(count_descriptors(), 256);
	expect_at_least(test_stat(GEMBUF_STAT_MEMORY_HELD), (size_t)COUNT * SIZE);
	expect_at_most(test_stat(GEMBUF_STAT_MEMORY_HELD) + heap_bytes(), heap + 160 * MIB);
	if (!is_sanitized())
		expect_at_most(resident_bytes(), resident + 160 * MIB);

	for (size_t i = 0; i < COUNT; i += 97)
		expect_contents(buffers[i], 0, data + i % 251, SIZE);
	for (size_t i = 0; i < COUNT; i++)
		gembuf_buffer_unref(buffers[i]);
}

TEST(idle_slabs_go_back_to_the_kernel)
{
	const uint64_t held = test_stat(GEMBUF_STAT_MEMORY_HELD);
	struct gembuf_buffer *buffers[640];

	for (size_t i = 0; i < ARRAY_SIZE(buffers); i++)
		buffers[i] = make_buffer(256 * KIB, USAGE_READBACK, 0);
	for (size_t i = 0; i < ARRAY_SIZE(buffers); i++)
		gembuf_buffer_destroy(buffers[i]);
	finish_work();
	expect_at_most(test_stat(GEMBUF_STAT_MEMORY_HELD), held + 80 * MIB);
}
