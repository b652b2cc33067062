/* SPDX-License-Identifier: MIT */
/*
 * Tells run-suites which parts work on this machine, one to a line:
 * "pair ALLOCATOR ENGINE", "waiter NAME" or "missing NAMES: REASON".
 */
#include <errno.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>

#include <gembuf.h>

static bool works(const char *allocator, const char *engine, const char *waiter)
{
	struct gembuf_device *device = NULL;

	setenv("GEMBUF_ALLOCATOR", allocator, 1);
	setenv("GEMBUF_ENGINE", engine, 1);
	setenv("GEMBUF_WAITER", waiter, 1);

	const int result = gembuf_device_create(NULL, &device);

	gembuf_device_unref(device);
	if (result == 0)
		return true;
	printf("missing %s,%s,%s: %s\n", allocator, engine, waiter, gembuf_last_error());
	if (result != -EOPNOTSUPP)
		exit(EXIT_FAILURE);
	return false;
}

static void list_pairs(const char *allocator)
{
	const char *engine = NULL;

	for (size_t i = 0; (engine = gembuf_get_part_name(GEMBUF_PART_ENGINE, i)); i++) {
		if (works(allocator, engine, "epoll"))
			printf("pair %s %s\n", allocator, engine);
	}
}

int main(void)
{
	const char *name = NULL;

	for (size_t i = 0; (name = gembuf_get_part_name(GEMBUF_PART_ALLOCATOR, i)); i++)
		list_pairs(name);
	for (size_t i = 0; (name = gembuf_get_part_name(GEMBUF_PART_WAITER, i)); i++) {
		if (works("memfd", "cpu", name))
			printf("waiter %s\n", name);
	}
	return EXIT_SUCCESS;
}
