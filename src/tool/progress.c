/* SPDX-License-Identifier: MIT */
#include "progress.h"

#include <stdio.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include "common.h"
#include "size.h"

static int terminal_columns(void)
{
	struct winsize size = { 0 };

	if (ioctl(STDERR_FILENO, TIOCGWINSZ, &size) < 0 || size.ws_col == 0)
		return 80;
	return size.ws_col;
}

static void draw(const struct progress *progress, uint64_t done)
{
	static const char full[] = "==============================";
	const int width = sizeof(full) - 1;
	const double seconds = (double)(now() - progress->started + 1) / SECOND;
	char bar[64] = "";
	char line[128];

	if (progress->total > 0) {
		/* A file can grow while it is read. */
		const double part = done < progress->total ?
					    (double)done / (double)progress->total :
					    1;

		snprintf(bar, sizeof(bar), "%3d%% [%-*.*s] ", (int)(100 * part), width,
			 (int)(width * part), full);
	}
	snprintf(line, sizeof(line), "%s%10s %10s/s", bar, size_format(done).text,
		 size_format((uint64_t)((double)done / seconds)).text);
	/* A line that wrapped could not be overwritten. */
	fprintf(stderr, "\r%.*s", terminal_columns() - 1, line);
	leave_line_open();
}

void progress_start(struct progress *progress, bool visible, uint64_t total)
{
	*progress = (struct progress){ .visible = visible, .total = total, .started = now() };
	progress_update(progress, 0);
}

void progress_update(struct progress *progress, uint64_t done)
{
	if (!progress->visible || now() < progress->next_draw)
		return;
	draw(progress, done);
	progress->next_draw = now() + 100 * MILLISECOND;
}

void progress_finish(const struct progress *progress, uint64_t done)
{
	if (progress->visible)
		draw(progress, done);
	end_open_line();
}
