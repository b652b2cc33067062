/* SPDX-License-Identifier: MIT */
/* Judges the calls and callbacks of one run of a workload, in which anything may fail. */
#ifndef TEST_ATTEMPT_H
#define TEST_ATTEMPT_H

#include "steps.h"

/*
 * Whether the call succeeded. An error must have an injected cause and a message
 * of its own, and ends the injection. -ENODEV ends the run.
 */
#define attempt(call) attempt_judge(#call, (attempt_forget_error(), (call)))

/* The device stays usable, so a call that has failed works when it is made again. */
#define insist(call)           \
	while (!attempt(call)) \
	continue

void attempt_forget_error(void);
bool attempt_judge(const char *call, int result);

/* Runs the steps. False if the device was lost on the way. */
bool attempt_run(void (*steps)(void));

/* For a request. It lives until the next run, and is due once attempt_accepted() has it. */
struct outcome *attempt_outcome(void);
struct outcome *attempt_accepted(struct outcome *outcome);
/* Dispatches until the callback has run, and judges its status. */
bool attempt_await(struct gembuf_device *device, const struct outcome *outcome);
/* After teardown: each accepted request has reported once, and no refused one. */
void attempt_expect_callbacks(void);

#endif
