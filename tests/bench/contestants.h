/* SPDX-License-Identifier: MIT */
/* The contestants that only scripts/bench has. */
#ifndef BENCH_CONTESTANTS_H
#define BENCH_CONTESTANTS_H

#include "tool/bench/backend.h"

/* WebGPU has two ways to wait, and which is faster depends on the work. */
enum dawn_variant {
	DAWN_WAIT_ANY,
	DAWN_PROCESS_EVENTS,
};

extern const struct backend_ops dawn_ops;

#endif
