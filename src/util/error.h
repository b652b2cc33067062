/* SPDX-License-Identifier: MIT */
/* The thread's last error, and the device's log. */
#ifndef GB_ERROR_H
#define GB_ERROR_H

#include <errno.h>
#include <gembuf.h>
#include <stddef.h>

#define GB_PRINTF(format_index) __attribute__((format(printf, format_index, (format_index) + 1)))

#define GB_MESSAGE_SIZE 512

struct gb_log {
	gembuf_log_callback callback;
	void *user_data;
};

/* Sets the last error's text. The arguments may include gembuf_last_error() itself. */
void gb_set_error(const char *format, ...) GB_PRINTF(1) __attribute__((cold));

/* Sets the last error and yields -code. */
#define gb_error(code, ...) (gb_set_error(__VA_ARGS__), -(code))

#define gb_null_error(argument) gb_error(EINVAL, "%s must not be NULL", argument)

/* Sets the last error for a system call that failed with the positive code; appends its meaning. */
int gb_system_error(int code, const char *format, ...) GB_PRINTF(2) __attribute__((cold));

/* snprintf that turns all but printable ASCII into '?', for names from outside. */
void gb_format_text(char *text, size_t size, const char *format, ...) GB_PRINTF(3);

void gb_log(const struct gb_log *log, enum gembuf_log_level level, const char *format, ...)
	GB_PRINTF(3);

#endif
