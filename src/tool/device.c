/* SPDX-License-Identifier: MIT */
#include "device.h"

#include <errno.h>
#include <stdlib.h>
#include <sys/utsname.h>

static const struct {
	const char *kind;
	const char *variable;
	const char *(*in_use)(const struct gembuf_device *device);
} parts[PART_COUNT] = {
	[GEMBUF_PART_ALLOCATOR] = { "allocator", "GEMBUF_ALLOCATOR",
				    gembuf_device_get_allocator_name },
	[GEMBUF_PART_ENGINE] = { "engine", "GEMBUF_ENGINE", gembuf_device_get_engine_name },
	[GEMBUF_PART_WAITER] = { "waiter", "GEMBUF_WAITER", gembuf_device_get_waiter_name },
};

static void print_log(enum gembuf_log_level level, const char *message, void *user_data)
{
	(void)user_data;
	if (level == GEMBUF_LOG_INFO)
		note("%s", message);
	else
		note("%s: %s", level == GEMBUF_LOG_ERROR ? "error" : "warning", message);
}

static int apply(const struct device_settings *settings, struct gembuf_device_options *options)
{
	int result = 0;

	for (enum gembuf_part part = 0; part < PART_COUNT && result == 0; part++)
		result = gembuf_device_options_set_part(options, part, settings->parts[part]);
	if (result == 0 && settings->node)
		result = gembuf_device_options_set_node(options, settings->node);
	if (result == 0 && settings->heap)
		result = gembuf_device_options_set_heap(options, settings->heap);
	if (result == 0 && settings->no_direct)
		result = gembuf_device_options_set_direct(options, 0);
	if (result == 0 && settings->discrete)
		result = gembuf_device_options_set_discrete(options, 1);
	if (result == 0 && settings->has_staging_budget)
		result = gembuf_device_options_set_staging_budget(options,
								  settings->staging_budget);
	if (result == 0 && settings->verbose)
		result = gembuf_device_options_set_log(options, print_log, NULL);
	return result;
}

enum status device_check_settings(const struct device_settings *settings)
{
	struct gembuf_device_options *options;

	if (gembuf_device_options_create(&options) < 0)
		return fail_library();

	const int result = apply(settings, options);
	gembuf_device_options_free(options);
	if (result == -EINVAL)
		return fail_usage("%s", gembuf_last_error());
	return result < 0 ? fail_library() : STATUS_OK;
}

int device_open(const struct device_settings *settings, struct gembuf_device **out)
{
	struct gembuf_device_options *options;
	int result = gembuf_device_options_create(&options);

	if (result < 0)
		return result;
	result = apply(settings, options);
	if (result == 0)
		result = gembuf_device_create(options, out);
	gembuf_device_options_free(options);
	return result;
}

const char *part_kind(enum gembuf_part part)
{
	return parts[part].kind;
}

const char *part_in_use(const struct gembuf_device *device, enum gembuf_part part)
{
	return parts[part].in_use(device);
}

static bool is_open(const char *choice)
{
	return !choice || name_matches("", choice);
}

bool part_allowed(const struct device_settings *settings, enum gembuf_part part, const char *name)
{
	const char *choice = settings->parts[part];

	if (is_open(choice))
		choice = getenv(parts[part].variable);
	return is_open(choice) || name_matches(name, choice);
}

static struct utsname system_names(void)
{
	struct utsname names = { 0 };

	uname(&names);
	return names;
}

void system_print(void)
{
	const struct utsname names = system_names();

	printf("libgembuf %s on Linux %s %s\n", gembuf_get_version(), names.release, names.machine);
}

void system_to_json(struct json *json)
{
	const struct utsname names = system_names();

	json_string(json, "version", gembuf_get_version());
	json_string(json, "kernel", names.release);
	json_string(json, "machine", names.machine);
}
