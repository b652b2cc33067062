/* SPDX-License-Identifier: MIT */
/* What the self-test does to one device. */
#ifndef TOOL_CHECKS_H
#define TOOL_CHECKS_H

#include "outcome.h"
#include "settings.h"

#define CHECK_COUNT 6

const char *check_name(size_t index);
/* The settings are those of the device, which a check that fails destroys. */
void check_run(size_t index, const struct device_settings *settings, struct gembuf_device *device,
	       struct outcome *outcome);

#endif
