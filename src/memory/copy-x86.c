/* SPDX-License-Identifier: MIT */
/* The copy loops for x86. */
#include "memory/copy-rows.h"

#ifdef GB_COPY_X86

#include <cpuid.h>
#include <immintrin.h>

#include "util/util.h"

#define AVX2 __attribute__((target("avx2")))
#define SSE41 __attribute__((target("sse4.1")))

/* In EDX of CPUID's leaf 7. The CPUs that have it move whole lines, and need not read the target. */
#define FAST_STRING_MOVES (1U << 4)

static bool has_avx2(void)
{
	return __builtin_cpu_supports("avx2");
}

static bool has_sse41(void)
{
	return __builtin_cpu_supports("sse4.1");
}

AVX2 static void copy_rows_avx2(const struct gb_rows *rows)
{
	gb_move_rows(*rows, sizeof(__m256i));
}

SSE41 static void copy_rows_sse41(const struct gb_rows *rows)
{
	gb_move_rows(*rows, sizeof(__m128i));
}

AVX2 static void load_streaming_avx2(uint8_t *to, const uint8_t *from, size_t size)
{
	for (size_t done = 0; done < size; done += sizeof(__m256i))
		_mm256_storeu_si256((void *)(to + done),
				    _mm256_stream_load_si256((const void *)(from + done)));
}

SSE41 static void load_streaming_sse41(uint8_t *to, const uint8_t *from, size_t size)
{
	for (size_t done = 0; done < size; done += sizeof(__m128i))
		_mm_storeu_si128((void *)(to + done), _mm_stream_load_si128((void *)(from + done)));
}

AVX2 static void store_streaming_avx2(uint8_t *to, const uint8_t *from, size_t size)
{
	for (size_t done = 0; done < size; done += sizeof(__m256i))
		_mm256_stream_si256((void *)(to + done),
				    _mm256_loadu_si256((const void *)(from + done)));
}

SSE41 static void store_streaming_sse41(uint8_t *to, const uint8_t *from, size_t size)
{
	for (size_t done = 0; done < size; done += sizeof(__m128i))
		_mm_stream_si128((void *)(to + done), _mm_loadu_si128((const void *)(from + done)));
}

SSE41 static void fence(void)
{
	_mm_mfence();
}

static bool has_fast_string_moves;

/* A sanitizer does not see what assembly touches, so there the copies stay with memcpy. */
static void look_for_string_moves(void)
{
#if !defined(__SANITIZE_ADDRESS__) && !defined(__SANITIZE_THREAD__)
	unsigned int eax, ebx, ecx, edx;

	if (__get_cpuid_count(7, 0, &eax, &ebx, &ecx, &edx))
		has_fast_string_moves = edx & FAST_STRING_MOVES;
#endif
}

/*
 * glibc leaves the string move at the size of AMD's second cache, though it is the fastest up to
 * that of the third. Some CPUs crawl through it unless both ends are aligned alike.
 */
static void copy_long(uint8_t *to, const uint8_t *from, size_t size)
{
	static pthread_once_t once = PTHREAD_ONCE_INIT;

	pthread_once(&once, look_for_string_moves);
	if (has_fast_string_moves && (uintptr_t)from % GB_LINE_SIZE == 0)
		__asm__ volatile("rep movsb" : "+D"(to), "+S"(from), "+c"(size) : : "memory");
	else
		memcpy(to, from, size);
}

const struct gb_copy_method gb_copy_avx2 = {
	.name = "avx2",
	.is_supported = has_avx2,
	.copy_rows = copy_rows_avx2,
	.widest = 16 * GB_KIB,
	.load_streaming = load_streaming_avx2,
	.store_streaming = store_streaming_avx2,
	.copy_long = copy_long,
	.fence = fence,
};

const struct gb_copy_method gb_copy_sse41 = {
	.name = "sse4.1",
	.is_supported = has_sse41,
	.copy_rows = copy_rows_sse41,
	.widest = 256,
	.load_streaming = load_streaming_sse41,
	.store_streaming = store_streaming_sse41,
	.fence = fence,
};

#endif
