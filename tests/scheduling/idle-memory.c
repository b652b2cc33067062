/* SPDX-License-Identifier: MIT */
/* Staging and slabs shrink with use. */
#include "brake.h"
#include "scheduling.h"

#include <stdio.h>
#include <stdlib.h>
#include <sys/resource.h>
#include <unistd.h>

#define BURST (56 * MIB)
#define AT_REST (12 * MIB)
#define WARM_SLABS (16 * MIB)

static struct gembuf_buffer *use_staged_device(void)
{
	struct gembuf_device_options *options = test_options();

	expect_ok(gembuf_device_options_set_direct(options, 0));
	use_own_device(options);
	return make_buffer(MIB, USAGE_COPY, 0);
}

/* The engine stands still meanwhile, so that all of it is in staging at once. */
static void write_burst(struct gembuf_buffer *buffer)
{
	const uint8_t *data = test_alloc(MIB);

	brake_apply(BRAKE_LIBRARY_COPIES);
	for (size_t done = 0; done < BURST; done += MIB)
		write_bytes(buffer, 0, data, MIB);
	expect_at_least(test_stat(GEMBUF_STAT_STAGING_HELD), BURST);
	brake_release();
	finish_work();
}

static uint64_t address_space_in_use(void)
{
	FILE *file = fopen("/proc/self/statm", "re");
	char line[128];

	expect(file);
	expect(fgets(line, sizeof(line), file));
	fclose(file);
	return strtoull(line, NULL, 10) * (uint64_t)sysconf(_SC_PAGESIZE);
}

static bool stages_on_the_cpu(void)
{
	return engine_is_cpu() && writes_are_staged();
}

TEST_IF(staging_shrinks_after_a_burst, stages_on_the_cpu)
{
	write_burst(use_staged_device());
	expect_soon(test_stat(GEMBUF_STAT_STAGING_HELD) <= AT_REST);
}

TEST_IF(staging_that_bursts_have_kept_shrinks_under_light_use, is_main_pairing)
{
	struct gembuf_buffer *buffer = use_staged_device();

	write_burst(buffer);
	write_burst(buffer);
	for (size_t i = 0; i < 100; i++) {
		write_bytes(buffer, 0, "data", 4);
		finish_work();
	}
	expect_soon(test_stat(GEMBUF_STAT_STAGING_HELD) <= AT_REST);
}

TEST_IF(staging_that_bursts_have_kept_gives_way_to_a_new_buffer, is_main_pairing)
{
	struct gembuf_buffer *buffer = use_staged_device();

	write_burst(buffer);
	write_burst(buffer);

	const uint64_t staging = test_stat(GEMBUF_STAT_STAGING_HELD);

	/* 72 MiB for staging and new buffers together. */
	expect_at_least(staging, BURST);
	limit_resource(RLIMIT_AS, address_space_in_use() - staging + 72 * MIB);
	make_buffer(40 * MIB, USAGE_COPY, 0);
}

TEST(slabs_go_with_their_buffers)
{
	static const size_t sizes[] = { 256, 4 * KIB, 20 * KIB, 64 * KIB, 200 * KIB };
	const size_t count = 1000;
	struct gembuf_buffer **buffers = test_alloc(count * sizeof(void *));

	for (size_t i = 0; i < count; i++)
		buffers[i] = make_buffer(sizes[i % ARRAY_SIZE(sizes)], USAGE_READBACK, 0);
	expect_at_least(test_stat(GEMBUF_STAT_MEMORY_HELD), 50 * MIB);

	for (size_t i = 0; i < count; i++)
		gembuf_buffer_destroy(buffers[i]);
	finish_work();
	expect_at_most(test_stat(GEMBUF_STAT_MEMORY_HELD) - test_stat(GEMBUF_STAT_STAGING_HELD),
		       WARM_SLABS);
}
