/* SPDX-License-Identifier: MIT */
#include "settings.h"

#include <errno.h>
#include <getopt.h>
#include <stdlib.h>

#include "size.h"

enum {
	OPTION_ALLOCATOR = 0x100,
	OPTION_ENGINE,
	OPTION_WAITER,
	OPTION_NODE,
	OPTION_HEAP,
	OPTION_NO_DIRECT,
	OPTION_DISCRETE,
	OPTION_STAGING_BUDGET,
	OPTION_JSON,
	OPTION_CHUNK_SIZE,
	OPTION_STATS,
	OPTION_NO_PROGRESS,
	OPTION_ROUNDS,
	OPTION_ROUND_TIME,
	OPTION_ONLY,
	OPTION_LIST,
};

static const struct option options[] = {
	{ "help", no_argument, NULL, 'h' },
	{ "version", no_argument, NULL, 'V' },
	{ "verbose", no_argument, NULL, 'v' },
	{ "json", no_argument, NULL, OPTION_JSON },
	{ "allocator", required_argument, NULL, OPTION_ALLOCATOR },
	{ "engine", required_argument, NULL, OPTION_ENGINE },
	{ "waiter", required_argument, NULL, OPTION_WAITER },
	{ "node", required_argument, NULL, OPTION_NODE },
	{ "heap", required_argument, NULL, OPTION_HEAP },
	{ "no-direct", no_argument, NULL, OPTION_NO_DIRECT },
	{ "discrete", no_argument, NULL, OPTION_DISCRETE },
	{ "staging-budget", required_argument, NULL, OPTION_STAGING_BUDGET },
	{ "chunk-size", required_argument, NULL, OPTION_CHUNK_SIZE },
	{ "stats", no_argument, NULL, OPTION_STATS },
	{ "no-progress", no_argument, NULL, OPTION_NO_PROGRESS },
	{ "rounds", required_argument, NULL, OPTION_ROUNDS },
	{ "round-time", required_argument, NULL, OPTION_ROUND_TIME },
	{ "only", required_argument, NULL, OPTION_ONLY },
	{ "list", no_argument, NULL, OPTION_LIST },
	{ 0 },
};

static const char *option_name(int option)
{
	for (const struct option *known = options; known->name; known++) {
		if (known->val == option)
			return known->name;
	}
	return NULL;
}

static enum status parse_size(int option, uint64_t *out)
{
	const int result = size_parse(optarg, out);

	if (result == -ERANGE)
		return fail_usage("--%s: '%s' is too large", option_name(option), optarg);
	if (result < 0)
		return fail_usage("--%s: '%s' is not a size such as 4096, 4k, 64M or 1.5MiB",
				  option_name(option), optarg);
	return STATUS_OK;
}

static enum status parse_chunk_size(uint64_t *out)
{
	const enum status status = parse_size(OPTION_CHUNK_SIZE, out);

	if (status == STATUS_OK && (*out == 0 || *out > 256 * MIB))
		return fail_usage("--chunk-size: '%s' is not between 1 byte and 256 MiB", optarg);
	return status;
}

static enum status parse_count(int option, unsigned int maximum, unsigned int *out)
{
	char *rest;
	const long long count = strtoll(optarg, &rest, 10);

	if (!name_matches("", rest) || count < 1 || count > maximum)
		return fail_usage("--%s: '%s' is not a number from 1 to %u", option_name(option),
				  optarg, maximum);
	*out = (unsigned int)count;
	return STATUS_OK;
}

static enum status take_device_option(struct device_settings *device, int option)
{
	switch (option) {
	case OPTION_ALLOCATOR:
		device->parts[GEMBUF_PART_ALLOCATOR] = optarg;
		break;
	case OPTION_ENGINE:
		device->parts[GEMBUF_PART_ENGINE] = optarg;
		break;
	case OPTION_WAITER:
		device->parts[GEMBUF_PART_WAITER] = optarg;
		break;
	case OPTION_NODE:
		device->node = optarg;
		break;
	case OPTION_HEAP:
		device->heap = optarg;
		break;
	case OPTION_NO_DIRECT:
		device->no_direct = true;
		break;
	case OPTION_DISCRETE:
		device->discrete = true;
		break;
	case OPTION_STAGING_BUDGET:
		device->has_staging_budget = true;
		return parse_size(option, &device->staging_budget);
	default:
		device->verbose = true;
	}
	return STATUS_OK;
}

static enum status take_copy_option(struct settings *settings, int option)
{
	settings->copy_option = option_name(option);
	if (option == OPTION_CHUNK_SIZE)
		return parse_chunk_size(&settings->chunk_size);
	settings->stats |= option == OPTION_STATS;
	settings->no_progress |= option == OPTION_NO_PROGRESS;
	return STATUS_OK;
}

static enum status take_bench_option(struct settings *settings, int option)
{
	settings->bench_option = option_name(option);
	if (option == OPTION_ROUNDS)
		return parse_count(option, MAX_ROUNDS, &settings->rounds);
	if (option == OPTION_ROUND_TIME)
		return parse_count(option, 60000, &settings->round_ms);
	if (option == OPTION_ONLY)
		settings->only = optarg;
	settings->list |= option == OPTION_LIST;
	return STATUS_OK;
}

static enum status refuse_option(const char *word)
{
	if (option_name(optopt))
		return fail_usage("--%s takes no value", option_name(optopt));
	if (optopt)
		return fail_usage("unknown option '-%c'", optopt);
	return fail_usage("unknown option '%s'", word);
}

static enum status take_option(struct settings *settings, int option, const char *word)
{
	switch (option) {
	case '?':
		return refuse_option(word);
	case ':':
		return fail_usage("--%s needs a value", option_name(optopt));
	case 'h':
		settings->help = true;
		return STATUS_OK;
	case 'V':
		settings->version = true;
		return STATUS_OK;
	case OPTION_JSON:
		settings->json = true;
		return STATUS_OK;
	case OPTION_CHUNK_SIZE:
	case OPTION_STATS:
	case OPTION_NO_PROGRESS:
		return take_copy_option(settings, option);
	case OPTION_ROUNDS:
	case OPTION_ROUND_TIME:
	case OPTION_ONLY:
	case OPTION_LIST:
		return take_bench_option(settings, option);
	default:
		return take_device_option(&settings->device, option);
	}
}

enum status settings_parse(struct settings *settings, int argc, char **argv)
{
	int option;

	*settings = (struct settings){ .chunk_size = MIB, .rounds = 15, .round_ms = 20 };
	while ((option = getopt_long(argc, argv, ":hVv", options, NULL)) != -1) {
		const enum status status = take_option(settings, option, argv[optind - 1]);

		if (status != STATUS_OK)
			return status;
	}
	settings->operands = argv + optind;
	settings->operand_count = (size_t)(argc - optind);
	return STATUS_OK;
}
