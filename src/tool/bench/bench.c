/* SPDX-License-Identifier: MIT */
/* gembuf bench: chooses rows and contestants, and runs them. */
#include "bench.h"

#include <sys/resource.h>

#include "tool/commands.h"
#include "tool/isolate.h"

static bool is_row(const char *name)
{
	for (size_t i = 0; i < row_count; i++) {
		if (name_matches(rows[i].name, name))
			return true;
	}
	return false;
}

static bool has_contestants(const struct bench *bench, const struct row *row)
{
	unsigned int kinds = 0;

	for (size_t i = 0; i < bench->contestant_count; i++)
		kinds |= bench->contestants[i]->kind;
	return kinds & row->kinds;
}

static bool is_wanted(const struct bench *bench, const struct row *row)
{
	const struct settings *settings = bench->settings;
	bool named = settings->operand_count == 0;

	for (size_t i = 0; i < settings->operand_count; i++)
		named |= name_matches(row->name, settings->operands[i]);
	return named && has_contestants(bench, row);
}

static void enter(struct bench *bench, const struct contestant *contestant)
{
	const char *only = bench->settings->only;

	if (bench->contestant_count < MAX_CONTESTANTS &&
	    (!only || name_matches(contestant->name, only)))
		bench->contestants[bench->contestant_count++] = contestant;
}

struct survey {
	const struct bench *bench;
	struct backend backends[MAX_CONTESTANTS];
};

/* What each contestant runs on. Only the descriptions outlive this child process. */
static void survey_contestants(void *state)
{
	struct survey *survey = state;
	const struct bench *bench = survey->bench;

	for (size_t i = 0; i < bench->contestant_count; i++) {
		backend_open(&survey->backends[i], bench->contestants[i], &bench->settings->device);
		backend_close(&survey->backends[i]);
		if (survey->backends[i].failed)
			return;
	}
}

static enum status begin_results(struct bench *bench)
{
	struct survey survey = { .bench = bench };
	char reason[REASON_SIZE];

	if (!run_isolated(survey_contestants, &survey, sizeof(survey), reason))
		return fail("creating the devices: %s", reason);
	for (size_t i = 0; i < bench->contestant_count; i++) {
		if (survey.backends[i].failed)
			return STATUS_FAILED;
	}
	results_begin(&bench->results, bench->settings, survey.backends, bench->contestant_count);
	return STATUS_OK;
}

enum status bench_stop_row(struct bench *bench, const struct job *job)
{
	if (!job->backend.skipped[0])
		return STATUS_FAILED;
	results_skip_row(&bench->results, job->backend.skipped);
	return STATUS_OK;
}

/* Each pending fence holds a descriptor, and the usual soft limit is 1,024. */
static void allow_all_descriptors(void)
{
	struct rlimit limit;

	if (getrlimit(RLIMIT_NOFILE, &limit) == 0) {
		limit.rlim_cur = limit.rlim_max;
		setrlimit(RLIMIT_NOFILE, &limit);
	}
}

static enum status run_rows(struct bench *bench)
{
	enum status status = begin_results(bench);

	if (status != STATUS_OK)
		return status;
	allow_all_descriptors();
	for (size_t i = 0; i < row_count && status == STATUS_OK && !ferror(stdout); i++) {
		const struct row *row = &rows[i];

		if (!is_wanted(bench, row))
			continue;
		results_begin_row(&bench->results, row->name, row->title);
		status = row->measure(bench, row);
		results_end_row(&bench->results);
	}
	results_end(&bench->results);
	return status;
}

static void list_rows(const struct bench *bench)
{
	const bool as_json = bench->settings->json;
	struct json json = { .stream = stdout };

	if (as_json)
		json_begin_object(&json, NULL);
	for (const struct row *row = rows; row < rows + row_count; row++) {
		if (!has_contestants(bench, row))
			continue;
		if (as_json)
			json_string(&json, row->name, row->title);
		else
			printf("%-16s %s\n", row->name, row->title);
	}
	if (as_json)
		json_end_object(&json);
}

enum status bench_run(const struct settings *settings, const struct contestant *extras,
		      size_t extra_count)
{
	struct bench bench = { .settings = settings };

	for (size_t i = 0; i < settings->operand_count; i++) {
		if (!is_row(settings->operands[i]))
			return fail_usage("unknown row '%s'; --list names them",
					  settings->operands[i]);
	}

	enter(&bench, &contestant_default);
	enter(&bench, &contestant_blit);
	enter(&bench, &contestant_forced);
	enter(&bench, &contestant_memcpy);
	enter(&bench, &contestant_memcpy_fd);
	for (size_t i = 0; i < extra_count; i++)
		enter(&bench, &extras[i]);
	if (bench.contestant_count == 0)
		return fail_usage("--only: unknown contestant '%s'", settings->only);
	if (settings->list) {
		list_rows(&bench);
		return STATUS_OK;
	}
	return run_rows(&bench);
}

enum status command_bench(const struct settings *settings)
{
	return bench_run(settings, NULL, 0);
}
