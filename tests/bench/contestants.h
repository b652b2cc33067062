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

/* Plain memory, with boxes moved by pixman_blt(). */
const struct backend_ops *pixman_ops(void);

/* Two ways to feed the program of renderer.h. */
const struct backend_ops *own_device_ops(void);
extern const struct backend_ops ring_ops;

#endif
