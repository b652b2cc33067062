/* SPDX-License-Identifier: MIT */
/* The self-test's round trip through each modifier of the device. */
#ifndef TOOL_MODIFIERS_H
#define TOOL_MODIFIERS_H

#include "outcome.h"

/* Leaves a passing outcome as it is, or gives the worst modifier's. */
void check_modifiers(struct gembuf_device *device, struct outcome *outcome);

#endif
