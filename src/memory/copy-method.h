/* SPDX-License-Identifier: MIT */
/* The copy loops of one instruction set. Only the copy modules and their tests include this. */
#ifndef GB_COPY_METHOD_H
#define GB_COPY_METHOD_H

#include <gembuf.h>

#include "util/util.h"

/* A region whose offsets have been applied. A pitch may be negative. */
struct gb_rows {
	uint8_t *to;
	const uint8_t *from;
	ptrdiff_t to_pitch;
	ptrdiff_t from_pitch;
	size_t width;
	size_t count;
};

typedef void (*gb_copy_loop)(uint8_t *to, const uint8_t *from, size_t size);

/* Where a loop is NULL, memcpy does as well. */
struct gb_copy_method {
	const char *name;
	/* NULL in the last method, which runs on any CPU. */
	bool (*is_supported)(void);
	/* Takes at least one row, of 1 to `widest` bytes. */
	void (*copy_rows)(const struct gb_rows *rows);
	size_t widest;
	/* These take whole lines. The first needs an aligned source, the others an aligned target. */
	gb_copy_loop load_streaming;
	gb_copy_loop store_streaming;
	gb_copy_loop copy_long;
	/* Orders the streaming loops, which are weakly ordered, with what is before and after. */
	void (*fence)(void);
};

/* Best first, and NULL after the last. */
extern const struct gb_copy_method *const gb_copy_methods[];

extern const struct gb_copy_method gb_copy_avx2;
extern const struct gb_copy_method gb_copy_sse41;
extern const struct gb_copy_method gb_copy_neon;

#if defined(__x86_64__) || defined(__i386__)
#define GB_COPY_X86
#elif defined(__aarch64__)
#define GB_COPY_NEON
#elif defined(__arm__) && __ARM_ARCH >= 7 && defined(__ARM_PCS_VFP)
#define GB_COPY_NEON
#endif

/* gb_copy_regions() by a method of the caller's choice. */
void gb_copy_regions_by(const struct gb_copy_method *method, uint8_t *destination,
			const uint8_t *source, const struct gembuf_region *regions, size_t count,
			unsigned int hints);

#endif
