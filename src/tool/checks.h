/* SPDX-License-Identifier: MIT */
/* What the self-test does to one device. */
#ifndef TOOL_CHECKS_H
#define TOOL_CHECKS_H

#include "settings.h"

#define CHECK_COUNT 6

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

const char *check_name(size_t index);
/* The settings are those of the device, which a check that fails destroys. */
void check_run(size_t index, const struct device_settings *settings, struct gembuf_device *device,
	       struct outcome *outcome);

#endif
