/* SPDX-License-Identifier: MIT */
/* gembuf info: what the library chose, and why. */
#include <inttypes.h>

#include "commands.h"
#include "device.h"
#include "size.h"

static const struct {
	enum gembuf_info info;
	const char *key;
	const char *label;
} facts[] = {
	{ GEMBUF_INFO_NODE, "node", "node" },
	{ GEMBUF_INFO_DRIVER, "driver", "driver" },
	{ GEMBUF_INFO_GPU, "gpu", "GPU" },
	{ GEMBUF_INFO_SYNCOBJ_NODE, "syncobj_node", "syncobj node" },
};

static const struct {
	enum gembuf_limit limit;
	bool in_bytes;
	const char *key;
	const char *label;
} limits[] = {
	{ GEMBUF_LIMIT_BUFFER_SIZE, true, "buffer_size", "buffer size" },
	{ GEMBUF_LIMIT_STAGING, true, "staging", "staging" },
	{ GEMBUF_LIMIT_PARKING, true, "parking", "parking" },
	{ GEMBUF_LIMIT_REQUESTS, false, "requests", "pending requests" },
	{ GEMBUF_LIMIT_RANGES, false, "ranges", "mapped ranges" },
};

/* With json NULL, a line of text. */
static void report_reason(struct json *json, const char *kind, const char *name, const char *reason)
{
	if (!json) {
		printf("  %s %s: %s\n", kind, name, reason);
		return;
	}
	json_begin_object(json, NULL);
	json_string(json, "part", kind);
	json_string(json, "name", name);
	json_string(json, "reason", reason);
	json_end_object(json);
}

static void report_passed_over(struct json *json, const struct gembuf_device *device)
{
	for (enum gembuf_part part = 0; part < PART_COUNT; part++) {
		for (size_t i = 0; gembuf_get_part_name(part, i); i++) {
			const char *name = gembuf_get_part_name(part, i);
			const char *reason = gembuf_device_get_passed_over(device, part, name);

			if (reason)
				report_reason(json, part_kind(part), name, reason);
		}
	}
}

static void print_text(const struct gembuf_device *device)
{
	system_print();
	for (enum gembuf_part part = 0; part < PART_COUNT; part++)
		printf("  %-17s %s\n", part_kind(part), part_in_use(device, part));
	for (size_t i = 0; i < ARRAY_SIZE(facts); i++) {
		const char *value = gembuf_device_get_info(device, facts[i].info);

		printf("  %-17s %s\n", facts[i].label, value ? value : "none");
	}

	puts("\nLimits");
	for (size_t i = 0; i < ARRAY_SIZE(limits); i++) {
		const uint64_t value = gembuf_device_get_limit(device, limits[i].limit);

		if (limits[i].in_bytes)
			printf("  %-17s %s\n", limits[i].label, size_format(value).text);
		else
			printf("  %-17s %" PRIu64 "\n", limits[i].label, value);
	}

	puts("\nPassed over");
	report_passed_over(NULL, device);
	if (gembuf_device_get_rejection(device, 0))
		puts("\nRejected GPUs");
	for (size_t i = 0; gembuf_device_get_rejection(device, i); i++)
		printf("  %s\n", gembuf_device_get_rejection(device, i));
}

static void print_json(const struct gembuf_device *device)
{
	struct json json = { .stream = stdout };

	json_begin_object(&json, NULL);
	system_to_json(&json);
	for (enum gembuf_part part = 0; part < PART_COUNT; part++)
		json_string(&json, part_kind(part), part_in_use(device, part));
	for (size_t i = 0; i < ARRAY_SIZE(facts); i++)
		json_string(&json, facts[i].key, gembuf_device_get_info(device, facts[i].info));

	json_begin_object(&json, "limits");
	for (size_t i = 0; i < ARRAY_SIZE(limits); i++)
		json_integer(&json, limits[i].key,
			     gembuf_device_get_limit(device, limits[i].limit));
	json_end_object(&json);

	json_begin_array(&json, "passed_over");
	report_passed_over(&json, device);
	json_end_array(&json);

	json_begin_array(&json, "rejected_gpus");
	for (size_t i = 0; gembuf_device_get_rejection(device, i); i++)
		json_string(&json, NULL, gembuf_device_get_rejection(device, i));
	json_end_array(&json);
	json_end_object(&json);
}

enum status command_info(const struct settings *settings)
{
	struct gembuf_device *device;

	if (device_open(&settings->device, &device) < 0)
		return fail_library();
	if (settings->json)
		print_json(device);
	else
		print_text(device);
	gembuf_device_unref(device);
	return STATUS_OK;
}
