/* SPDX-License-Identifier: MIT */
/* Assertions. Unlike check's own, one that holds makes no system call. */
#include "harness.h"

#include <ctype.h>
#include <inttypes.h>
#include <string.h>

void expect_between_at(const char *file, int line, const char *text, int64_t actual, int64_t low,
		       int64_t high)
{
	if (actual >= low && actual <= high)
		return;
	if (low == high)
		test_fail_at(file, line, "%s is %" PRId64 ", not %" PRId64, text, actual, low);
	if (actual < low)
		test_fail_at(file, line, "%s is %" PRId64 ", under %" PRId64, text, actual, low);
	test_fail_at(file, line, "%s is %" PRId64 ", over %" PRId64, text, actual, high);
}

void expect_eq_at(const char *file, int line, const char *text, int64_t actual, int64_t wanted)
{
	expect_between_at(file, line, text, actual, wanted, wanted);
}

static const char *describe(int result)
{
	return result < 0 ? strerror(-result) : "success";
}

void expect_result_at(const char *file, int line, const char *text, int actual, int wanted)
{
	if (actual != wanted)
		test_fail_at(file, line, "%s gave %d (%s), not %d (%s); last error: %s", text,
			     actual, describe(actual), wanted, describe(wanted),
			     gembuf_last_error());
}

static bool joins_digits(char left, char right)
{
	return isdigit((unsigned char)left) && isdigit((unsigned char)right);
}

static bool holds_word(const char *text, const char *word)
{
	const size_t length = strlen(word);

	for (const char *at = strcasestr(text, word); at; at = strcasestr(at + 1, word)) {
		if ((at == text || !joins_digits(at[-1], at[0])) &&
		    !joins_digits(at[length - 1], at[length]))
			return true;
	}
	return false;
}

void expect_words_at(const char *file, int line, const char *text, const char *const *words)
{
	if (!text)
		test_fail_at(file, line, "the text is NULL");
	for (; *words; words++) {
		if (!holds_word(text, *words))
			test_fail_at(file, line, "\"%s\" does not say \"%s\"", text, *words);
	}
}

void expect_bytes_at(const char *file, int line, const void *actual, const void *wanted,
		     size_t size)
{
	const uint8_t *have = actual, *want = wanted;

	if (size == 0)
		return;
	if (want ? memcmp(have, want, size) == 0 :
		   have[0] == 0 && memcmp(have, have + 1, size - 1) == 0)
		return;
	for (size_t i = 0; i < size; i++) {
		const uint8_t byte = want ? want[i] : 0;

		if (have[i] != byte)
			test_fail_at(file, line, "byte %zu of %zu is 0x%02x, not 0x%02x", i, size,
				     have[i], byte);
	}
	test_fail_at(file, line, "the bytes changed while they were compared");
}
