/* SPDX-License-Identifier: MIT */
#include "results.h"

#include <stdlib.h>

#include "tool/device.h"
#include "tool/size.h"

static const char *const unit_names[] = {
	[UNIT_NANOSECONDS] = "ns",
	[UNIT_BYTES] = "bytes",
	[UNIT_RATIO] = "ratio",
	[UNIT_COUNT] = "count",
};

static void print_heading(const struct settings *settings, const struct backend *backends,
			  size_t count)
{
	system_print();
	for (size_t i = 0; i < count; i++) {
		if (backends[i].parts[0])
			printf("%s: %s%s%s\n", backends[i].contestant->name, backends[i].parts,
			       backends[i].gpu[0] ? " on " : "", backends[i].gpu);
	}
	printf("Medians of %u rounds of %u ms, with the quartiles; times are for one operation.\n",
	       settings->rounds, settings->round_ms);
}

void results_begin(struct results *results, const struct settings *settings,
		   const struct backend *backends, size_t count)
{
	struct json *json = &results->json;

	*results = (struct results){ .as_json = settings->json, .json.stream = stdout };
	if (!results->as_json) {
		print_heading(settings, backends, count);
		return;
	}
	json_begin_object(json, NULL);
	system_to_json(json);
	json_integer(json, "rounds", settings->rounds);
	json_integer(json, "round_ms", settings->round_ms);
	json_begin_object(json, "contestants");
	for (size_t i = 0; i < count; i++) {
		json_begin_object(json, backends[i].contestant->name);
		json_string(json, "parts", backends[i].parts[0] ? backends[i].parts : NULL);
		json_string(json, "gpu", backends[i].gpu[0] ? backends[i].gpu : NULL);
		json_end_object(json);
	}
	json_end_object(json);
	json_begin_array(json, "rows");
}

void results_end(struct results *results)
{
	if (results->as_json) {
		json_end_array(&results->json);
		json_end_object(&results->json);
	}
}

void results_begin_row(struct results *results, const char *name, const char *title)
{
	if (results->as_json) {
		json_begin_object(&results->json, NULL);
		json_string(&results->json, "name", name);
		json_string(&results->json, "title", title);
		json_begin_array(&results->json, "results");
	} else {
		printf("\n%s: %s\n", name, title);
	}
	fflush(stdout);
}

void results_skip_row(struct results *results, const char *reason)
{
	snprintf(results->skipped, sizeof(results->skipped), "%s", reason);
}

void results_end_row(struct results *results)
{
	if (results->as_json) {
		json_end_array(&results->json);
		if (results->skipped[0])
			json_string(&results->json, "skipped", results->skipped);
		json_end_object(&results->json);
	} else if (results->skipped[0]) {
		printf("  skipped: %s\n", results->skipped);
	}
	results->skipped[0] = '\0';
}

static int compare_samples(const void *left, const void *right)
{
	const double a = *(const double *)left;
	const double b = *(const double *)right;

	return (a > b) - (a < b);
}

/* Interpolates between the two nearest of the sorted samples. */
static double quantile(const double *samples, size_t count, double fraction)
{
	const double position = fraction * (double)(count - 1);
	const size_t below = (size_t)position;

	if (below + 1 >= count)
		return samples[below];
	return samples[below] + (position - (double)below) * (samples[below + 1] - samples[below]);
}

static struct size_text format_value(double value, enum unit unit)
{
	struct size_text value_text;
	char *text = value_text.text;
	const size_t size = sizeof(value_text.text);

	if (unit == UNIT_BYTES)
		return size_format((uint64_t)value);
	if (unit == UNIT_RATIO)
		snprintf(text, size, "%.2f", value);
	else if (unit == UNIT_COUNT)
		snprintf(text, size, "%.0f", value);
	else if (value < MICROSECOND)
		snprintf(text, size, "%.1f ns", value);
	else if (value < MILLISECOND)
		snprintf(text, size, "%.2f us", value / MICROSECOND);
	else
		snprintf(text, size, "%.2f ms", value / MILLISECOND);
	return value_text;
}

void results_add(struct results *results, const char *contestant, const char *metric,
		 enum unit unit, double *samples, size_t count)
{
	struct json *json = &results->json;

	qsort(samples, count, sizeof(*samples), compare_samples);
	const double median = quantile(samples, count, 0.5);
	const double low = quantile(samples, count, 0.25);
	const double high = quantile(samples, count, 0.75);
	const double p99 = quantile(samples, count, 0.99);

	if (!results->as_json) {
		printf("  %-14s %-11s %10s", contestant, metric, format_value(median, unit).text);
		if (count > 1)
			printf("  (%s to %s)", format_value(low, unit).text,
			       format_value(high, unit).text);
		if (count >= 100)
			printf("  p99 %s", format_value(p99, unit).text);
		putchar('\n');
		return;
	}
	json_begin_object(json, NULL);
	json_string(json, "contestant", contestant);
	json_string(json, "metric", metric);
	json_string(json, "unit", unit_names[unit]);
	json_integer(json, "samples", count);
	json_number(json, "median", median);
	json_number(json, "low", low);
	json_number(json, "high", high);
	if (count >= 100)
		json_number(json, "p99", p99);
	json_end_object(json);
}
