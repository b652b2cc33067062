/* SPDX-License-Identifier: MIT */
#include "json.h"

#include <inttypes.h>
#include <math.h>

static void write_quoted(FILE *stream, const char *string)
{
	fputc('"', stream);
	for (const unsigned char *c = (const unsigned char *)string; *c; c++) {
		if (*c < ' ' || *c > '~')
			fprintf(stream, "\\u%04x", *c < 0x80 ? *c : 0xfffd);
		else if (*c == '"' || *c == '\\')
			fprintf(stream, "\\%c", *c);
		else
			fputc(*c, stream);
	}
	fputc('"', stream);
}

static void start_line(const struct json *json)
{
	fprintf(json->stream, "\n%*s", 2 * json->depth, "");
}

static void start_value(struct json *json, const char *key)
{
	if (json->has_members)
		fputc(',', json->stream);
	if (json->depth > 0)
		start_line(json);
	if (key) {
		write_quoted(json->stream, key);
		fputs(": ", json->stream);
	}
	json->has_members = true;
}

static void begin(struct json *json, const char *key, char bracket)
{
	start_value(json, key);
	fputc(bracket, json->stream);
	json->depth++;
	json->has_members = false;
}

static void end(struct json *json, char bracket)
{
	json->depth--;
	if (json->has_members)
		start_line(json);
	fputc(bracket, json->stream);
	json->has_members = true;
	if (json->depth == 0)
		fputc('\n', json->stream);
}

void json_begin_object(struct json *json, const char *key)
{
	begin(json, key, '{');
}

void json_end_object(struct json *json)
{
	end(json, '}');
}

void json_begin_array(struct json *json, const char *key)
{
	begin(json, key, '[');
}

void json_end_array(struct json *json)
{
	end(json, ']');
}

void json_string(struct json *json, const char *key, const char *value)
{
	start_value(json, key);
	if (value)
		write_quoted(json->stream, value);
	else
		fputs("null", json->stream);
}

void json_integer(struct json *json, const char *key, uint64_t value)
{
	start_value(json, key);
	fprintf(json->stream, "%" PRIu64, value);
}

void json_number(struct json *json, const char *key, double value)
{
	start_value(json, key);
	if (isfinite(value))
		fprintf(json->stream, "%.6g", value);
	else
		fputs("null", json->stream);
}
