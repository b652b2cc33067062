/* SPDX-License-Identifier: MIT */
/* How a check of the self-test has ended. */
#ifndef TOOL_OUTCOME_H
#define TOOL_OUTCOME_H

#include "common.h"

/* From best to worst. */
enum verdict {
	VERDICT_PASS,
	VERDICT_UNAVAILABLE,
	VERDICT_FAIL,
};

struct outcome {
	enum verdict verdict;
	char reason[REASON_SIZE]; /* empty for a pass */
};

#endif
