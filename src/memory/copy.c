/* SPDX-License-Identifier: MIT */
/*
 * An ordinary load from write-combined memory bypasses the cache and fetches one
 * word. A streaming load fetches the whole line once, so lines are read whole.
 */
#include "memory/copy.h"

#include <stdint.h>
#include <string.h>

#include "util/util.h"

/* From here on a copy would only push other data out of the cache, and stores go past it. */
#define UNCACHED_SIZE (4 * GB_MIB)

#if defined(__x86_64__) || defined(__i386__)
#define X86

#include <immintrin.h>

__attribute__((target("avx2"))) static void stream_avx2(uint8_t *to, const uint8_t *from,
							size_t size)
{
	/* Streaming loads are weakly ordered: keep them behind whatever said "ready". */
	_mm_mfence();
	for (size_t done = 0; done < size; done += sizeof(__m256i))
		_mm256_storeu_si256((void *)(to + done),
				    _mm256_stream_load_si256((const void *)(from + done)));
}

__attribute__((target("sse4.1"))) static void stream_sse41(uint8_t *to, const uint8_t *from,
							   size_t size)
{
	_mm_mfence();
	for (size_t done = 0; done < size; done += sizeof(__m128i))
		_mm_storeu_si128((void *)(to + done), _mm_stream_load_si128((void *)(from + done)));
}

static void stream_lines(uint8_t *to, const uint8_t *from, size_t size)
{
	if (__builtin_cpu_supports("avx2"))
		stream_avx2(to, from, size);
	else if (__builtin_cpu_supports("sse4.1"))
		stream_sse41(to, from, size);
	else
		memcpy(to, from, size);
}

__attribute__((target("avx2"))) static void store_past_cache(uint8_t *to, const uint8_t *from,
							     size_t size)
{
	for (size_t done = 0; done < size; done += sizeof(__m256i))
		_mm256_stream_si256((void *)(to + done),
				    _mm256_loadu_si256((const void *)(from + done)));
	/* These stores are weakly ordered too. */
	_mm_sfence();
}

static void store_lines(uint8_t *to, const uint8_t *from, size_t size)
{
	if (__builtin_cpu_supports("avx2"))
		store_past_cache(to, from, size);
	else
		memcpy(to, from, size);
}

#elif defined(__aarch64__)

static void stream_lines(uint8_t *to, const uint8_t *from, size_t size)
{
	for (size_t done = 0; done < size; done += GB_LINE_SIZE) {
		__asm__ volatile("ldnp q0, q1, [%[from]]\n"
				 "ldnp q2, q3, [%[from], #32]\n"
				 "stp q0, q1, [%[to]]\n"
				 "stp q2, q3, [%[to], #32]\n"
				 :
				 : [to] "r"(to + done), [from] "r"(from + done)
				 : "v0", "v1", "v2", "v3", "memory");
	}
}

#endif

#if !defined(X86) && !defined(__aarch64__)

static void stream_lines(uint8_t *to, const uint8_t *from, size_t size)
{
	memcpy(to, from, size);
}

#endif

#ifndef X86

static void store_lines(uint8_t *to, const uint8_t *from, size_t size)
{
	memcpy(to, from, size);
}

#endif

/* copy_lines() gets the part in which `aligned`, one of the two pointers, covers whole lines. */
static void copy_by_lines(uint8_t *to, const uint8_t *from, size_t size, const void *aligned,
			  void (*copy_lines)(uint8_t *to, const uint8_t *from, size_t size))
{
	const size_t head = (size_t)gb_min(size, -(uintptr_t)aligned % GB_LINE_SIZE);
	const size_t lines = (size - head) / GB_LINE_SIZE * GB_LINE_SIZE;

	memcpy(to, from, head);
	copy_lines(to + head, from + head, lines);
	memcpy(to + head + lines, from + head + lines, size - head - lines);
}

void gb_copy(void *destination, const void *source, size_t size, bool source_write_combined)
{
	if (source_write_combined)
		copy_by_lines(destination, source, size, source, stream_lines);
	else if (size >= UNCACHED_SIZE)
		copy_by_lines(destination, source, size, destination, store_lines);
	else
		memcpy(destination, source, size);
}

static void copy_row(uint8_t *to, const uint8_t *from, size_t size, unsigned int hints)
{
	if ((hints & GB_COPY_LARGE) && !(hints & GB_COPY_FROM_UNCACHED) && size >= 4 * GB_KIB)
		copy_by_lines(to, from, size, to, store_lines);
	else
		gb_copy(to, from, size, hints & GB_COPY_FROM_UNCACHED);
}

void gb_copy_regions(uint8_t *destination, const uint8_t *source,
		     const struct gembuf_region *regions, size_t count, unsigned int hints)
{
	for (const struct gembuf_region *region = regions; region < regions + count; region++) {
		const size_t size = (size_t)region->row_bytes;
		uint64_t to = region->destination_offset;
		uint64_t from = region->source_offset;

		for (uint64_t row = 0; size > 0 && row < region->rows; row++) {
			if (source)
				copy_row(destination + to, source + from, size, hints);
			else
				memset(destination + to, 0, size);
			to += region->destination_pitch;
			from += region->source_pitch;
		}
	}
}
