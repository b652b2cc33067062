/* SPDX-License-Identifier: MIT */
#include "util/error.h"

#include <errno.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>

#include "util/export.h"

static _Thread_local char last_error[GB_MESSAGE_SIZE];

__attribute__((format(printf, 3, 0))) static void format_text(char *text, size_t size,
							      const char *format, va_list arguments)
{
	if (vsnprintf(text, size, format, arguments) < 0)
		text[0] = '\0';

	for (char *c = text; *c; c++) {
		if (*c < ' ' || *c > '~')
			*c = '?';
	}
}

void gb_format_text(char *text, size_t size, const char *format, ...)
{
	va_list arguments;

	va_start(arguments, format);
	format_text(text, size, format, arguments);
	va_end(arguments);
}

void gb_set_error(const char *format, ...)
{
	char message[GB_MESSAGE_SIZE];
	va_list arguments;

	va_start(arguments, format);
	format_text(message, sizeof(message), format, arguments);
	va_end(arguments);
	memcpy(last_error, message, strlen(message) + 1);
}

int gb_system_error(int code, const char *format, ...)
{
	char message[GB_MESSAGE_SIZE];
	va_list arguments;

	va_start(arguments, format);
	format_text(message, sizeof(message), format, arguments);
	va_end(arguments);

	/* %m is the thread-safe strerror that every Linux libc spells alike. */
	errno = code;
	gb_set_error("%s: %m", message);

	/* Fold the kernel's other words for exhaustion into the two that the API names. */
	if (code == ENFILE)
		return -EMFILE;
	if (code == ENOSPC || code == EAGAIN)
		return -ENOMEM;
	return -code;
}

void gb_log(const struct gb_log *log, enum gembuf_log_level level, const char *format, ...)
{
	char message[GB_MESSAGE_SIZE];
	va_list arguments;

	if (!log->callback)
		return;

	va_start(arguments, format);
	format_text(message, sizeof(message), format, arguments);
	va_end(arguments);
	log->callback(level, message, log->user_data);
}

GB_EXPORT const char *gembuf_last_error(void)
{
	return last_error;
}
