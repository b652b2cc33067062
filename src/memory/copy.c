/* SPDX-License-Identifier: MIT */
/* Chooses a loop for each region. */
#include "memory/copy.h"

#include <stdatomic.h>
#include <unistd.h>

#include "memory/copy-rows.h"
#include "util/util.h"

/* Under this, a row has too few whole lines to repay the streaming stores' fence. */
#define SHORTEST_STREAMED (2 * GB_KIB)
/* Under this, memcpy is as good as any loop for a single row. */
#define SHORTEST_LONG (64 * GB_KIB)

#define USUAL_CACHE (8 * GB_MIB)
/* Virtual machines and servers report the caches of all cores, of which one fills about this much. */
#define LARGEST_CACHE (32 * GB_MIB)

static void copy_rows_plainly(const struct gb_rows *rows)
{
	gb_move_rows(*rows, sizeof(gb_bytes16));
}

static const struct gb_copy_method plain = {
	.name = "plain",
	.copy_rows = copy_rows_plainly,
	.widest = 32,
};

const struct gb_copy_method *const gb_copy_methods[] = {
#ifdef GB_COPY_X86
	&gb_copy_avx2, &gb_copy_sse41,
#endif
#ifdef GB_COPY_NEON
	&gb_copy_neon,
#endif
	&plain,	       NULL,
};

static const struct gb_copy_method *find_method(void)
{
	for (size_t i = 0; gb_copy_methods[i]; i++) {
		if (gb_copy_methods[i]->is_supported && gb_copy_methods[i]->is_supported())
			return gb_copy_methods[i];
	}
	return &plain;
}

/* Threads that race here find the same answer, as they do for the cache's size. */
static const struct gb_copy_method *best_method(void)
{
	static const struct gb_copy_method *_Atomic known;
	const struct gb_copy_method *method = atomic_load_explicit(&known, memory_order_relaxed);

	if (!method) {
		method = find_method();
		atomic_store_explicit(&known, method, memory_order_relaxed);
	}
	return method;
}

static size_t ask_for_cache_size(void)
{
#ifdef _SC_LEVEL3_CACHE_SIZE
	const long second = sysconf(_SC_LEVEL2_CACHE_SIZE);
	const long third = sysconf(_SC_LEVEL3_CACHE_SIZE);
	const long last = third > 0 ? third : second;

	if (last > 0)
		return (size_t)gb_min((uint64_t)last, LARGEST_CACHE);
#endif
	return USUAL_CACHE;
}

bool gb_copy_is_large(uint64_t size)
{
	static atomic_size_t known;
	size_t cache;

	if (size < GB_MIB)
		return false;

	cache = atomic_load_explicit(&known, memory_order_relaxed);
	if (cache == 0) {
		cache = ask_for_cache_size();
		atomic_store_explicit(&known, cache, memory_order_relaxed);
	}
	/* The source needs room too. */
	return size > cache / 2;
}

static struct gb_rows rows_of(uint8_t *destination, const uint8_t *source,
			      const struct gembuf_region *region)
{
	struct gb_rows rows = {
		.to = destination + (ptrdiff_t)region->destination_offset,
		.from = source ? source + (ptrdiff_t)region->source_offset : NULL,
		.to_pitch = (ptrdiff_t)region->destination_pitch,
		.from_pitch = (ptrdiff_t)region->source_pitch,
		.width = (size_t)region->row_bytes,
		.count = (size_t)region->rows,
	};

	return rows;
}

/* Rows without gaps are one long row, unless a later one reads what an earlier one wrote. */
static void join_rows(struct gb_rows *rows)
{
	const size_t size = rows->width * rows->count;
	const uintptr_t distance = (uintptr_t)rows->to - (uintptr_t)rows->from;

	if (rows->to_pitch != (ptrdiff_t)rows->width)
		return;
	if (rows->from &&
	    (rows->from_pitch != rows->to_pitch || gb_min(distance, -distance) < size))
		return;
	rows->width = size;
	rows->count = 1;
}

