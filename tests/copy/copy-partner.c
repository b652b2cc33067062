/* SPDX-License-Identifier: MIT */
/* The second copy thread. */
#include <dirent.h>
#include <sched.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "memory/copy-partner.h"
#include "reference.h"

#define SIZE (4 * MIB)

static const struct gembuf_region whole = { .row_bytes = SIZE, .rows = 1 };

static void release_partner(void *partner)
{
	gb_copy_partner_destroy(partner);
}

static struct gb_copy_partner *make_partner(void)
{
	struct gb_copy_partner *partner = NULL;

	expect_ok(gb_copy_partner_create(&partner));
	test_defer(release_partner, partner);
	return partner;
}

static void restore_cpus(void *cpus)
{
	sched_setaffinity(0, sizeof(cpu_set_t), cpus);
}

static const cpu_set_t *keep_affinity(void)
{
	cpu_set_t *cpus = test_alloc(sizeof(*cpus));

	expect_eq(sched_getaffinity(0, sizeof(*cpus), cpus), 0);
	test_defer(restore_cpus, cpus);
	return cpus;
}

static bool has_two_cpus(void)
{
	cpu_set_t cpus;

	return is_plainest_pairing() && sched_getaffinity(0, sizeof(cpus), &cpus) == 0 &&
	       CPU_COUNT(&cpus) > 1;
}

/* The newest thread of that name, or 0. */
static pid_t find_partner(void)
{
	DIR *tasks = opendir("/proc/self/task");
	pid_t found = 0;

	expect(tasks);
	for (const struct dirent *task = readdir(tasks); task; task = readdir(tasks)) {
		char text[300];

		snprintf(text, sizeof(text), "/proc/self/task/%s/comm", task->d_name);
		FILE *name = fopen(text, "re");
		if (!name)
			continue;
		if (fgets(text, sizeof(text), name) && strcmp(text, "gembuf-partner\n") == 0)
			found = (pid_t)strtol(task->d_name, NULL, 10);
		fclose(name);
	}
	closedir(tasks);
	return found;
}

TEST_IF(shared_copies_give_the_same_bytes, is_plainest_pairing)
{
	const struct gembuf_region frame = { 5, 4100, 11, 4099, 4001, 1000 };
	const struct gembuf_region long_rows = { 3, MIB + 90, 1, MIB + 80, MIB + 70, 3 };
	const struct gembuf_region small = { 77, 100, 4000, 5000, 90, 700 };
	const struct gembuf_region cases[][3] = {
		{ whole },
		{ small, frame },
		{ flip_source(frame), small },
		{ long_rows, small, flip_destination(frame) },
	};
	struct gb_copy_partner *partner = make_partner();
	const uint8_t *pattern = make_pattern(SIZE, 1);
	uint8_t *target = test_alloc(SIZE);
	uint8_t *wanted = test_alloc(SIZE);

	for (size_t i = 0; i < 2 * ARRAY_SIZE(cases); i++) {
		const uint8_t *source = i % 2 ? NULL : pattern;

		test_context("case %zu", i);
		memset(target, 1, SIZE);
		memset(wanted, 1, SIZE);
		copy_by_reference(wanted, source, cases[i / 2], 3);
		gb_copy_regions_shared(partner, target, source, cases[i / 2], 3, 0);
		expect_bytes(target, wanted, SIZE);
	}
}

struct copier {
	struct gb_copy_partner *partner;
	const uint8_t *source;
	uint8_t *target;
	pthread_t thread;
};

static void *copy_repeatedly(void *argument)
{
	const struct copier *copier = argument;

	for (size_t i = 0; i < test_scaled(30); i++) {
		gb_copy_regions_shared(copier->partner, copier->target, copier->source + i, &whole,
				       1, i % 2 ? GB_COPY_SLICE : 0);
		expect_bytes(copier->target, copier->source + i, SIZE);
	}
	return NULL;
}

TEST_IF(two_threads_may_want_the_partner, is_plainest_pairing)
{
	struct gb_copy_partner *partner = make_partner();
	const uint8_t *pattern = make_pattern(SIZE + KIB, 2);
	struct copier copiers[2];

	for (size_t i = 0; i < ARRAY_SIZE(copiers); i++) {
		struct copier *copier = &copiers[i];

		*copier = (struct copier){ partner, pattern + 100 * i, test_alloc(SIZE), 0 };
		expect_eq(pthread_create(&copier->thread, NULL, copy_repeatedly, copier), 0);
	}
	for (size_t i = 0; i < ARRAY_SIZE(copiers); i++)
		pthread_join(copiers[i].thread, NULL);
}

TEST_IF(the_partner_starts_when_it_can_help, has_two_cpus)
{
	const struct gembuf_region small = { .row_bytes = GB_SHARED_COPY_SIZE - 1, .rows = 1 };
	const cpu_set_t *allowed = keep_affinity();
	const pid_t earlier = find_partner();
	struct gb_copy_partner *partner = make_partner();
	uint8_t *target = test_alloc(SIZE);
	cpu_set_t cpus;

	gb_copy_regions_shared(partner, target, NULL, &small, 1, 0);
	expect_eq(find_partner(), earlier);

	CPU_ZERO(&cpus);
	CPU_SET((size_t)sched_getcpu(), &cpus);
	expect_eq(sched_setaffinity(0, sizeof(cpus), &cpus), 0);
	gb_copy_regions_shared(partner, target, NULL, &whole, 1, 0);
	expect_eq(find_partner(), earlier);

	expect_eq(sched_setaffinity(0, sizeof(*allowed), allowed), 0);
	gb_copy_regions_shared(partner, target, NULL, &whole, 1, 0);
	expect(find_partner() != earlier);

	/* It has the caller's CPUs but one. */
	expect_eq(sched_getaffinity(find_partner(), sizeof(cpus), &cpus), 0);
	expect_eq(CPU_COUNT(&cpus), CPU_COUNT(allowed) - 1);
	CPU_OR(&cpus, &cpus, allowed);
	expect(CPU_EQUAL(&cpus, allowed));
}

