/* SPDX-License-Identifier: MIT */
/* Messages, names, time and test data, for all commands. */
#ifndef TOOL_COMMON_H
#define TOOL_COMMON_H

#include <errno.h>
#include <gembuf.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>
#include <string.h>

#define ARRAY_SIZE(array) (sizeof(array) / sizeof((array)[0]))
#define PRINTF_LIKE(string, first) __attribute__((format(printf, string, first)))

#define MICROSECOND INT64_C(1000)
#define MILLISECOND (1000 * MICROSECOND)
#define SECOND (1000 * MILLISECOND)

/* Room for one of the library's messages and a few words around it. */
#define REASON_SIZE 640

/* The exit status. Functions that return one have already said what went wrong. */
enum status {
	STATUS_OK,
	STATUS_FAILED,
	STATUS_USAGE,
};

/* Says that stderr's last line is unfinished, as the progress bar's is. */
void leave_line_open(void);
/* Moves below such a line, if there is one. Safe in a signal handler. */
void end_open_line(void);

/* Prints one line on stderr, with control characters made harmless. */
void note(const char *format, ...) PRINTF_LIKE(1, 2);

/* These print as note() does, and give the status to return. */
#define fail(...) (note(__VA_ARGS__), (enum status)STATUS_FAILED)
#define fail_usage(...) \
	(note(__VA_ARGS__), fputs("Try 'gembuf --help'.\n", stderr), (enum status)STATUS_USAGE)
#define fail_errno(action, name) fail("cannot %s %s: %s", action, name, strerror(errno))
#define fail_library() fail("%s", gembuf_last_error())

/* Whether text is the name, ignoring case and surrounding blanks. */
bool name_matches(const char *name, const char *text);

/* Nanoseconds of CLOCK_MONOTONIC. */
int64_t now(void);

/* Bytes with no short period, so that a misplaced or stale block shows. */
void fill_pattern(void *data, size_t size, uint32_t seed);

#endif
