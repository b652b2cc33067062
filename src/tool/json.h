/* SPDX-License-Identifier: MIT */
/* A JSON writer whose output is valid whatever the strings hold. */
#ifndef TOOL_JSON_H
#define TOOL_JSON_H

#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>

/* Start with only the stream set. */
struct json {
	FILE *stream;
	int depth;
	bool has_members;
};

/* The key is NULL inside an array and at the top. */
void json_begin_object(struct json *json, const char *key);
void json_end_object(struct json *json);
void json_begin_array(struct json *json, const char *key);
void json_end_array(struct json *json);

/* NULL gives null. The library's strings are ASCII; any other byte becomes U+FFFD. */
void json_string(struct json *json, const char *key, const char *value);
void json_integer(struct json *json, const char *key, uint64_t value);
/* Infinity and NaN give null. */
void json_number(struct json *json, const char *key, double value);

#endif