TEST_IF(a_lasting_copy_leaves_one_of_two_cpus_free, has_two_cpus)
{
	cpu_set_t cpus = *keep_affinity();
	const pid_t earlier = find_partner();
	const size_t size = GB_LASTING_COPY_SIZE + MIB;

	for (size_t cpu = 0; CPU_COUNT(&cpus) > 2; cpu++)
		CPU_CLR(cpu, &cpus);
	expect_eq(sched_setaffinity(0, sizeof(cpus), &cpus), 0);
	test_setenv("GEMBUF_COPY_THREADS", NULL);
	use_own_device(NULL);
	struct gembuf_buffer *buffer = make_buffer(size, USAGE_COPY, GEMBUF_BUFFER_SHARED);

	expect_ok(gembuf_queue_clear_buffer(test_queue(), buffer, 0, size));
	expect_ok(gembuf_queue_wait_idle(test_queue(), PATIENCE));
	expect_eq(find_partner(), earlier);
	expect_ok(gembuf_queue_clear_buffer(test_queue(), buffer, 0, 12 * MIB));
	expect_ok(gembuf_queue_wait_idle(test_queue(), PATIENCE));
	expect(find_partner() != earlier);
}

/* On a new device that has the CPU copy. */
static bool a_large_copy_starts_the_partner(struct gembuf_device_options *options, size_t size)
{
	const pid_t earlier = find_partner();
	const uint8_t *pattern = make_pattern(size, 3);

	use_own_device(options);
	struct gembuf_buffer *source = make_buffer(size, USAGE_COPY, GEMBUF_BUFFER_SHARED);
	struct gembuf_buffer *target = make_buffer(size, USAGE_ALL, GEMBUF_BUFFER_SHARED);

	expect_ok(gembuf_queue_write_buffer(test_queue(), source, 0, pattern, size));
	expect_eq(find_partner(), earlier);
	expect_ok(gembuf_queue_copy_buffer(test_queue(), source, 0, target, 0, size));
	expect_contents(target, 0, pattern, size);
	return find_partner() != earlier;
}

TEST_IF(the_option_and_the_variable_cap_the_threads, has_two_cpus)
{
	static const struct {
		const char *variable;
		unsigned int option;
		bool is_shared;
	} cases[] = {
		{ NULL, 1, false }, { " 1\n", 0, false },      { "1", 2, true },
		{ "", 0, true },    { "4294967297", 0, true },
	};

	for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
		struct gembuf_device_options *options = test_options();

		test_context("case %zu", i);
		test_setenv("GEMBUF_COPY_THREADS", cases[i].variable);
		expect_ok(gembuf_device_options_set_copy_threads(options, cases[i].option));
		expect_eq(a_large_copy_starts_the_partner(options, SIZE), cases[i].is_shared);
	}
}

TEST_IF(a_bad_cap_is_refused, is_plainest_pairing)
{
	static const char *const values[] = { "two", "-1", "1.5", "1 2", "0x2" };
	struct gembuf_device *device = NULL;

	expect_result(gembuf_device_options_set_copy_threads(NULL, 1), -EINVAL);
	for (size_t i = 0; i < ARRAY_SIZE(values); i++) {
		test_setenv("GEMBUF_COPY_THREADS", values[i]);
		expect_refusal(gembuf_device_create(NULL, &device), -EINVAL, "GEMBUF_COPY_THREADS",
			       values[i]);
	}
}

TEST_IF(the_partner_shares_slices_and_then_sleeps, has_two_cpus)
{
	const int64_t deadline = now_ns() + PATIENCE;

	test_setenv("GEMBUF_COPY_THREADS", NULL);
	expect(a_large_copy_starts_the_partner(NULL, 12 * MIB));
	while (!library_sleeps_through(MOMENT))
		expect(now_ns() < deadline);
	expect_eq(count_library_threads_open_to_signals(), 0);
}

TEST_IF(the_partner_leaves_wrapped_memory_alone, has_two_cpus)
{
	const pid_t earlier = find_partner();
	uint8_t *bytes = make_pattern(SIZE, 4);
	struct gembuf_device *device = use_own_device(NULL);
	struct gembuf_buffer *buffer = make_buffer(SIZE, USAGE_ALL, GEMBUF_BUFFER_SHARED);
	struct gembuf_buffer *wrapped = NULL;

	expect_ok(gembuf_buffer_wrap(device, bytes, SIZE, USAGE_COPY, NULL, NULL, &wrapped));
	keep_buffer(wrapped);
	expect_ok(gembuf_queue_copy_buffer(test_queue(), wrapped, 0, buffer, 0, SIZE));
	expect_ok(gembuf_queue_copy_buffer(test_queue(), buffer, 0, wrapped, 0, SIZE));
	expect_contents(buffer, 0, bytes, SIZE);
	expect_eq(find_partner(), earlier);
}
