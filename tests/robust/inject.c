/* SPDX-License-Identifier: MIT */
/* Decides which call fails, and keeps the accounts. */
#include "inject.h"

#include <fcntl.h>
#include <inttypes.h>
#include <pthread.h>
#include <stdatomic.h>
#include <string.h>

#include "harness.h"

#define KIND_COUNT 8
/* Even a lasting fault must end, or what the library retries would go on for ever. */
#define MAX_FAILURES 100

struct pretence pretence;

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static struct fault_plan plan;
static struct fault_report report;
static _Atomic int64_t held[HELD_COUNT];
static _Thread_local uint64_t calls[KIND_COUNT];

void inject_arm(struct fault_plan new_plan)
{
	pthread_mutex_lock(&lock);
	plan = new_plan;
	report = (struct fault_report){ .first = "nothing" };
	pthread_mutex_unlock(&lock);
}

void inject_heal(void)
{
	pthread_mutex_lock(&lock);
	plan.kinds = 0;
	pthread_mutex_unlock(&lock);
}

static void reset(void *unused)
{
	(void)unused;
	inject_heal();
	pretence.driver_name = NULL;
	pretence.gpu_is_hardware = false;
	pretence.gpu_is_stalled = false;
	pretence.max_allocations = 0;
	pretence.max_buffer_size = 0;
	pretence.heap_size = 0;
	pretence.imports_nothing = false;
	pretence.fence_error = 0;
	pretence.ring_entries = 0;
}

void inject_reset_later(void)
{
	test_defer(reset, NULL);
}

struct fault_report inject_report(void)
{
	struct fault_report copy;

	pthread_mutex_lock(&lock);
	copy = report;
	pthread_mutex_unlock(&lock);
	return copy;
}

uint64_t inject_calls(unsigned int kinds)
{
	uint64_t total = 0;

	for (unsigned int i = 0; i < KIND_COUNT; i++)
		total += kinds & (1U << i) ? calls[i] : 0;
	return total;
}

static bool is_due(enum call_kind kind, const char *name)
{
	if (!(plan.kinds & kind) || (plan.name && strcmp(plan.name, name) != 0))
		return false;
	if (plan.spared > 0) {
		plan.spared--;
		return false;
	}
	return report.failures < (plan.lasting ? MAX_FAILURES : 1);
}

int inject_decide(enum call_kind kind, const char *name, int usual_code)
{
	int code = 0;

	calls[__builtin_ctz(kind)]++;
	pthread_mutex_lock(&lock);
	if (is_due(kind, name)) {
		if (report.failures++ == 0)
			report.first = name;
		report.kinds |= kind;
		code = plan.code ? plan.code : usual_code;
	}
	pthread_mutex_unlock(&lock);
	return code;
}

bool inject_errno(enum call_kind kind, const char *name, int usual_code)
{
	const int code = inject_decide(kind, name, usual_code);

	if (code)
		errno = code;
	return code != 0;
}

void inject_hold(enum resource resource, int64_t change)
{
	atomic_fetch_add_explicit(&held[resource], change, memory_order_relaxed);
}

int inject_check_descriptor(const char *name, int fd)
{
	if (fd >= 0 && !(fcntl(fd, F_GETFD) & FD_CLOEXEC))
		fail_test("the library made a descriptor with %s that is not close-on-exec", name);
	return fd;
}

struct holdings count_holdings(void)
{
	struct holdings now;

	for (size_t i = 0; i < HELD_COUNT; i++)
		now.counts[i] = held[i];
	now.counts[HELD_DESCRIPTORS] = (int64_t)count_descriptors();
	return now;
}

void expect_holdings(const struct holdings *wanted)
{
	static const char *const names[HELD_COUNT] = {
		[HELD_HEAP_BLOCKS] = "heap blocks", [HELD_MAPPED_BYTES] = "mapped bytes",
		[HELD_THREADS] = "threads",	    [HELD_VULKAN_OBJECTS] = "Vulkan objects",
		[HELD_DESCRIPTORS] = "descriptors",
	};
	const struct holdings now = count_holdings();

	for (size_t i = 0; i < HELD_COUNT; i++) {
		if (now.counts[i] != wanted->counts[i])
			fail_test("%s went from %" PRId64 " to %" PRId64 " after %s failed",
				  names[i], wanted->counts[i], now.counts[i],
				  inject_report().first);
	}
}
