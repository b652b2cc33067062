/* SPDX-License-Identifier: MIT */
/* gembuf bench, with Dawn and the candidates for large copies as further contestants. */
#include "contestants.h"
#include "tool/bench/bench.h"

int main(int argc, char **argv)
{
	const struct contestant extras[] = {
		{ "dawn-wait", &dawn_ops, KIND_RIVAL, DAWN_WAIT_ANY },
		{ "dawn-spin", &dawn_ops, KIND_RIVAL, DAWN_PROCESS_EVENTS },
		{ "non-temporal", non_temporal_ops(), KIND_COPY_METHOD, 0 },
		{ "stream-loads", stream_loads_ops(), KIND_COPY_METHOD, 0 },
		{ "huge-pages", huge_pages_ops(), KIND_COPY_METHOD, 0 },
		{ "second-thread", second_thread_ops(), KIND_COPY_METHOD, 0 },
	};
	struct settings settings;

	if (settings_parse(&settings, argc, argv) != STATUS_OK)
		return STATUS_USAGE;
	return (int)bench_run(&settings, extras, ARRAY_SIZE(extras));
}
