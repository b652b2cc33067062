#!/usr/bin/env bash
# SPDX-License-Identifier: MIT
# gembuf copy returns what it was given.
# shellcheck source=tests/tool/common.sh
source "$(dirname "$0")/common.sh"

# round_trip SIZE [OPTION...]
round_trip() {
	random_file in "$1"
	expect 0 "$GEMBUF" copy "${@:2}" in out
	cmp in out
}

test_any_size() {
	local size

	for size in 0 1 3 4 4095 4096 4097 16384 70001; do
		round_trip "$size" --chunk-size 4k
		equal "$(cat "$OUT" "$ERR")" ""
	done
	round_trip 1000 --chunk-size 7
}

test_through_the_engine() {
	prefer_vulkan
	round_trip 9000001 --no-direct
	round_trip 1000001 --no-direct --engine cpu --waiter epoll --staging-budget 64k
	round_trip 1000001 --discrete --chunk-size 100k
}

test_pipes_with_ragged_reads() {
	prefer_vulkan
	random_file in 300001
	dd if=in bs=1001 status=none | "$GEMBUF" copy --no-direct - - | cmp - in
}

test_a_slow_pipe_is_not_held_back() {
	local line

	coproc "$GEMBUF" copy - -
	local copier=$! to=${COPROC[1]} from=${COPROC[0]}
	echo first >&"$to"
	read -r -t 120 line <&"$from"
	equal "$line" first
	exec {to}>&-
	wait "$copier"
}

test_pipes_that_do_not_block() {
	local unblock='import os, sys
os.set_blocking(0, False)
os.set_blocking(1, False)
os.execv(sys.argv[1], sys.argv[1:])'

	need python3
	random_file in 2000001
	dd if=in status=none | python3 -c "$unblock" "$GEMBUF" copy - - | cmp - in
}

test_a_file_that_claims_to_be_empty() {
	expect 0 "$GEMBUF" copy /proc/version out
	equal "$(<out)" "$(</proc/version)"
}

test_odd_and_long_names() {
	local long

	printf -v long 'x%.0s' {1..255}
	echo data >'-a b'
	expect 0 "$GEMBUF" copy -- '-a b' "$long"
	cmp ./'-a b' "$long"
}

# peak_memory SIZE: the most KiB resident while that many bytes pass.
peak_memory() {
	head --bytes="$1" /dev/zero | python3 -c 'import resource, subprocess, sys
subprocess.run(sys.argv[1:], check=True)
print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)' \
		"$GEMBUF" copy --engine cpu --no-direct --staging-budget 4M - /dev/null
}

test_memory_is_bounded() {
	local small large

	need python3
	small=$(peak_memory 16M)
	large=$(peak_memory 256M)
	((large < small + 64 * 1024)) || fail "memory grew from $small KiB to $large KiB"
}

test_statistics() {
	round_trip 3145727 --stats --no-direct
	has "$ERR" '^copied 3.0 MiB in [0-9.]+ s: [0-9.]+ .*B/s$'
	has "$ERR" '^bytes_staged +3145728$'
	has "$ERR" '^bytes_copied +3145728$'
	has "$ERR" '^submissions +[1-9]'

	expect 0 "$GEMBUF" copy --json --engine cpu in -
	cmp in "$OUT"
	json_holds "$ERR" 'j["bytes"] == 3145727 and j["engine"] == "cpu" and j["seconds"] > 0'
}

# on_terminal COMMAND-LINE
on_terminal() {
	need script
	GEMBUF=$GEMBUF expect 0 script --quiet --return --command "$1" /dev/null </dev/null
}

# shellcheck disable=SC2016 # the terminal's shell expands $GEMBUF
test_progress_on_a_terminal() {
	random_file in 2M
	on_terminal '"$GEMBUF" copy in out'
	has "$OUT" '  0% \[ +\]'
	has "$OUT" '100% \[=+\] +2.0 MiB .*B/s'
	on_terminal 'cat in | "$GEMBUF" copy - out'
	has "$OUT" $'\r +2.0 MiB .*B/s'
	on_terminal '"$GEMBUF" copy --no-progress in out'
	equal "$(<"$OUT")" ""

	printf text >in
	on_terminal '"$GEMBUF" copy in -'
	equal "$(<"$OUT")" text
}

run_tests