/* In each row, the loop gets the whole lines of the source or the target, and memcpy the ends. */
static void copy_by_lines(const struct gb_rows *rows, gb_copy_loop loop, bool of_source)
{
	for (size_t row = 0; row < rows->count; row++) {
		uint8_t *to = rows->to + (ptrdiff_t)row * rows->to_pitch;
		const uint8_t *from = rows->from + (ptrdiff_t)row * rows->from_pitch;
		const uintptr_t address = (uintptr_t)(of_source ? from : to);
		const size_t head = (size_t)gb_min(rows->width, -address % GB_LINE_SIZE);
		const size_t tail = (rows->width - head) % GB_LINE_SIZE;
		const size_t lines = rows->width - head - tail;

		memcpy(to, from, head);
		loop(to + head, from + head, lines);
		memcpy(to + head + lines, from + head + lines, tail);
	}
}

static void copy_by_memcpy(const struct gb_rows *rows)
{
	for (size_t row = 0; row < rows->count; row++)
		memcpy(rows->to + (ptrdiff_t)row * rows->to_pitch,
		       rows->from + (ptrdiff_t)row * rows->from_pitch, rows->width);
}

static void zero_rows(const struct gb_rows *rows)
{
	for (size_t row = 0; row < rows->count; row++)
		memset(rows->to + (ptrdiff_t)row * rows->to_pitch, 0, rows->width);
}

static bool bypasses_cache(const struct gb_rows *rows, unsigned int hints)
{
	if (rows->width < SHORTEST_STREAMED)
		return false;
	return (hints & (GB_COPY_TO_UNCACHED | GB_COPY_LARGE)) ||
	       gb_copy_is_large((uint64_t)rows->width * rows->count);
}

static void copy_cached_rows(const struct gb_copy_method *method, const struct gb_rows *rows,
			     unsigned int hints)
{
	if (method->store_streaming && bypasses_cache(rows, hints)) {
		copy_by_lines(rows, method->store_streaming, false);
		method->fence();
	} else if (rows->width <= method->widest && rows->count > 1) {
		method->copy_rows(rows);
	} else if (rows->width >= SHORTEST_LONG && method->copy_long) {
		copy_by_lines(rows, method->copy_long, false);
	} else {
		copy_by_memcpy(rows);
	}
}

/*
 * An ordinary load from write-combined memory bypasses the cache and fetches one word. A streaming
 * load fetches the whole line once, so lines are read whole.
 */
void gb_copy_regions_by(const struct gb_copy_method *method, uint8_t *destination,
			const uint8_t *source, const struct gembuf_region *regions, size_t count,
			unsigned int hints)
{
	const bool streams_loads = (hints & GB_COPY_FROM_UNCACHED) && method->load_streaming;

	/* Keeps the loads behind whatever said that the bytes are ready. */
	if (streams_loads && method->fence)
		method->fence();

	for (size_t i = 0; i < count; i++) {
		struct gb_rows rows;

		if (regions[i].rows == 0 || regions[i].row_bytes == 0)
			continue;
		rows = rows_of(destination, source, &regions[i]);
		join_rows(&rows);
		if (!source)
			zero_rows(&rows);
		else if (streams_loads)
			copy_by_lines(&rows, method->load_streaming, true);
		else
			copy_cached_rows(method, &rows, hints);
	}
}

void gb_copy_regions(uint8_t *destination, const uint8_t *source,
		     const struct gembuf_region *regions, size_t count, unsigned int hints)
{
	gb_copy_regions_by(best_method(), destination, source, regions, count, hints);
}

void gb_copy(void *destination, const void *source, size_t size, bool source_write_combined)
{
	const struct gembuf_region region = { .row_bytes = size, .rows = 1 };

	if (size < SHORTEST_LONG && !source_write_combined)
		memcpy(destination, source, size);
	else
		gb_copy_regions(destination, source, &region, 1,
				source_write_combined ? GB_COPY_FROM_UNCACHED : 0);
}
