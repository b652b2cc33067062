/* SPDX-License-Identifier: MIT */
/* pixman as a contestant. */
#include <pixman.h>

#include "contestants.h"

#define BITS_PER_PIXEL 32

static void pixman_repaint(struct backend *backend, const struct repaint *repaint)
{
	const int stride = (int)(repaint->layout.pitches[0] / sizeof(uint32_t));
	void *source = repaint->source ? repaint->source : (void *)repaint->data;

	for (size_t i = 0; i < repaint->count; i++) {
		const struct gembuf_box box = repaint->boxes[i];

		if (!pixman_blt(source, repaint->destination, stride, stride, BITS_PER_PIXEL,
				BITS_PER_PIXEL, box.x, box.y, box.x, box.y, box.width, box.height))
			backend_fail(backend, "pixman_blt has no loop for this CPU");
	}
}

const struct backend_ops *pixman_ops(void)
{
	static struct backend_ops ops;

	ops = memcpy_ops;
	ops.repaint = pixman_repaint;
	return &ops;
}
