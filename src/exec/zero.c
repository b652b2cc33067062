/* SPDX-License-Identifier: MIT */
#include "exec/zero.h"

#include <string.h>

static void zero_on_engine(struct gb_stream *stream, const struct gb_span *span)
{
	struct gb_pieces all;

	/* Recording must not unlock, or another reader of the chunk could come first. */
	while (gb_batch_room(stream->open, stream->max_rows) == 0 &&
	       gb_stream_flush(stream, GB_NEVER) == 0)
		continue;

	all.count = 1;
	all.size = gb_round_up(span->history->stale_size, 4);
	all.regions[0] = (struct gembuf_region){ .row_bytes = all.size, .rows = 1 };
	if (all.size > 0)
		gb_stream_record(stream, NULL, span, &all, true);
}

void gb_span_zero_now(struct gb_stream *stream, const struct gb_span *span)
{
	if (span->memory->cpu_visible)
		memset(gb_span_place(span).base, 0, (size_t)span->history->stale_size);
	else
		zero_on_engine(stream, span);
	span->history->stale_size = 0;
}
