/* SPDX-License-Identifier: MIT */
/* gembuf copy: opens both ends, runs the pipeline and reports. */
#include <fcntl.h>
#include <inttypes.h>
#include <string.h>
#include <unistd.h>

#include "commands.h"
#include "device.h"
#include "output.h"
#include "pipeline.h"
#include "size.h"

static const char *const statistics[] = {
	[GEMBUF_STAT_BYTES_DIRECT] = "bytes_direct",
	[GEMBUF_STAT_BYTES_STAGED] = "bytes_staged",
	[GEMBUF_STAT_BYTES_COPIED] = "bytes_copied",
	[GEMBUF_STAT_SUBMISSIONS] = "submissions",
	[GEMBUF_STAT_BARRIERS] = "barriers",
	[GEMBUF_STAT_SYNCOBJ_COMPLETIONS] = "syncobj_completions",
	[GEMBUF_STAT_WAITER_WAKEUPS] = "waiter_wakeups",
	[GEMBUF_STAT_MEMORY_HELD] = "memory_held",
	[GEMBUF_STAT_STAGING_HELD] = "staging_held",
	[GEMBUF_STAT_BYTES_PARKED] = "bytes_parked",
};

/* Both forms go to stderr, since stdout may carry the data. */
static void print_text(struct gembuf_device *device, uint64_t bytes, double seconds)
{
	fprintf(stderr, "copied %s in %.3f s: %s/s\n", size_format(bytes).text, seconds,
		size_format((uint64_t)((double)bytes / seconds)).text);
	for (enum gembuf_part part = 0; part < PART_COUNT; part++)
		fprintf(stderr, "%-20s %s\n", part_kind(part), part_in_use(device, part));
	for (enum gembuf_stat stat = 0; stat < ARRAY_SIZE(statistics); stat++)
		fprintf(stderr, "%-20s %" PRIu64 "\n", statistics[stat],
			gembuf_device_get_stat(device, stat));
}

static void print_json(struct gembuf_device *device, uint64_t bytes, double seconds)
{
	struct json json = { .stream = stderr };

	json_begin_object(&json, NULL);
	json_integer(&json, "bytes", bytes);
	json_number(&json, "seconds", seconds);
	json_number(&json, "bytes_per_second", (double)bytes / seconds);
	for (enum gembuf_part part = 0; part < PART_COUNT; part++)
		json_string(&json, part_kind(part), part_in_use(device, part));
	for (enum gembuf_stat stat = 0; stat < ARRAY_SIZE(statistics); stat++)
		json_integer(&json, statistics[stat], gembuf_device_get_stat(device, stat));
	json_end_object(&json);
}

/* 0 if unknown. Standard input may be a file that has been partly read. */
static uint64_t bytes_to_come(int fd, const struct stat *file)
{
	const off_t position = S_ISREG(file->st_mode) ? lseek(fd, 0, SEEK_CUR) : -1;

	return position >= 0 && position < file->st_size ? (uint64_t)(file->st_size - position) : 0;
}

/* The bar would scribble over data that is typed or shown on the terminal. */
static bool wants_progress(const struct settings *settings, const struct transfer *transfer)
{
	return !settings->no_progress && isatty(STDERR_FILENO) && !isatty(transfer->input.fd) &&
	       !isatty(transfer->output.fd);
}

static enum status copy_from(const struct settings *settings, struct stream input)
{
	struct transfer transfer = { .input = input, .chunk_size = (size_t)settings->chunk_size };
	struct gembuf_device *device;
	struct output output;
	struct stat file;

	if (fstat(input.fd, &file) < 0)
		return fail_errno("examine", input.name);
	if (S_ISDIR(file.st_mode))
		return fail("%s is a directory", input.name);
	if (output_open(&output, settings->operands[1], &file) != STATUS_OK)
		return STATUS_FAILED;
	if (device_open(&settings->device, &device) < 0)
		return output_close(&output, fail_library());

	transfer.output = (struct stream){ output.fd, output.name };
	progress_start(&transfer.progress, wants_progress(settings, &transfer),
		       bytes_to_come(input.fd, &file));
	enum status status = pipeline_run(device, &transfer);
	const double seconds = (double)(now() - transfer.progress.started + 1) / SECOND;
	if (status == STATUS_OK)
		progress_finish(&transfer.progress, transfer.bytes);

	status = output_close(&output, status);
	if (status == STATUS_OK && settings->json)
		print_json(device, transfer.bytes, seconds);
	else if (status == STATUS_OK && settings->stats)
		print_text(device, transfer.bytes, seconds);
	gembuf_device_unref(device);
	return status;
}

enum status command_copy(const struct settings *settings)
{
	const char *path = settings->operands[0];

	if (strcmp(path, "-") == 0)
		return copy_from(settings, (struct stream){ STDIN_FILENO, "standard input" });

	const int fd = open(path, O_RDONLY | O_NOCTTY | O_CLOEXEC);
	if (fd < 0)
		return fail_errno("open", path);

	const enum status status = copy_from(settings, (struct stream){ fd, path });
	close(fd);
	return status;
}
