/* SPDX-License-Identifier: MIT */
/*
 * The copy loops for Arm. Its cores notice a run of stores and bypass the cache by themselves, so
 * long rows stay with memcpy.
 */
#include "memory/copy-rows.h"

#ifdef GB_COPY_NEON

#ifdef __aarch64__

#define NEON

static bool has_neon(void)
{
	return true;
}

static void load_streaming(uint8_t *to, const uint8_t *from, size_t size)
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

#else

#include <asm/hwcap.h>
#include <sys/auxv.h>

#ifdef __clang__
#define NEON __attribute__((target("neon")))
#else
#define NEON __attribute__((target("fpu=neon")))
#endif

static bool has_neon(void)
{
	return getauxval(AT_HWCAP) & HWCAP_NEON;
}

/* There are no streaming loads, but the widest ones make the fewest trips to memory. */
NEON static void load_streaming(uint8_t *to, const uint8_t *from, size_t size)
{
	for (size_t done = 0; done < size; done += GB_LINE_SIZE)
		gb_move_piece(to + done, from + done, GB_LINE_SIZE, sizeof(gb_bytes16));
}

#endif

NEON static void copy_rows(const struct gb_rows *rows)
{
	gb_move_rows(*rows, sizeof(gb_bytes16));
}

const struct gb_copy_method gb_copy_neon = {
	.name = "neon",
	.is_supported = has_neon,
	.copy_rows = copy_rows,
	.widest = 256,
	.load_streaming = load_streaming,
};

#endif
