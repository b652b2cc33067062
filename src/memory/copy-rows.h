/* SPDX-License-Identifier: MIT */
/*
 * Row loops that choose their moves once for a rectangle, where memcpy chooses for each row.
 * Each method inlines them, and so gets them in its own instruction set. `vector` is the size
 * of its registers, 16 or 32; like `piece`, it is a constant at every call.
 */
#ifndef GB_COPY_ROWS_H
#define GB_COPY_ROWS_H

#include <string.h>

#include "memory/copy-method.h"

#define GB_INLINE static inline __attribute__((always_inline))

typedef uint8_t gb_bytes16 __attribute__((vector_size(16), aligned(1), may_alias));
typedef uint8_t gb_bytes32 __attribute__((vector_size(32), aligned(1), may_alias));

GB_INLINE void gb_move_vector(uint8_t *to, const uint8_t *from, size_t vector)
{
	if (vector == 32)
		*(gb_bytes32 *)to = *(const gb_bytes32 *)from;
	else
		*(gb_bytes16 *)to = *(const gb_bytes16 *)from;
}

/* piece is a power of two, up to a line. */
GB_INLINE void gb_move_piece(uint8_t *to, const uint8_t *from, size_t piece, size_t vector)
{
	if (piece < 16) {
		memcpy(to, from, piece);
	} else if (piece == 16) {
		gb_move_vector(to, from, 16);
	} else {
#pragma GCC unroll 4
		for (size_t done = 0; done < piece; done += vector)
			gb_move_vector(to + done, from + done, vector);
	}
}

/* Rows of one piece up to two. The second move ends with the row, and overlaps the first. */
GB_INLINE void gb_move_narrow_rows(struct gb_rows rows, size_t piece, size_t vector)
{
	const size_t rest = rows.width - piece;

	for (size_t row = 0; row < rows.count; row++) {
		uint8_t *to = rows.to + (ptrdiff_t)row * rows.to_pitch;
		const uint8_t *from = rows.from + (ptrdiff_t)row * rows.from_pitch;

		gb_move_piece(to, from, piece, vector);
		if (rest > 0)
			gb_move_piece(to + rest, from + rest, piece, vector);
	}
}

/*
 * Rows of over two lines, stored along the target's lines. The CPU's prefetcher loses the trail
 * at the end of each row, so the next row is asked for meanwhile.
 */
GB_INLINE void gb_move_wide_rows(struct gb_rows rows, size_t vector)
{
	const size_t last = rows.width - GB_LINE_SIZE;

	for (size_t row = 0; row < rows.count; row++) {
		uint8_t *to = rows.to + (ptrdiff_t)row * rows.to_pitch;
		const uint8_t *from = rows.from + (ptrdiff_t)row * rows.from_pitch;
		const uint8_t *next = row + 1 < rows.count ? to + rows.to_pitch : to;
		size_t done = GB_LINE_SIZE - (uintptr_t)to % GB_LINE_SIZE;

		gb_move_piece(to, from, GB_LINE_SIZE, vector);
		for (; done < last; done += GB_LINE_SIZE) {
			__builtin_prefetch(next + done, 1);
			gb_move_piece(to + done, from + done, GB_LINE_SIZE, vector);
		}
		gb_move_piece(to + last, from + last, GB_LINE_SIZE, vector);
	}
}

GB_INLINE void gb_move_rows(struct gb_rows rows, size_t vector)
{
	if (rows.width > 2 * GB_LINE_SIZE)
		gb_move_wide_rows(rows, vector);
	else if (rows.width >= 64)
		gb_move_narrow_rows(rows, 64, vector);
	else if (rows.width >= 32)
		gb_move_narrow_rows(rows, 32, vector);
	else if (rows.width >= 16)
		gb_move_narrow_rows(rows, 16, vector);
	else if (rows.width >= 8)
		gb_move_narrow_rows(rows, 8, vector);
	else if (rows.width >= 4)
		gb_move_narrow_rows(rows, 4, vector);
	else if (rows.width >= 2)
		gb_move_narrow_rows(rows, 2, vector);
	else
		gb_move_narrow_rows(rows, 1, vector);
}

#endif
