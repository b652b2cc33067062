/* SPDX-License-Identifier: MIT */
/* gembuf selftest: runs the checks on every pairing of parts and reports. */
#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "checks.h"
#include "commands.h"
#include "device.h"
#include "isolate.h"

struct pairing {
	struct device_settings settings;
	char gpu[128];
	char driver[64];
	struct outcome outcomes[CHECK_COUNT];
	/* The check under way, to blame if the process dies. */
	size_t current;
};

struct report {
	struct pairing *pairings;
	size_t count;
	size_t totals[VERDICT_FAIL + 1];
};

static const char *const verdict_names[] = {
	[VERDICT_PASS] = "pass",
	[VERDICT_UNAVAILABLE] = "unavailable",
	[VERDICT_FAIL] = "fail",
};

static void remember(char *text, size_t size, const struct gembuf_device *device,
		     enum gembuf_info info)
{
	const char *value = gembuf_device_get_info(device, info);

	snprintf(text, size, "%s", value ? value : "");
}

/* Gives the checks from the current one on the same outcome. */
static void give_up(struct pairing *pairing, enum verdict verdict, const char *reason)
{
	for (size_t i = pairing->current; i < CHECK_COUNT; i++) {
		pairing->outcomes[i].verdict = verdict;
		snprintf(pairing->outcomes[i].reason, REASON_SIZE, "%s", reason);
	}
}

/* Keeps each check's worst outcome. Returns false if there is no such device. */
static bool run_checks(struct pairing *pairing, const struct device_settings *settings)
{
	struct gembuf_device *device = NULL;

	for (pairing->current = 0; pairing->current < CHECK_COUNT; pairing->current++) {
		const int result = device ? 0 : device_open(settings, &device);
		struct outcome outcome;

		if (result < 0) {
			give_up(pairing, result == -EOPNOTSUPP ? VERDICT_UNAVAILABLE : VERDICT_FAIL,
				gembuf_last_error());
			return false;
		}
		remember(pairing->gpu, sizeof(pairing->gpu), device, GEMBUF_INFO_GPU);
		remember(pairing->driver, sizeof(pairing->driver), device, GEMBUF_INFO_DRIVER);

		check_run(pairing->current, settings, device, &outcome);
		if (outcome.verdict > pairing->outcomes[pairing->current].verdict)
			pairing->outcomes[pairing->current] = outcome;
		if (outcome.verdict == VERDICT_FAIL) {
			gembuf_device_unref(device);
			device = NULL;
		}
	}
	/* A crash in the teardown counts against the last check. */
	pairing->current = CHECK_COUNT - 1;
	gembuf_device_unref(device);
	return true;
}

/* Direct writes would keep much of the work from the engine, so both ways are tried. */
static void test_pairing(void *state)
{
	struct pairing *pairing = state;
	struct device_settings forced = pairing->settings;

	forced.no_direct = true;
	if (run_checks(pairing, &forced) && !pairing->settings.no_direct)
		run_checks(pairing, &pairing->settings);
}

static size_t count_parts(enum gembuf_part part)
{
	size_t count = 0;

	while (gembuf_get_part_name(part, count))
		count++;
	return count;
}

/* Reads number as one digit for each kind of part. False if the user ruled that pairing out. */
static bool choose_parts(struct device_settings *settings, size_t number)
{
	for (enum gembuf_part part = PART_COUNT; part-- > 0;) {
		const size_t count = count_parts(part);
		const char *name = count ? gembuf_get_part_name(part, number % count) : NULL;

		if (!name || !part_allowed(settings, part, name))
			return false;
		settings->parts[part] = name;
		number /= count;
	}
	return true;
}

static void test_pairings(struct report *report, const struct device_settings *settings,
			  size_t possible)
{
	for (size_t number = 0; number < possible; number++) {
		struct pairing *pairing = &report->pairings[report->count];
		char reason[REASON_SIZE];

		pairing->settings = *settings;
		if (!choose_parts(&pairing->settings, number))
			continue;
		if (!run_isolated(test_pairing, pairing, sizeof(*pairing), reason))
			give_up(pairing, VERDICT_FAIL, reason);
		for (size_t i = 0; i < CHECK_COUNT; i++)
			report->totals[pairing->outcomes[i].verdict]++;
		report->count++;
	}
}

/* Many cells share a reason, so the table refers to numbered notes. */
struct notes {
	const char **texts;
	size_t count;
};

static size_t note_number(struct notes *notes, const char *text)
{
	for (size_t i = 0; i < notes->count; i++) {
		if (strcmp(notes->texts[i], text) == 0)
			return i + 1;
	}
	notes->texts[notes->count++] = text;
	return notes->count;
}

static bool is_unavailable(const struct pairing *pairing)
{
	return pairing->outcomes[0].verdict == VERDICT_UNAVAILABLE;
}

