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
	struct gb_copy_partner *partner = gb_copy_partner_create();

	expect(partner);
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
				       1, 0);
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
