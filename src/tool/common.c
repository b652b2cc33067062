/* SPDX-License-Identifier: MIT */
#include "common.h"

#include <ctype.h>
#include <limits.h>
#include <stdarg.h>
#include <stdatomic.h>
#include <stdio.h>
#include <string.h>
#include <strings.h>
#include <time.h>
#include <unistd.h>

static atomic_bool line_open;

void leave_line_open(void)
{
	line_open = true;
}

void end_open_line(void)
{
	if (atomic_exchange(&line_open, false)) {
		const ssize_t written = write(STDERR_FILENO, "\n", 1);

		(void)written; /* There is nowhere left to report a failure. */
	}
}

void note(const char *format, ...)
{
	char line[2 * PATH_MAX];
	va_list arguments;

	va_start(arguments, format);
	vsnprintf(line, sizeof(line), format, arguments);
	va_end(arguments);
	for (char *c = line; *c; c++) {
		if (iscntrl((unsigned char)*c))
			*c = '?';
	}
	end_open_line();
	fprintf(stderr, "gembuf: %s\n", line);
}

static const char *skip_blanks(const char *text)
{
	while (isspace((unsigned char)*text))
		text++;
	return text;
}

bool name_matches(const char *name, const char *text)
{
	const size_t length = strlen(name);

	text = skip_blanks(text);
	return strncasecmp(name, text, length) == 0 && *skip_blanks(text + length) == '\0';
}

int64_t now(void)
{
	struct timespec time;

	clock_gettime(CLOCK_MONOTONIC, &time);
	return time.tv_sec * SECOND + time.tv_nsec;
}

void fill_pattern(void *data, size_t size, uint32_t seed)
{
	uint8_t *bytes = data;
	uint64_t state = seed;

	for (size_t i = 0; i < size; i++) {
		state = state * UINT64_C(6364136223846793005) + 1;
		bytes[i] = (uint8_t)(state >> 56);
	}
}
