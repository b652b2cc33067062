#!/usr/bin/env bash
# SPDX-License-Identifier: MIT
# The command line: help, version, and what is refused with status 2.
# shellcheck source=tests/tool/common.sh
source "$(dirname "$0")/common.sh"

test_version() {
	expect 0 "$GEMBUF" --version
	has "$OUT" '^gembuf [0-9]+\.[0-9]+\.[0-9]+$'
}

test_help_and_manual_name_the_same_options() {
	expect 0 "$GEMBUF" copy --help
	has "$OUT" '^Usage: gembuf'
	has "$OUT" 'allocator .*memfd'
	equal "$(sed 's/\\-/-/g' "$SOURCE/man/gembuf.1" | grep -Eo -- '--[a-z-]+' | sort -u)" \
		"$(grep -Eo -- '--[a-z-]+' "$OUT" | sort -u)"
}

test_wrong_commands() {
	refuses 2 'no command' "$GEMBUF"
	refuses 2 "unknown command 'move'" "$GEMBUF" move
	refuses 2 'two operands' "$GEMBUF" copy in
	refuses 2 'two operands' "$GEMBUF" copy a b c
	refuses 2 'no operands' "$GEMBUF" info more
	refuses 2 "unknown row 'fast'" "$GEMBUF" bench fast
}

test_wrong_options() {
	refuses 2 "unknown option '--fast'" "$GEMBUF" info --fast
	refuses 2 "unknown option '-x'" "$GEMBUF" info -x
	refuses 2 '--engine needs a value' "$GEMBUF" info --engine
	refuses 2 '--json takes no value' "$GEMBUF" info --json=yes
	refuses 2 '--stats is an option of copy' "$GEMBUF" info --stats
	refuses 2 '--rounds is an option of bench' "$GEMBUF" copy --rounds 1 a b
}

test_wrong_values() {
	refuses 2 'steam.*cpu' "$GEMBUF" info --engine steam
	refuses 2 '' "$GEMBUF" info --node "$SOURCE/README.md"
	refuses 2 '' "$GEMBUF" info --heap a/b
	refuses 2 "'lots' is not a size" "$GEMBUF" info --staging-budget lots
	refuses 2 'too large' "$GEMBUF" info --staging-budget 99999999999T
	refuses 2 'staging' "$GEMBUF" info --staging-budget 0
	refuses 2 'between 1 byte and' "$GEMBUF" copy --chunk-size 0 a b
	refuses 2 'from 1 to 1000' "$GEMBUF" bench --rounds 3x
	refuses 2 "unknown contestant 'me'" "$GEMBUF" bench --only me
}

test_names_ignore_case_and_blanks() {
	expect 0 "$GEMBUF" --engine ' CPU ' ' Info ' --allocator=$'MemFD\r' --waiter Epoll
	has "$OUT" '^  engine +cpu$'
	has "$OUT" '^  allocator +memfd$'
	has "$OUT" '^  waiter +epoll$'
}

test_messages_stay_one_line_of_text() {
	refuses 1 'cannot open a\?b\?\[2J' "$GEMBUF" copy $'a\nb\e[2J' out
}

to_full_disk() {
	"$@" >/dev/full
}

test_a_report_that_cannot_be_written_is_a_failure() {
	refuses 1 'cannot write standard output' to_full_disk "$GEMBUF" --help
}

run_tests
