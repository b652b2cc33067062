/* SPDX-License-Identifier: MIT */
/* The device under test, and buffers and requests on it. */
#include "fixture.h"
#include "harness.h"

#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

struct saved_variable {
	const char *name;
	const char *value;
};

static struct gembuf_device *shared_device;
static struct gembuf_device *own_device;
static struct gembuf_device *exporter;

/* Before any test, so that none counts its descriptors and threads as a leak. */
static void open_exporter(void)
{
	struct gembuf_device_options *options = NULL;

	expect_ok(gembuf_device_options_create(&options));
	expect_ok(gembuf_device_options_set_part(options, GEMBUF_PART_ALLOCATOR, "vulkan"));
	expect_ok(gembuf_device_options_set_part(options, GEMBUF_PART_ENGINE, "cpu"));
	expect_ok(gembuf_device_create(options, &exporter));
	gembuf_device_options_free(options);
}

bool gpu_imports_only_its_own(void)
{
	return exporter != NULL;
}

int fixture_export(size_t size)
{
	struct gembuf_buffer *buffer = NULL;
	int fd = -1;

	expect_ok(gembuf_buffer_create(exporter, size, USAGE_ALL, GEMBUF_BUFFER_SHARED, &buffer));
	expect_ok(gembuf_buffer_export(buffer, &fd));
	gembuf_buffer_unref(buffer);
	return fd;
}

int fixture_open(void)
{
	if (!exporter && test_variable_is("GEMBUF_TEST_GPU_MEMORY", "1"))
		open_exporter();
	return shared_device ? 0 : gembuf_device_create(NULL, &shared_device);
}

bool fixture_settle(void)
{
	int ran = 0;

	do {
		if (gembuf_queue_wait_idle(gembuf_device_get_queue(shared_device), PATIENCE) < 0)
			return false;
		ran = gembuf_device_dispatch(shared_device, 0);
	} while (ran > 0);
	return ran == 0;
}

static void release_device(void *device)
{
	if (device == own_device)
		own_device = NULL;
	gembuf_device_destroy(device);
	gembuf_device_unref(device);
}

void fixture_close(void)
{
	struct gembuf_device *device = shared_device;

	shared_device = NULL;
	if (device)
		release_device(device);
	gembuf_device_unref(exporter);
	exporter = NULL;
}

struct gembuf_device *test_device(void)
{
	return own_device ? own_device : shared_device;
}

struct gembuf_queue *test_queue(void)
{
	return gembuf_device_get_queue(test_device());
}

uint64_t test_stat(enum gembuf_stat stat)
{
	return gembuf_device_get_stat(test_device(), stat);
}

static void release_options(void *options)
{
	gembuf_device_options_free(options);
}

struct gembuf_device_options *test_options(void)
{
	struct gembuf_device_options *options = NULL;

	expect_ok(gembuf_device_options_create(&options));
	test_defer(release_options, options);
	return options;
}

static struct gembuf_device *make_device(const struct gembuf_device_options *options)
{
	struct gembuf_device *device = NULL;

	expect_ok(gembuf_device_create(options, &device));
	test_defer(release_device, device);
	return device;
}

struct gembuf_device *use_own_device(const struct gembuf_device_options *options)
{
	own_device = make_device(options);
	return own_device;
}

struct gembuf_device *other_device(void)
{
	struct gembuf_device_options *options = test_options();

	expect_ok(gembuf_device_options_set_part(options, GEMBUF_PART_ALLOCATOR, "memfd"));
	expect_ok(gembuf_device_options_set_part(options, GEMBUF_PART_ENGINE, "cpu"));
	return make_device(options);
}

static void restore_variable(void *object)
{
	const struct saved_variable *saved = object;

	expect_eq(saved->value ? setenv(saved->name, saved->value, 1) : unsetenv(saved->name), 0);
}

void test_setenv(const char *name, const char *value)
{
	struct saved_variable *saved = test_alloc(sizeof(*saved));
	const char *old = getenv(name);

	saved->name = name;
	if (old)
		saved->value = memcpy(test_alloc(strlen(old) + 1), old, strlen(old) + 1);
	test_defer(restore_variable, saved);
	restore_variable(&(struct saved_variable){ name, value });
}

bool test_variable_is(const char *name, const char *value)
{
	const char *actual = getenv(name);

	return actual && strcmp(actual, value) == 0;
}

bool engine_is_vulkan(void)
{
	return strcmp(gembuf_device_get_engine_name(test_device()), "vulkan") == 0;
}

/* Venus on top of lavapipe has the name too, but not at the start. */
bool engine_is_lavapipe(void)
{
	const char *gpu = gembuf_device_get_info(test_device(), GEMBUF_INFO_GPU);

	return engine_is_vulkan() && strstr(gpu, "llvmpipe") == gpu;
}

bool waiter_is_io_uring(void)
{
	return strcmp(gembuf_device_get_waiter_name(test_device()), "io_uring") == 0;
}

