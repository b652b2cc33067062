/* SPDX-License-Identifier: MIT */
#include "rig.h"

#include <string.h>
#include <unistd.h>

static void reset_mock(void *unused)
{
	(void)unused;
	mock_plug(NULL);
	mock_set_heaps(NULL);
	mock_forbid(NULL);
	mock_fail_next(0, 0);
	mock_unmask_lavapipe(false);
	mock_set_old_kernel(false);
	mock_set_write_fence(-1);
	expect_eq(mock_take_blocked_calls(), 0);
	expect_eq(mock_open_handles(), 0);
}

void plug_gpu(const char *name)
{
	test_context("%s", name);
	test_defer(reset_mock, NULL);
	mock_plug(name);
}

void plug_heaps(const char *const *names)
{
	test_defer(reset_mock, NULL);
	mock_set_heaps(names);
}

static void close_allocator(void *object)
{
	struct gb_allocator *allocator = object;

	allocator->ops->close(allocator);
}

int try_allocator(const char *name, const char *heap, struct gb_allocator **out)
{
	const struct gb_alloc_config config = { .heap = heap, .by_name = true };

	for (size_t i = 0; gb_allocators[i]; i++) {
		if (strcmp(gb_allocators[i]->name, name) != 0)
			continue;

		const int result = gb_allocators[i]->open(&config, out);

		if (result == 0) {
			(*out)->ops = gb_allocators[i];
			test_defer(close_allocator, *out);
		}
		return result;
	}
	fail_test("this build has no allocator called %s", name);
}

struct gb_allocator *open_gpu(const char *name)
{
	struct gb_allocator *allocator = NULL;

	plug_gpu(name);
	expect_ok(try_allocator(mock_gpu()->is_display ? "dumb" : mock_gpu()->driver, NULL,
				&allocator));
	return allocator;
}

int try_allocate(struct gb_allocator *allocator, struct gb_alloc_request request,
		 struct gb_allocation *out)
{
	int result;

	if (request.size == 0)
		request.size = (uint64_t)getpagesize();
	result = allocator->ops->allocate(allocator, &request, out);
	if (result == 0)
		keep_fd(out->fd);
	return result;
}

struct gembuf_device_options *options_with(const char *allocator, const char *engine)
{
	struct gembuf_device_options *options = test_options();

	test_setenv("GEMBUF_ALLOCATOR", NULL);
	test_setenv("GEMBUF_ENGINE", NULL);
	test_setenv("GEMBUF_NODE", NULL);
	expect_ok(gembuf_device_options_set_part(options, GEMBUF_PART_ALLOCATOR, allocator));
	expect_ok(gembuf_device_options_set_part(options, GEMBUF_PART_ENGINE, engine));
	return options;
}

void use_gpu_engine(const char *allocator)
{
	struct gembuf_device_options *options = options_with(allocator, NULL);
	struct gembuf_device *trial = NULL;

	if (gembuf_device_options_set_part(options, GEMBUF_PART_ENGINE, "vulkan") < 0 ||
	    gembuf_device_create(options, &trial) < 0)
		test_skip("no Vulkan driver here imports the mock's dma-bufs");
	gembuf_device_unref(trial);
	use_own_device(options);
}
