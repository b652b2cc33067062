/* SPDX-License-Identifier: MIT */
/* Real limits of the process, and what is left after many devices. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>
#include <unistd.h>

#include "inject.h"
#include "steps.h"
#include "workload.h"

#define SIZE (4 * KIB)
#define MAX_BUFFERS 256

struct saved_limit {
	int resource;
	struct rlimit limit;
};

static void restore_limit(void *object)
{
	const struct saved_limit *saved = object;

	expect_eq(setrlimit(saved->resource, &saved->limit), 0);
}

static struct saved_limit *lower_limit(int resource, rlim_t value)
{
	struct saved_limit *saved = test_alloc(sizeof(*saved));

	saved->resource = resource;
	expect_eq(getrlimit(resource, &saved->limit), 0);
	test_defer(restore_limit, saved);
	expect_eq(setrlimit(resource, &(struct rlimit){ value, saved->limit.rlim_max }), 0);
	return saved;
}

/* Creates buffers until that fails. All must hold their bytes, and destroying some must help. */
static void exhaust_and_recover(size_t size, uint32_t flags, int error)
{
	struct gembuf_buffer *buffers[MAX_BUFFERS];
	const uint8_t *data = make_pattern(SIZE + MAX_BUFFERS, 1);
	size_t count = 0;
	int result = 0;

	while ((result = gembuf_buffer_create(test_device(), size, USAGE_READBACK, flags,
					      &buffers[count])) == 0) {
		write_bytes(keep_buffer(buffers[count]), size - SIZE, data + count, SIZE);
		expect_at_most(++count, MAX_BUFFERS - 1);
	}
	expect_refusal(result, error, strerror(-error));
	expect_at_least(count, 4);

	for (size_t i = 0; i < count; i++)
		expect_contents(buffers[i], size - SIZE, data + i, SIZE);
	for (size_t i = 0; i < count / 2; i++)
		gembuf_buffer_destroy(buffers[i]);
	expect_contents(make_buffer(size, USAGE_READBACK, flags), size - SIZE, NULL, SIZE);
}

TEST(the_whole_api_works_with_64_descriptors)
{
	workload_prepare();
	lower_limit(RLIMIT_NOFILE, 64);
	expect(workload_run());
}

TEST(running_out_of_descriptors_costs_only_the_call)
{
	use_own_device(NULL);
	lower_limit(RLIMIT_NOFILE, 64);
	exhaust_and_recover(SIZE, GEMBUF_BUFFER_SHARED, -EMFILE);
}

TEST(fences_that_take_every_descriptor_still_signal)
{
	struct gembuf_buffer *buffer = make_buffer(8, USAGE_READBACK, 0);
	struct fence *fences[] = { make_eventfd_fence(), make_eventfd_fence() };
	int result = 0;

	/* In turn, since a repeated wait needs no descriptor. */
	lower_limit(RLIMIT_NOFILE, 64);
	for (size_t i = 0; i < 64 && result == 0; i++)
		result = gembuf_buffer_wait_fence(buffer, GEMBUF_ACCESS_WRITE, fences[i % 2]->fd);
	expect_result(result, -EMFILE);

	write_bytes(buffer, 0, "data", 4);
	fence_signal(fences[0]);
	fence_signal(fences[1]);
	expect_ok(await(request_map(buffer, GEMBUF_MAP_READ)));
	expect_bytes(get_const_range(buffer, 0, 4), "data", 4);
}

TEST_IF(implicit_fences_are_awaited_with_no_descriptor_left, have_vgem)
{
	const int dmabuf = make_dmabuf(SIZE);
	struct gembuf_buffer *buffer = import_all(dmabuf, USAGE_ALL, 0);
	struct fence *fence = make_implicit_fence(dmabuf, GEMBUF_ACCESS_WRITE);

	lower_limit(RLIMIT_NOFILE, 3);

	const struct outcome *map = request_map(buffer, GEMBUF_MAP_READ);
	const struct outcome *idle = request_idle(buffer);

	expect(stays_pending(map));
	fence_signal(fence);
	expect_ok(await(map));
	expect_ok(await(idle));
}

static size_t address_space_in_use(void)
{
	FILE *file = fopen("/proc/self/statm", "re");
	char line[128];

	expect(file);
	expect(fgets(line, sizeof(line), file));
	fclose(file);
	return strtoul(line, NULL, 10) * (size_t)sysconf(_SC_PAGESIZE);
}

/* A sanitizer aborts when it cannot map memory of its own. */
static bool is_unsanitized(void)
{
	return !is_sanitized();
}

TEST_IF(running_out_of_address_space_costs_only_the_call, is_unsanitized)
{
	use_own_device(NULL);
	expect_contents(make_buffer_with("data", 4, USAGE_COPY, 0), 0, "data", 4);
	lower_limit(RLIMIT_AS, address_space_in_use() + 200 * MIB);
	exhaust_and_recover(16 * MIB, 0, -ENOMEM);
}

static bool allocator_is_memfd(void)
{
	return !allocator_makes_dmabufs();
}

TEST_IF(a_file_size_limit_gives_an_error_and_no_signal, allocator_is_memfd)
{
	struct gembuf_buffer *buffer = NULL;
	/* It must go again before anything is written to the log. */
	struct saved_limit *saved = lower_limit(RLIMIT_FSIZE, MIB);
	const int result = gembuf_buffer_create(test_device(), 2 * MIB, USAGE_COPY,
						GEMBUF_BUFFER_SHARED, &buffer);

	restore_limit(saved);
	expect_refusal(result, -ENOMEM, "file size limit");
}

static size_t count_mappings(void)
{
	FILE *file = fopen("/proc/self/maps", "re");
	size_t count = 0;

	expect(file);
	for (int c = getc(file); c != EOF; c = getc(file))
		count += c == '\n';
	fclose(file);
	return count;
}

TEST(a_thousand_devices_leave_nothing)
{
	const size_t cycles = test_scaled(1000);
	const size_t threads = count_threads();

	workload_prepare();
	/* libc and the drivers fill their caches. */
	for (size_t i = 0; i < 5; i++)
		expect(workload_run_briefly());

	const size_t heap = heap_bytes();
	const size_t mappings = count_mappings();

	/* Each run checks the library's own holdings. The rest shows what it has left to others. */
	for (size_t i = 0; i < cycles; i++)
		expect(workload_run_briefly());

	expect_soon(count_threads() <= threads);
	if (is_sanitized())
		return;
	/* With no library at all, starting lavapipe again and again adds 110 KiB and then stops. */
	expect_at_most(heap_bytes(), heap + (engine_is_vulkan() ? 256 : 16) * KIB);
	/* libc keeps some stacks and arenas. A leak would add one with every device. */
	expect_at_most(count_mappings(), mappings + cycles / 4);
}
