/* SPDX-License-Identifier: MIT */
/* Fails each of the library's calls in turn: the first, then the second, until none is left. */
#include <inttypes.h>
#include <stdio.h>
#include <string.h>

#include "inject.h"
#include "model/model.h"
#include "steps.h"
#include "workload.h"

struct sweep {
	bool (*workload)(void);
	struct fault_plan plan;
	unsigned int failed_kinds;
	uint64_t runs;
	uint64_t losses;
};

/* Only work that was accepted and cannot go on may cost the device. */
static bool may_lose_the_device(struct fault_report report)
{
	/* A submission. Those of the CPU engine cannot fail. */
	if (engine_is_vulkan() && (report.kinds & (CALL_VULKAN | CALL_HEAP)))
		return true;
	/* A timeline that cannot be signalled or read, time after time. */
	if (report.kinds & CALL_IOCTL)
		return report.failures >= 3;
	/* The wait for an implicit fence, for which the waiter has no room. */
	if (!have_vgem())
		return false;
	return strcmp(report.first, "realloc") == 0 ||
	       ((report.kinds & CALL_SYSTEM) && !waiter_is_io_uring());
}

/* Returns how many calls failed. */
static uint64_t run_once(struct sweep *sweep)
{
	test_context("%s call %" PRIu64, sweep->plan.lasting ? "from" : "at", sweep->plan.spared);
	inject_arm(sweep->plan);

	const bool survived = sweep->workload();
	const struct fault_report report = inject_report();

	if (!survived && !may_lose_the_device(report))
		fail_test("the device was lost because %s failed", report.first);

	sweep->failed_kinds |= report.kinds;
	sweep->runs++;
	sweep->losses += !survived;
	return report.failures;
}

/* Returns the kinds of call that it has failed. */
static unsigned int fail_in_turn(bool (*workload)(void), unsigned int kinds)
{
	struct sweep sweep = { .workload = workload, .plan = { .kinds = kinds } };
	uint64_t failures = 0;

	workload_prepare();
	do {
		sweep.plan.lasting = kinds != CALL_BLOCKING;
		failures = run_once(&sweep);
		/* If only one call has failed, a passing fault would go the same way. */
		sweep.plan.lasting = false;
		if (failures > 1)
			run_once(&sweep);
		sweep.plan.spared++;
	} while (failures > 0);

	printf("   %" PRIu64 " calls failed in turn, in %" PRIu64 " runs; %" PRIu64
	       " lost the device\n",
	       sweep.plan.spared - 1, sweep.runs, sweep.losses);
	return sweep.failed_kinds;
}

/* Each kind by itself, so that a fallback that needs another kind gets its turn. */
static void fail_each(enum call_kind kind)
{
	expect_eq(fail_in_turn(workload_run, kind), kind);
}

/* For calls that the Vulkan engine does not make: the other starts ten times as fast. */
static void fail_each_without_vulkan(enum call_kind kind)
{
	test_setenv("GEMBUF_ENGINE", "cpu");
	fail_each(kind);
}

TEST(each_allocation)
{
	fail_each(CALL_HEAP);
}

/* There a mapping at creation needs memory of its own, and a copy at unmap. */
TEST(each_allocation_on_a_discrete_gpu)
{
	test_setenv("GEMBUF_DISCRETE", "1");
	fail_each_without_vulkan(CALL_HEAP);
}

TEST(each_mmap)
{
	fail_each(CALL_MMAP);
}

TEST_IF(each_ioctl, allocator_makes_dmabufs)
{
	fail_each(CALL_IOCTL);
}

TEST(each_descriptor)
{
	fail_each(CALL_DESCRIPTOR);
}

TEST(each_thread)
{
	fail_each_without_vulkan(CALL_THREAD);
}

TEST(each_other_system_call)
{
	fail_each_without_vulkan(CALL_SYSTEM);
}

TEST(each_blocking_call_is_interrupted)
{
	fail_each_without_vulkan(CALL_BLOCKING);
}

TEST_IF(each_vulkan_call, engine_is_vulkan)
{
	/* Where the driver can export sync_files, this takes the path of a real GPU. */
	pretence.gpu_is_hardware = true;
	fail_each(CALL_VULKAN);
}

TEST(each_call_of_the_automatic_choice)
{
	test_setenv("GEMBUF_ALLOCATOR", NULL);
	test_setenv("GEMBUF_WAITER", NULL);
	if (engine_is_vulkan())
		test_setenv("GEMBUF_ENGINE", NULL);
	expect(fail_in_turn(workload_run_briefly, CALL_EXHAUSTIBLE) & CALL_HEAP);
}

/* ---- Faults at random, in states that the workload never reaches ---- */

struct random_faults {
	struct gembuf_device *device;
	uint32_t random;
};

/* A request that is refused either way, and so changes nothing. */
static bool is_lost(struct gembuf_device *device)
{
	struct gembuf_buffer *buffer = NULL;

	return gembuf_buffer_create(device, 0, 0, 0, &buffer) == -ENODEV;
}

static void arm_at_random(struct random_faults *faults)
{
	/* A library thread may just have lost the device, and the report must keep the cause. */
	inject_heal();
	if (is_lost(faults->device))
		return;

	faults->random = faults->random * 1664525U + 1013904223U;
	inject_arm((struct fault_plan){
		.kinds = CALL_EXHAUSTIBLE & ~(unsigned int)CALL_IOCTL,
		.spared = (faults->random >> 16) % 16,
		.lasting = true,
	});
}

static bool excuse_and_arm_again(int error, void *faults)
{
	const bool has_cause = inject_report().failures > 0;

	if (error == -ENODEV)
		return may_lose_the_device(inject_report());
	arm_at_random(faults);
	return has_cause && (error == -ENOMEM || error == -EMFILE);
}

TEST(random_calls_under_the_model)
{
	const struct holdings before = count_holdings();
	uint64_t excused = 0;

	inject_reset_later();
	for (uint32_t seed = 1; seed <= test_scaled(40); seed++) {
		struct random_faults faults = { .random = seed };
		const struct model_options options = { .excuse = excuse_and_arm_again,
						       .user_data = &faults };

		test_context("seed %" PRIu32, seed);
		expect_ok(gembuf_device_create(NULL, &faults.device));
		arm_at_random(&faults);
		excused += model_run_seed(faults.device, &options, seed, 8 * KIB).excused;
		inject_heal();
		gembuf_device_unref(faults.device);
		expect_holdings(&before);
	}
	expect_at_least(excused, 1);
}
