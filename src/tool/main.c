/* SPDX-License-Identifier: MIT */
/* The gembuf command: finds the subcommand and runs it. */
#include <fcntl.h>
#include <signal.h>
#include <stdio.h>
#include <unistd.h>

#include "commands.h"
#include "device.h"

static const char usage[] =
	"Usage: gembuf COMMAND [OPTION]...\n"
	"Move data through GPU buffers with libgembuf.\n"
	"\n"
	"Commands:\n"
	"  info                   show the parts chosen, the limits, and why others were not\n"
	"  copy IN OUT            carry a file through the queue and back; - is a pipe\n"
	"  selftest               check every pairing of parts on this machine\n"
	"  bench [ROW]...         time the library against memcpy\n"
	"\n"
	"Options:\n"
	"  --allocator NAME       where pages come from\n"
	"  --engine NAME          who moves bytes\n"
	"  --waiter NAME          how fences are awaited\n"
	"  --node PATH            the DRM device, such as /dev/dri/renderD128\n"
	"  --heap NAME            the heap of the dma-heap allocator\n"
	"  --no-direct            send every write, copy and clear through the engine\n"
	"  --discrete             behave as on a discrete GPU\n"
	"  --staging-budget SIZE  the cap on staging memory\n"
	"  --json                 report in JSON\n"
	"  -v, --verbose          show the library's log\n"
	"  -h, --help             show this help\n"
	"  -V, --version          show the version\n"
	"\n"
	"Options of copy:\n"
	"  --chunk-size SIZE      the size of each of the four chunks in flight (1M)\n"
	"  --stats                report throughput and statistics on stderr\n"
	"  --no-progress          show no progress bar\n"
	"\n"
	"Options of bench:\n"
	"  --list                 name the rows\n"
	"  --only NAME            time one contestant: default, forced or memcpy\n"
	"  --rounds N             rounds for each median (15)\n"
	"  --round-time MS        milliseconds in a round (20)\n"
	"\n"
	"A SIZE is written 4096, 4k, 64M or 1.5MiB.\n"
	"Exit status: 0 success, 1 failure, 2 wrong usage.\n";

#define ANY_NUMBER SIZE_MAX

static const struct command {
	const char *name;
	enum status (*run)(const struct settings *settings);
	size_t operand_count;
	const char *operands;
} commands[] = {
	{ "info", command_info, 0, "no operands" },
	{ "copy", command_copy, 2, "two operands, IN and OUT" },
	{ "selftest", command_selftest, 0, "no operands" },
	{ "bench", command_bench, ANY_NUMBER, NULL },
};

static void print_help(void)
{
	fputs(usage, stdout);
	puts("\nParts in this build:");
	for (enum gembuf_part part = 0; part < PART_COUNT; part++) {
		printf("  %-10s", part_kind(part));
		for (size_t i = 0; gembuf_get_part_name(part, i); i++)
			printf(" %s", gembuf_get_part_name(part, i));
		putchar('\n');
	}
}

static enum status run_command(const struct command *command, const struct settings *settings)
{
	if (command->operand_count != ANY_NUMBER &&
	    command->operand_count != settings->operand_count)
		return fail_usage("%s takes %s", command->name, command->operands);
	if (settings->copy_option && command->run != command_copy)
		return fail_usage("--%s is an option of copy", settings->copy_option);
	if (settings->bench_option && command->run != command_bench)
		return fail_usage("--%s is an option of bench", settings->bench_option);

	const enum status status = device_check_settings(&settings->device);
	return status == STATUS_OK ? command->run(settings) : status;
}

static enum status run(struct settings *settings)
{
	if (settings->help) {
		print_help();
		return STATUS_OK;
	}
	if (settings->version) {
		printf("gembuf %s\n", gembuf_get_version());
		return STATUS_OK;
	}
	if (settings->operand_count == 0)
		return fail_usage("no command; choose info, copy, selftest or bench");

	const char *name = settings->operands[0];
	settings->operands++;
	settings->operand_count--;
	for (size_t i = 0; i < ARRAY_SIZE(commands); i++) {
		if (name_matches(commands[i].name, name))
			return run_command(&commands[i], settings);
	}
	return fail_usage("unknown command '%s'; choose info, copy, selftest or bench", name);
}

/*
 * A file that took the number of a closed stream would receive our messages.
 * The stand-in is opened the wrong way round, so that using the stream still fails.
 */
static bool reserve_standard_streams(void)
{
	for (int fd = STDIN_FILENO; fd <= STDERR_FILENO; fd++) {
		const int mode = fd == STDIN_FILENO ? O_WRONLY : O_RDONLY;

		if (fcntl(fd, F_GETFD) < 0 && open("/dev/null", mode | O_CLOEXEC) != fd)
			return false;
	}
	return true;
}

int main(int argc, char **argv)
{
	struct settings settings;

	if (!reserve_standard_streams())
		return STATUS_FAILED;
	/* A closed pipe and a file size limit are reported like any other failed write. */
	signal(SIGPIPE, SIG_IGN);
	signal(SIGXFSZ, SIG_IGN);

	enum status status = settings_parse(&settings, argc, argv);
	if (status == STATUS_OK)
		status = run(&settings);
	if (fflush(stdout) != 0 || ferror(stdout))
		status = fail("cannot write standard output");
	return (int)status;
}
