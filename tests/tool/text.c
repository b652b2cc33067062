/* SPDX-License-Identifier: MIT */
/* The command's sizes, names and JSON strings. */
#include <check.h>
#include <errno.h>
#include <math.h>
#include <stdlib.h>

#undef fail /* an old macro of check.h, and one of the command */

#include "tool/common.h"
#include "tool/json.h"
#include "tool/size.h"

static const struct {
	const char *text;
	uint64_t bytes;
} sizes[] = {
	{ "0", 0 },
	{ "4096", 4096 },
	{ "010", 10 },
	{ "12B", 12 },
	{ "4k", 4096 },
	{ "4KB", 4096 },
	{ "64M", 67108864 },
	{ "64Mi", 67108864 },
	{ "1.5MiB", 1572864 },
	{ " 1.5 mib\r\n", 1572864 },
	{ ".5k", 512 },
	{ "0.1k", 102 },
	{ "0.99999999999999999999999999999k", 1023 },
	{ "3g", 3221225472 },
	{ "16777215.9999999999999T", UINT64_MAX },
	{ "18446744073709551615", UINT64_MAX },
};

START_TEST(reads_sizes)
{
	uint64_t bytes = 1;

	ck_assert_int_eq(size_parse(sizes[_i].text, &bytes), 0);
	ck_assert_uint_eq(bytes, sizes[_i].bytes);
}
END_TEST

static const struct {
	const char *text;
	int error;
} bad_sizes[] = {
	{ "", -EINVAL },	  { " ", -EINVAL },	{ "k", -EINVAL },
	{ ".k", -EINVAL },	  { "-1", -EINVAL },	{ "4.096", -EINVAL },
	{ "1,5M", -EINVAL },	  { "4 096", -EINVAL }, { "1.2.3k", -EINVAL },
	{ "0x10", -EINVAL },	  { "1e3", -EINVAL },	{ "4kk", -EINVAL },
	{ "4iB", -EINVAL },	  { "4\xff", -EINVAL }, { "18446744073709551616", -ERANGE },
	{ "16777216T", -ERANGE },
};

START_TEST(refuses_bad_sizes)
{
	uint64_t bytes = 7;

	ck_assert_int_eq(size_parse(bad_sizes[_i].text, &bytes), bad_sizes[_i].error);
	ck_assert_uint_eq(bytes, 7);
}
END_TEST

START_TEST(formats_sizes)
{
	const struct size_text small = size_format(1023);
	const struct size_text rounded = size_format(MIB - 1);
	const struct size_text largest = size_format(UINT64_MAX);

	ck_assert_str_eq(small.text, "1023 B");
	ck_assert_str_eq(rounded.text, "1.0 MiB");
	ck_assert_str_eq(largest.text, "16.0 EiB");
}
END_TEST

START_TEST(names_ignore_case_and_blanks)
{
	ck_assert(name_matches("io_uring", "\t IO_Uring \r\n"));
	ck_assert(!name_matches("map", "map-loop"));
	ck_assert(!name_matches("map-loop", "map"));
	ck_assert(!name_matches("map", ""));
}
END_TEST

static const struct {
	const char *value;
	const char *json;
} strings[] = {
	{ NULL, "null" },
	{ "", "\"\"" },
	{ "\"\\", "\"\\\"\\\\\"" },
	{ "\n\x1b\x7f", "\"\\u000a\\u001b\\u007f\"" },
	{ "a\xae", "\"a\\ufffd\"" },
};

START_TEST(escapes_strings)
{
	char text[64] = "";
	struct json json = { .stream = fmemopen(text, sizeof(text), "w") };

	ck_assert_ptr_nonnull(json.stream);
	json_string(&json, NULL, strings[_i].value);
	fclose(json.stream);
	ck_assert_str_eq(text, strings[_i].json);
}
END_TEST

START_TEST(nests_values)
{
	char text[128] = "";
	struct json json = { .stream = fmemopen(text, sizeof(text), "w") };

	ck_assert_ptr_nonnull(json.stream);
	json_begin_object(&json, NULL);
	json_begin_array(&json, "a");
	json_end_array(&json);
	json_number(&json, "b", NAN);
	json_number(&json, "c", 0.5);
	json_end_object(&json);
	fclose(json.stream);
	ck_assert_str_eq(text, "{\n  \"a\": [],\n  \"b\": null,\n  \"c\": 0.5\n}\n");
}
END_TEST

int main(void)
{
	Suite *suite = suite_create("text");
	TCase *cases = tcase_create("text");

	tcase_set_timeout(cases, 60);
	tcase_add_loop_test(cases, reads_sizes, 0, ARRAY_SIZE(sizes));
	tcase_add_loop_test(cases, refuses_bad_sizes, 0, ARRAY_SIZE(bad_sizes));
	tcase_add_test(cases, formats_sizes);
	tcase_add_test(cases, names_ignore_case_and_blanks);
	tcase_add_loop_test(cases, escapes_strings, 0, ARRAY_SIZE(strings));
	tcase_add_test(cases, nests_values);
	suite_add_tcase(suite, cases);

	SRunner *runner = srunner_create(suite);
	srunner_run_all(runner, CK_ENV);
	const int failures = srunner_ntests_failed(runner);
	srunner_free(runner);
	return failures == 0 ? EXIT_SUCCESS : EXIT_FAILURE;
}
