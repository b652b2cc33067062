#!/usr/bin/env bash
# SPDX-License-Identifier: MIT
# The C in README.md compiles without a warning, and its program runs.
# shellcheck source=tests/tool/common.sh
source "$(dirname "$0")/common.sh"

# configured NAME: a variable of this build, such as its compiler or a sanitizer's flags.
configured() {
	sed -n "s/^$1 = //p" "$BUILD/Makefile"
}

test_the_program_runs() {
	local compiler

	awk '/^```/ { inside = 0 } inside; /^```c$/ { inside = 1 }' "$SOURCE/README.md" >readme.c
	has readme.c 'main\('
	read -ra compiler <<<"$(configured CC) $(configured CFLAGS) $(configured LDFLAGS)"
	"${compiler[@]}" -Wall -Wextra -Werror -I"$SOURCE/include" readme.c -o readme \
		-L"$BUILD/.libs" -Wl,-rpath,"$BUILD/.libs" -lgembuf
	expect 0 timeout 120 ./readme
	equal "$(<"$OUT")" 'gembuf!'
}

run_tests
