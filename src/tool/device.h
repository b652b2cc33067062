/* SPDX-License-Identifier: MIT */
/* From settings to a device, and from a device to the words that describe it. */
#ifndef TOOL_DEVICE_H
#define TOOL_DEVICE_H

#include "json.h"
#include "settings.h"

/* Refuses a name, node or budget that the library would, without making a device. */
enum status device_check_settings(const struct device_settings *settings);

/* Returns as gembuf_device_create() does. */
int device_open(const struct device_settings *settings, struct gembuf_device **out);

/* "allocator", "engine" or "waiter". */
const char *part_kind(enum gembuf_part part);
const char *part_in_use(const struct gembuf_device *device, enum gembuf_part part);
/* Whether the settings, or else the environment, leave room for the named part. */
bool part_allowed(const struct device_settings *settings, enum gembuf_part part, const char *name);

/* The versions of the library and kernel, which head every report. */
void system_print(void);
void system_to_json(struct json *json);

#endif
