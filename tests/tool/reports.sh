#!/usr/bin/env bash
# SPDX-License-Identifier: MIT
# gembuf info and gembuf selftest.
# shellcheck source=tests/tool/common.sh
source "$(dirname "$0")/common.sh"

SIMPLE=(--allocator memfd --engine cpu --waiter epoll)

test_info_explains_every_part() {
	local kind names name

	"$GEMBUF" --help | sed '1,/^Parts in this build/d' >parts
	equal "$(wc -l <parts)" 3
	expect 0 "$GEMBUF" info
	while read -r kind names; do
		for name in $names; do
			has "$OUT" "^  $kind +$name(: .+)?\$"
		done
	done <parts
	has "$OUT" '^  GPU +[^ ]'
	has "$OUT" '^  staging +64.0 MiB$'
}

test_info_as_json() {
	expect 0 "$GEMBUF" info --json "${SIMPLE[@]}" --staging-budget 1.5MiB
	json_holds "$OUT" 'j["allocator"] == "memfd" and j["engine"] == "cpu" and j["gpu"] is None'
	json_holds "$OUT" 'j["limits"]["staging"] == 3 << 19 and j["limits"]["parking"] == 256 << 20'
	json_holds "$OUT" '"dumb" in [part["name"] for part in j["passed_over"] if part["reason"]]'
}

test_json_survives_odd_names() {
	FAULT=odd-names expect 0 "$FAULTY" info --json "${SIMPLE[@]}"
	json_holds "$OUT" 'j["gpu"] == "a\"b\\c\n\ufffd"'
}

test_the_log_appears_only_on_request() {
	expect 0 "$GEMBUF" info --engine cpu
	equal "$(<"$ERR")" ""
	expect 0 "$GEMBUF" info --engine cpu --verbose
	has "$ERR" '^gembuf: '
}

test_a_bad_variable_is_a_failure() {
	GEMBUF_ENGINE=steam refuses 1 'steam' "$GEMBUF" info
	GEMBUF_ENGINE=steam refuses 1 'GEMBUF_ENGINE' "$GEMBUF" selftest
}

test_selftest_passes_on_this_machine() {
	expect 0 "$GEMBUF" selftest
	has "$OUT" '^memfd +cpu +epoll +pass +pass +pass +pass +(pass|unavailable \[[0-9]+\]) +pass$'
	has "$OUT" '^[1-9][0-9]* passed, 0 failed'
}

test_selftest_keeps_to_the_parts_asked_for() {
	GEMBUF_WAITER=' EPOLL' expect 0 "$GEMBUF" selftest --json --engine Cpu
	json_holds "$OUT" '{(p["engine"], p["waiter"]) for p in j["pairings"]} == {("cpu", "epoll")}'
	json_holds "$OUT" 'all((c["result"] == "pass") == (c["reason"] is None)
		for p in j["pairings"] for c in p["checks"].values())'
}

# An empty file stands for a loader that is missing: a program that needs it does not start.
test_the_command_works_without_the_vulkan_loader() {
	"$GEMBUF" --help | grep -E '^  engine .*vulkan' >/dev/null || skip "built without Vulkan"
	touch libvulkan.so.1
	export LD_LIBRARY_PATH=$PWD${LD_LIBRARY_PATH:+:$LD_LIBRARY_PATH}
	expect 0 "$GEMBUF" info
	has "$OUT" '^  engine +cpu$'
	refuses 1 'cannot open the Vulkan loader' "$GEMBUF" info --engine vulkan
}

test_selftest_fails_if_nothing_could_run() {
	"$GEMBUF" --help | grep -E '^  engine .*vulkan' >/dev/null || skip "built without Vulkan"
	VK_DRIVER_FILES=$PWD/none VK_ICD_FILENAMES=$PWD/none \
		expect 1 "$GEMBUF" selftest --allocator memfd --engine vulkan
	has "$OUT" '^memfd +vulkan +epoll +unavailable \[1\]$'
	has "$OUT" '^\[1\] .+'
	has "$ERR" 'no pairing is available'
}

test_selftest_notices_wrong_bytes() {
	FAULT=lose-copies expect 1 "$FAULTY" selftest "${SIMPLE[@]}"
	has "$OUT" '^memfd +cpu +epoll( +fail \[[0-9]\]){4}'
	has "$OUT" '^\[1\] a write: byte [0-9]+ is 0x00, not'
}

test_selftest_outlives_a_crash() {
	FAULT=die expect 1 "$FAULTY" selftest --json "${SIMPLE[@]}"
	json_holds "$OUT" 'j["pairings"][0]["checks"]["data"]["reason"] == "crashed: Killed"'
}

run_tests
