/* SPDX-License-Identifier: MIT */
/* The rows of the benchmark, in the order in which they run. */
#include "bench.h"
#include "tool/size.h"

#define WEBGPU (KIND_LIBRARY | KIND_RIVAL)
#define PAINTERS (KIND_LIBRARY | KIND_MEMCPY | KIND_PAINTER)

/* Boxes of a 1080p frame in shared buffers, each time until the event loop hears that it is idle. */
#define REPAINT(count, origin, width, height)                             \
	.measure = measure_rounds, .kinds = PAINTERS, .event_loop = true, \
	.workload = &workload_repaint, .amount = (count), .shape = { origin, width, height }

#define PENDING(what)                                                                          \
	.measure = measure_rounds, .kinds = KIND_LIBRARY, .workload = &(what), .amount = 1000, \
	.larger_amount = 10000

const struct row rows[] = {
	{
		.name = "start-up",
		.title = "create a device in a new process, for each engine",
		.measure = measure_start_up,
		.kinds = KIND_LIBRARY,
	},
	{
		.name = "idle",
		.title = "wake-ups of a device left alone for 50 round times, for each engine",
		.measure = measure_idle,
		.kinds = KIND_LIBRARY,
	},
	{
		.name = "write",
		.title = "256-byte writes scattered over an idle 4 MiB buffer",
		.measure = measure_rounds,
		.kinds = WEBGPU | KIND_MEMCPY,
		.workload = &workload_write,
		.amount = 4 * MIB,
	},
	{
		.name = "write-submit",
		.title = "the same writes, with a 256-byte copy out submitted every 1,024",
		.measure = measure_rounds,
		.kinds = WEBGPU | KIND_MEMCPY,
		.workload = &workload_write_submit,
		.amount = 4 * MIB,
	},
	{
		.name = "upload",
		.title = "upload a 1080p RGBA frame and wait",
		.measure = measure_rounds,
		.kinds = WEBGPU | KIND_MEMCPY,
		.workload = &workload_upload,
		.amount = FRAME_1080P,
	},
	{
		.name = "frame-trip",
		.title = "upload a 1080p frame, copy it, map it",
		.measure = measure_rounds,
		.kinds = WEBGPU | KIND_MEMCPY,
		.workload = &workload_round_trip,
		.amount = FRAME_1080P,
	},
	{
		.name = "round-trip",
		.title = "write 256 bytes, copy, map_async, dispatch, read, unmap",
		.measure = measure_rounds,
		.kinds = WEBGPU,
		.workload = &workload_round_trip,
		.amount = SMALL_SIZE,
	},
	{
		.name = "map",
		.title = "map_async, dispatch, range, unmap of an idle buffer",
		.measure = measure_rounds,
		.kinds = WEBGPU,
		.workload = &workload_map,
		.amount = SMALL_SIZE,
	},
	{
		.name = "create",
		.title = "create 4 KiB mapped, fill, unmap, release (500 at a time)",
		.measure = measure_rounds,
		.kinds = WEBGPU,
		.workload = &workload_create,
		.amount = 4 * KIB,
	},
	{
		.name = "uniforms",
		.title =
			"256-byte writes into a 1 MiB uniform buffer, 1,000 to a frame, two frames in flight",
		.measure = measure_rounds,
		.kinds = KIND_RENDERER,
		.workload = &workload_uniforms,
		.amount = MIB,
	},
	{
		.name = "write-boxes",
		.title = "write 2,000 boxes of 8x16",
		REPAINT(2000, FROM_MEMORY, 8, 16),
	},
	{
		.name = "write-tile",
		.title = "write one box of 64x64",
		REPAINT(1, FROM_MEMORY, 64, 64),
	},
	{
		.name = "write-window",
		.title = "write one box of 800x600",
		REPAINT(1, FROM_MEMORY, 800, 600),
	},
	{
		.name = "copy-boxes",
		.title = "copy 2,000 boxes of 8x16 between buffers",
		REPAINT(2000, FROM_BUFFER, 8, 16),
	},
	{
		.name = "copy-window",
		.title = "copy one box of 800x600",
		REPAINT(1, FROM_BUFFER, 800, 600),
	},
	{
		.name = "copy-frame",
		.title = "copy the whole frame",
		REPAINT(1, FROM_BUFFER, 1920, 1080),
	},
	{
		.name = "shm-boxes",
		.title = "copy 2,000 boxes of 8x16 from an unsealed wl_shm pool",
		REPAINT(2000, FROM_POOL, 8, 16),
	},
	{
		.name = "shm-window",
		.title = "copy one box of 800x600 from such a pool",
		REPAINT(1, FROM_POOL, 800, 600),
	},
	{
		.name = "shm-frame",
		.title = "copy the whole frame from such a pool",
		REPAINT(1, FROM_POOL, 1920, 1080),
	},
	{
		.name = "upload-loop",
		.title = "the upload row, with poll before each dispatch",
		.measure = measure_rounds,
		.kinds = KIND_LIBRARY,
		.event_loop = true,
		.workload = &workload_upload,
		.amount = FRAME_1080P,
	},
	{
		.name = "frame-trip-loop",
		.title = "the frame-trip row, with poll before each dispatch",
		.measure = measure_rounds,
		.kinds = KIND_LIBRARY,
		.event_loop = true,
		.workload = &workload_round_trip,
		.amount = FRAME_1080P,
	},
	{
		.name = "round-trip-loop",
		.title = "the round-trip row, with poll before each dispatch",
		.measure = measure_rounds,
		.kinds = KIND_LIBRARY,
		.event_loop = true,
		.workload = &workload_round_trip,
		.amount = SMALL_SIZE,
	},
	{
		.name = "map-loop",
		.title = "the map row, with poll before each dispatch",
		.measure = measure_rounds,
		.kinds = KIND_LIBRARY,
		.event_loop = true,
		.workload = &workload_map,
		.amount = SMALL_SIZE,
	},
	{
		.name = "signal-to-map",
		.title = "from a fence's signal to the callback of a map behind it",
		.measure = measure_latency,
		.kinds = KIND_LIBRARY,
		.event_loop = true,
	},
	{
		.name = "signal-to-write",
		.title = "from a fence's signal, through a 256-byte write, to the map's callback",
		.measure = measure_latency,
		.kinds = KIND_LIBRARY,
		.event_loop = true,
		.amount = SMALL_SIZE,
	},
	{
		.name = "neighbour",
		.title =
			"a map and a fence's callback, while another thread moves, zeroes or frees 256 MiB",
		.measure = measure_neighbour,
		.kinds = KIND_LIBRARY,
		.event_loop = true,
		.amount = 256 * MIB,
	},
	{
		.name = "live-buffers",
		.title = "replace a buffer and make a round trip, among 1,000 and 100,000 buffers",
		.measure = measure_rounds,
		.kinds = KIND_LIBRARY,
		.workload = &workload_live_buffers,
		.amount = 1000,
		.larger_amount = 100000,
	},
	{
		.name = "beside-fences",
		.title = "a round trip beside 100 and 1,000 pending fences",
		.measure = measure_rounds,
		.kinds = KIND_LIBRARY,
		.workload = &workload_beside_fences,
		.amount = 100,
		.larger_amount = 1000,
	},
	{
		.name = "among-fences",
		.title = "a round trip behind its own fence, among 100 and 1,000 pending ones",
		.measure = measure_rounds,
		.kinds = KIND_LIBRARY,
		.workload = &workload_among_fences,
		.amount = 100,
		.larger_amount = 1000,
	},
	{
		.name = "many-fences",
		.title = "1,000 and 10,000 fences on one buffer, until it is idle",
		PENDING(workload_many_fences),
	},
	{
		.name = "dropped-waits",
		.title = "as many fences on a buffer that is then dropped",
		PENDING(workload_dropped_waits),
	},
	{
		.name = "many-requests",
		.title = "1,000 and 10,000 requests behind a fence, until they have reported",
		PENDING(workload_many_requests),
	},
	{
		.name = "many-points",
		.title = "1,000 and 10,000 awaited points of a timeline, until they have signalled",
		PENDING(workload_many_points),
	},
	{
		.name = "many-promises",
		.title =
			"1,000 and 10,000 promised points behind a fence, until they have signalled",
		PENDING(workload_many_promises),
	},
	{
		.name = "many-boxes",
		.title = "write 10,000 and 100,000 boxes of 2x2",
		REPAINT(10000, FROM_MEMORY, 2, 2),
		.larger_amount = 100000,
	},
	{
		.name = "pool-size",
		.title =
			"acquire and release in pools of 4 and 256 buffers, half of them behind a fence",
		.measure = measure_rounds,
		.kinds = KIND_LIBRARY,
		.workload = &workload_pool_size,
		.amount = 4,
		.larger_amount = 256,
	},
	{
		.name = "frame-size",
		.title = "upload a 1080p frame and a 4K one",
		.measure = measure_rounds,
		.kinds = KIND_LIBRARY | KIND_MEMCPY,
		.workload = &workload_frame_size,
		.amount = FRAME_1080P,
		.larger_amount = FRAME_4K,
	},
	{
		.name = "threads",
		.title = "one thread and two, each writing 1080p frames to its own buffer",
		.measure = measure_rounds,
		.kinds = KIND_LIBRARY | KIND_MEMCPY,
		.workload = &workload_threads,
		.amount = 1,
		.larger_amount = 2,
	},
};

const size_t row_count = ARRAY_SIZE(rows);