bool allocator_makes_dmabufs(void)
{
	return strcmp(gembuf_device_get_allocator_name(test_device()), "memfd") != 0;
}

bool writes_are_staged(void)
{
	return test_variable_is("GEMBUF_DIRECT", "0") || test_variable_is("GEMBUF_DISCRETE", "1");
}

bool writes_are_direct(void)
{
	return !writes_are_staged();
}

static void release_buffer(void *buffer)
{
	gembuf_buffer_unref(buffer);
}

struct gembuf_buffer *keep_buffer(struct gembuf_buffer *buffer)
{
	test_defer(release_buffer, buffer);
	return buffer;
}

struct gembuf_buffer *make_buffer(uint64_t size, uint32_t usage, uint32_t flags)
{
	struct gembuf_buffer *buffer = NULL;

	if (test_variable_is("GEMBUF_TEST_SHARED", "1"))
		flags |= GEMBUF_BUFFER_SHARED;
	expect_ok(gembuf_buffer_create(test_device(), size, usage, flags, &buffer));
	return keep_buffer(buffer);
}

struct gembuf_buffer *make_buffer_with(const void *data, size_t size, uint32_t usage,
				       uint32_t flags)
{
	struct gembuf_buffer *buffer = make_buffer(size, usage,
						   flags | GEMBUF_BUFFER_MAPPED_AT_CREATION);
	void *range = NULL;

	expect_ok(gembuf_buffer_get_mapped_range(buffer, 0, size, &range));
	memcpy(range, data, size);
	gembuf_buffer_unmap(buffer);
	return buffer;
}

uint8_t *fill_pattern(uint8_t *bytes, size_t size, uint32_t seed)
{
	uint32_t state = seed * 2654435761U + 1;

	for (size_t i = 0; i < size; i++) {
		state = state * 1664525U + 1013904223U;
		bytes[i] = (uint8_t)(state >> 24) | 1;
	}
	return bytes;
}

uint8_t *make_pattern(size_t size, uint32_t seed)
{
	return fill_pattern(test_alloc(size), size, seed);
}

uint8_t *read_back(struct gembuf_buffer *buffer, uint64_t offset, size_t size)
{
	const uint64_t start = offset / 8 * 8;
	const uint64_t length = (offset + size - start + 3) / 4 * 4;
	uint8_t *bytes = test_alloc(size);
	struct gembuf_buffer *readable = buffer;
	uint64_t map_offset = start;
	const void *range = NULL;

	if (!(gembuf_buffer_get_usage(buffer) & GEMBUF_USAGE_MAP_READ)) {
		readable = make_buffer(length, USAGE_READBACK, 0);
		map_offset = 0;
		expect_ok(
			gembuf_queue_copy_buffer(test_queue(), buffer, start, readable, 0, length));
	}
	expect_ok(gembuf_buffer_map(readable, GEMBUF_MAP_READ, map_offset, length, PATIENCE));
	expect_ok(gembuf_buffer_get_const_mapped_range(readable, map_offset, length, &range));
	memcpy(bytes, (const uint8_t *)range + (offset - start), size);
	gembuf_buffer_unmap(readable);
	if (readable != buffer)
		gembuf_buffer_destroy(readable);
	return bytes;
}

struct outcome *make_outcome(void)
{
	return test_alloc(sizeof(struct outcome));
}

void record_outcome(int status, void *outcome)
{
	static atomic_uint callbacks;
	struct outcome *record = outcome;

	record->calls++;
	record->status = status;
	record->order = ++callbacks;
	snprintf(record->message, sizeof(record->message), "%s", gembuf_last_error());
	expect_eq(record->calls, 1);
}

struct outcome *request_map(struct gembuf_buffer *buffer, uint32_t mode)
{
	struct outcome *outcome = make_outcome();

	expect_ok(gembuf_buffer_map_async(buffer, mode, 0, GEMBUF_WHOLE_SIZE, record_outcome,
					  outcome));
	return outcome;
}

struct outcome *request_idle(struct gembuf_buffer *buffer)
{
	struct outcome *outcome = make_outcome();

	expect_ok(gembuf_buffer_on_idle(buffer, record_outcome, outcome));
	return outcome;
}

struct outcome *request_work_done(void)
{
	struct outcome *outcome = make_outcome();

	expect_ok(gembuf_queue_on_work_done(test_queue(), record_outcome, outcome));
	return outcome;
}

int await(const struct outcome *outcome)
{
	while (outcome->calls == 0) {
		const int ran = gembuf_device_dispatch(test_device(), PATIENCE);

		if (ran <= 0)
			fail_test("the callback never ran: dispatch gave %d", ran);
	}
	return outcome->status;
}

bool stays_pending(const struct outcome *outcome)
{
	int ran = 0;

	do {
		ran = gembuf_device_dispatch(test_device(), MOMENT);
		expect_at_least(ran, 0);
	} while (ran > 0);
	return outcome->calls == 0;
}
