/* SPDX-License-Identifier: MIT */
#include "size.h"

#include <ctype.h>
#include <errno.h>
#include <stdio.h>
#include <string.h>

static const char digits[] = "0123456789";
static const char blanks[] = " \t\n\v\f\r";

/* The bytes in the unit that makes up all of text, or 0 if it is no unit. */
static uint64_t parse_unit(const char *text)
{
	static const char prefixes[] = "kmgt";
	uint64_t unit = 1;

	text += strspn(text, blanks);
	const char *prefix = *text ? strchr(prefixes, tolower((unsigned char)*text)) : NULL;
	if (prefix) {
		unit = KIB << (10 * (prefix - prefixes));
		text++;
		if (tolower((unsigned char)*text) == 'i')
			text++;
	}
	if (tolower((unsigned char)*text) == 'b')
		text++;
	text += strspn(text, blanks);
	return *text ? 0 : unit;
}

/* Long multiplication from the last digit is exact for a fraction of any length. */
static uint64_t scale_fraction(const char *fraction, size_t length, uint64_t unit)
{
	uint64_t carry = 0;

	while (length > 0) {
		length--;
		carry = ((uint64_t)(fraction[length] - '0') * unit + carry) / 10;
	}
	return carry;
}

int size_parse(const char *text, uint64_t *out)
{
	const char *whole = text + strspn(text, blanks);
	const size_t whole_length = strspn(whole, digits);
	const char *fraction = whole + whole_length + (whole[whole_length] == '.');
	const size_t fraction_length = strspn(fraction, digits);
	const uint64_t unit = parse_unit(fraction + fraction_length);
	uint64_t bytes = 0;

	if (unit == 0 || whole_length + fraction_length == 0)
		return -EINVAL;
	/* There is no part of a byte, and 4.096 may be somebody's 4096. */
	if (unit == 1 && fraction_length > 0)
		return -EINVAL;

	for (size_t i = 0; i < whole_length; i++) {
		if (__builtin_mul_overflow(bytes, 10, &bytes) ||
		    __builtin_add_overflow(bytes, whole[i] - '0', &bytes))
			return -ERANGE;
	}
	if (__builtin_mul_overflow(bytes, unit, &bytes))
		return -ERANGE;

	*out = bytes + scale_fraction(fraction, fraction_length, unit);
	return 0;
}

struct size_text size_format(uint64_t bytes)
{
	static const char *const units[] = { "B", "KiB", "MiB", "GiB", "TiB", "PiB", "EiB" };
	struct size_text size;
	double value = (double)bytes;
	size_t unit = 0;

	while (value >= 1023.95) {
		value /= 1024;
		unit++;
	}
	snprintf(size.text, sizeof(size.text), "%.*f %s", unit > 0, value, units[unit]);
	return size;
}