static void print_row(const struct pairing *pairing, struct notes *notes)
{
	const size_t cells = is_unavailable(pairing) ? 1 : CHECK_COUNT;

	for (enum gembuf_part part = 0; part < PART_COUNT; part++)
		printf("%-10s", pairing->settings.parts[part]);
	for (size_t i = 0; i < cells; i++) {
		const struct outcome *outcome = &pairing->outcomes[i];
		int width = printf("%s", verdict_names[outcome->verdict]);

		if (outcome->verdict != VERDICT_PASS)
			width += printf(" [%zu]", note_number(notes, outcome->reason));
		if (i + 1 < cells)
			printf("%*s", width < 10 ? 10 - width : 1, "");
	}
	putchar('\n');
}

/* Each GPU and kernel driver that took part, once. */
static void print_hardware(const struct report *report, struct notes *seen)
{
	for (size_t i = 0; i < report->count; i++) {
		const struct pairing *pairing = &report->pairings[i];
		size_t known = seen->count;

		if (pairing->gpu[0] && note_number(seen, pairing->gpu) > known)
			printf("GPU: %s\n", pairing->gpu);
		known = seen->count;
		if (pairing->driver[0] && note_number(seen, pairing->driver) > known)
			printf("driver: %s\n", pairing->driver);
	}
}

static enum status print_text(const struct report *report)
{
	struct notes notes = { .texts = calloc(report->count * CHECK_COUNT, sizeof(char *)) };

	if (!notes.texts)
		return fail_errno("allocate", "the report");
	system_print();
	print_hardware(report, &notes);
	notes.count = 0;

	putchar('\n');
	for (enum gembuf_part part = 0; part < PART_COUNT; part++)
		printf("%-10s", part_kind(part));
	for (size_t i = 0; i < CHECK_COUNT; i++)
		printf("%-*s", i + 1 < CHECK_COUNT ? 10 : 0, check_name(i));
	putchar('\n');
	for (size_t i = 0; i < report->count; i++)
		print_row(&report->pairings[i], &notes);

	putchar('\n');
	for (size_t i = 0; i < notes.count; i++)
		printf("[%zu] %s\n", i + 1, notes.texts[i]);
	printf("%zu passed, %zu failed, %zu unavailable\n", report->totals[VERDICT_PASS],
	       report->totals[VERDICT_FAIL], report->totals[VERDICT_UNAVAILABLE]);
	free(notes.texts);
	return STATUS_OK;
}

static const char *or_null(const char *text)
{
	return text[0] ? text : NULL;
}

static void pairing_to_json(struct json *json, const struct pairing *pairing)
{
	json_begin_object(json, NULL);
	for (enum gembuf_part part = 0; part < PART_COUNT; part++)
		json_string(json, part_kind(part), pairing->settings.parts[part]);
	json_string(json, "gpu", or_null(pairing->gpu));
	json_string(json, "driver", or_null(pairing->driver));
	json_begin_object(json, "checks");
	for (size_t i = 0; i < CHECK_COUNT; i++) {
		json_begin_object(json, check_name(i));
		json_string(json, "result", verdict_names[pairing->outcomes[i].verdict]);
		json_string(json, "reason", or_null(pairing->outcomes[i].reason));
		json_end_object(json);
	}
	json_end_object(json);
	json_end_object(json);
}

static enum status print_json(const struct report *report)
{
	struct json json = { .stream = stdout };

	json_begin_object(&json, NULL);
	system_to_json(&json);
	json_begin_array(&json, "pairings");
	for (size_t i = 0; i < report->count; i++)
		pairing_to_json(&json, &report->pairings[i]);
	json_end_array(&json);
	json_integer(&json, "passed", report->totals[VERDICT_PASS]);
	json_integer(&json, "failed", report->totals[VERDICT_FAIL]);
	json_integer(&json, "unavailable", report->totals[VERDICT_UNAVAILABLE]);
	json_end_object(&json);
	return STATUS_OK;
}

static enum status conclude(const struct report *report, bool json)
{
	if (report->count == 0)
		return fail(
			"GEMBUF_ALLOCATOR, GEMBUF_ENGINE or GEMBUF_WAITER names no part of this build");
	if ((json ? print_json(report) : print_text(report)) != STATUS_OK)
		return STATUS_FAILED;
	fflush(stdout);
	if (report->totals[VERDICT_FAIL] > 0)
		return fail("the self-test failed");
	if (report->totals[VERDICT_PASS] == 0)
		return fail("no pairing is available");
	return STATUS_OK;
}

enum status command_selftest(const struct settings *settings)
{
	struct report report = { 0 };
	size_t possible = 1;

	for (enum gembuf_part part = 0; part < PART_COUNT; part++)
		possible *= count_parts(part);
	report.pairings = calloc(possible + 1, sizeof(*report.pairings));
	if (!report.pairings)
		return fail_errno("allocate", "the report");

	test_pairings(&report, &settings->device, possible);
	const enum status status = conclude(&report, settings->json);
	free(report.pairings);
	return status;
}
