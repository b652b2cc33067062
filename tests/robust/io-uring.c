/* SPDX-License-Identifier: MIT */
/* io_uring as containers have it, forbidden by seccomp, and a completion queue that overflows. */
#include <linux/filter.h>
#include <linux/seccomp.h>
#include <stdio.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/syscall.h>

#include "inject.h"
#include "steps.h"

#define WAITING_BUFFERS 300

struct sandbox {
	uint32_t call;
	uint32_t verdict;
	const struct gembuf_device_options *options;
	struct gembuf_device *device;
	int result;
	char message[256];
};

/* The filter binds this thread and those that the library starts from it, and ends with them. */
static void *create_device_in_sandbox(void *argument)
{
	struct sandbox *sandbox = argument;
	struct sock_filter rules[] = {
		BPF_STMT(BPF_LD | BPF_W | BPF_ABS, offsetof(struct seccomp_data, nr)),
		BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, sandbox->call, 0, 1),
		BPF_STMT(BPF_RET | BPF_K, sandbox->verdict),
		BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ALLOW),
	};
	const struct sock_fprog filter = { ARRAY_SIZE(rules), rules };

	expect_eq(prctl(PR_SET_NO_NEW_PRIVS, 1L, 0L, 0L, 0L), 0);
	expect_eq(prctl(PR_SET_SECCOMP, (long)SECCOMP_MODE_FILTER, &filter), 0);
	sandbox->result = gembuf_device_create(sandbox->options, &sandbox->device);
	snprintf(sandbox->message, sizeof(sandbox->message), "%s", gembuf_last_error());
	return NULL;
}

static struct sandbox create_device(uint32_t call, uint32_t verdict, const char *waiter)
{
	struct gembuf_device_options *options = test_options();
	struct sandbox sandbox = { .call = call, .verdict = verdict, .options = options };

	test_setenv("GEMBUF_WAITER", waiter);
	expect_ok(gembuf_device_options_set_part(options, GEMBUF_PART_ENGINE, "cpu"));
	join_thread(start_thread(create_device_in_sandbox, &sandbox));
	return sandbox;
}

static void await_a_fence_with_epoll(struct gembuf_device *device)
{
	struct outcome *idle = make_outcome();
	struct gembuf_buffer *buffer = NULL;

	expect_ok(gembuf_buffer_create(device, 8, USAGE_COPY, 0, &buffer));
	keep_buffer(buffer);
	gembuf_device_unref(device);
	expect_words(gembuf_device_get_waiter_name(device), "epoll");

	struct fence *fence = block(buffer, GEMBUF_ACCESS_WRITE);

	expect_ok(gembuf_buffer_on_idle(buffer, record_outcome, idle));
	expect_eq(gembuf_device_dispatch(device, MOMENT), 0);
	fence_signal(fence);
	expect_eq(gembuf_device_dispatch(device, PATIENCE), 1);
	expect_ok(idle->status);
}

static const struct {
	uint32_t call;
	int code;
} refusals[] = {
	{ SYS_io_uring_setup, EPERM },
	{ SYS_io_uring_setup, ENOSYS },
	{ SYS_io_uring_enter, EPERM },
};

TEST_IF(epoll_takes_over_where_io_uring_is_refused, waiter_is_io_uring)
{
	for (size_t i = 0; i < ARRAY_SIZE(refusals); i++) {
		const uint32_t verdict = SECCOMP_RET_ERRNO | (uint32_t)refusals[i].code;
		const struct sandbox sandbox = create_device(refusals[i].call, verdict, NULL);

		test_context("refusal %zu", i);
		expect_ok(sandbox.result);
		await_a_fence_with_epoll(sandbox.device);
		expect_words(gembuf_device_get_passed_over(sandbox.device, GEMBUF_PART_WAITER,
							   "io_uring"),
			     strerror(refusals[i].code));
	}
}

TEST_IF(io_uring_by_name_is_an_error_where_it_is_refused, waiter_is_io_uring)
{
	for (size_t i = 0; i < ARRAY_SIZE(refusals); i++) {
		const uint32_t verdict = SECCOMP_RET_ERRNO | (uint32_t)refusals[i].code;
		const struct sandbox sandbox = create_device(refusals[i].call, verdict, "io_uring");

		test_context("refusal %zu", i);
		expect_result(sandbox.result, -EOPNOTSUPP);
		expect_words(sandbox.message, "io_uring", strerror(refusals[i].code));
	}
}

TEST(epoll_by_name_survives_a_filter_that_kills_for_io_uring)
{
	const struct sandbox sandbox = create_device(SYS_io_uring_setup, SECCOMP_RET_KILL_PROCESS,
						     "epoll");

	expect_ok(sandbox.result);
	await_a_fence_with_epoll(sandbox.device);
}

TEST_IF(a_full_completion_queue_loses_nothing, waiter_is_io_uring)
{
	const uint64_t overflows = inject_ring_overflows();
	struct outcome *idle[WAITING_BUFFERS];

	inject_reset_later();
	pretence.ring_entries = 4;
	use_own_device(NULL);

	struct fence *fence = make_eventfd_fence();

	for (size_t i = 0; i < WAITING_BUFFERS; i++) {
		struct gembuf_buffer *buffer = make_buffer(8, USAGE_COPY, 0);

		expect_ok(gembuf_buffer_wait_fence(buffer, GEMBUF_ACCESS_WRITE, fence->fd));
		idle[i] = request_idle(buffer);
	}
	/* The waiter takes fences in order, so with this one it has taken them all. */
	struct gembuf_buffer *last = make_buffer(8, USAGE_COPY, 0);

	fence_signal(block(last, GEMBUF_ACCESS_WRITE));
	expect_ok(await(request_idle(last)));

	fence_signal(fence);
	for (size_t i = 0; i < WAITING_BUFFERS; i++)
		expect_ok(await(idle[i]));
	expect_at_least(inject_ring_overflows(), overflows + 1);
}
