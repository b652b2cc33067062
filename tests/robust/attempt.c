/* SPDX-License-Identifier: MIT */
#include "attempt.h"

#include <setjmp.h>
#include <stdio.h>
#include <string.h>

#include "inject.h"

#define MAX_REQUESTS 64

static struct {
	jmp_buf lost;
	uint64_t errors;
	char stale_message[256];
	struct outcome outcomes[MAX_REQUESTS];
	bool accepted[MAX_REQUESTS];
	size_t outcome_count;
} run;

void attempt_forget_error(void)
{
	expect_result(gembuf_device_options_set_direct(NULL, 0), -EINVAL);
	snprintf(run.stale_message, sizeof(run.stale_message), "%s", gembuf_last_error());
}

static bool can_be_caused(const char *call, int error, unsigned int failed_kinds)
{
	/* Without its node, a part that was asked for by name "cannot work". */
	if (error == -EOPNOTSUPP)
		return strstr(call, "device_create") != NULL;
	/* A failed DMA_BUF_IOCTL_SYNC is reported like a failed fence. */
	if (error == -EIO)
		return failed_kinds & CALL_IOCTL;
	return error == -ENOMEM || error == -EMFILE || error == -ENODEV;
}

static bool judge(const char *call, int result, const char *message)
{
	const struct fault_report faults = inject_report();

	if (result >= 0)
		return true;

	run.errors += result != -ENODEV;
	if (!(faults.kinds & CALL_EXHAUSTIBLE) || run.errors > faults.failures ||
	    !can_be_caused(call, result, faults.kinds))
		fail_test("after %s failed, %s gave %d (%s): %s", faults.first, call, result,
			  strerror(-result), message);
	if (message[0] == '\0' || strcmp(message, run.stale_message) == 0)
		fail_test("after %s failed, %s gave %d and no message", faults.first, call, result);

	inject_heal();
	if (result == -ENODEV)
		longjmp(run.lost, 1);
	return false;
}

bool attempt_judge(const char *call, int result)
{
	return judge(call, result, gembuf_last_error());
}

bool attempt_run(void (*steps)(void))
{
	memset(&run, 0, sizeof(run));
	if (setjmp(run.lost) != 0)
		return false;
	steps();
	return true;
}

struct outcome *attempt_outcome(void)
{
	expect(run.outcome_count < MAX_REQUESTS);
	return &run.outcomes[run.outcome_count++];
}

struct outcome *attempt_accepted(struct outcome *outcome)
{
	run.accepted[outcome - run.outcomes] = true;
	return outcome;
}

bool attempt_await(struct gembuf_device *device, const struct outcome *outcome)
{
	while (outcome->calls == 0) {
		int ran = 0;

		insist(ran = gembuf_device_dispatch(device, PATIENCE));
		if (ran == 0)
			fail_test("after %s failed, a callback never ran", inject_report().first);
	}
	if (outcome->status == -ENOMEM || outcome->status == -EMFILE)
		fail_test("a callback has the status %d: %s", outcome->status, outcome->message);
	return judge("a callback", outcome->status, outcome->message);
}

void attempt_expect_callbacks(void)
{
	for (size_t i = 0; i < run.outcome_count; i++)
		expect_eq(run.outcomes[i].calls, run.accepted[i]);
}
