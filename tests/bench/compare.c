/* SPDX-License-Identifier: MIT */
/* gembuf bench, with the contestants that need further libraries. */
#include "contestants.h"
#include "tool/bench/bench.h"

int main(int argc, char **argv)
{
	const struct contestant extras[] = {
		{ "dawn-wait", &dawn_ops, KIND_RIVAL, DAWN_WAIT_ANY },
		{ "dawn-spin", &dawn_ops, KIND_RIVAL, DAWN_PROCESS_EVENTS },
		{ "pixman", pixman_ops(), KIND_PAINTER, 0 },
		{ "own-device", own_device_ops(), KIND_RENDERER, 0 },
		{ "ring", &ring_ops, KIND_RENDERER, 0 },
	};
	struct settings settings;

	if (settings_parse(&settings, argc, argv) != STATUS_OK)
		return STATUS_USAGE;
	return (int)bench_run(&settings, extras, ARRAY_SIZE(extras));
}
