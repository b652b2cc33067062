#!/usr/bin/env bash
# SPDX-License-Identifier: MIT
# gembuf bench measures every row and checks the bytes. No time is judged here.
# shellcheck source=tests/tool/common.sh
source "$(dirname "$0")/common.sh"

BRIEFLY=(bench --rounds 2 --round-time 1)

test_every_row_has_results() {
	local rows

	rows=$("$GEMBUF" bench --list --json)
	expect 0 "$GEMBUF" "${BRIEFLY[@]}" --json
	json_holds "$OUT" "{row['name']: row['title'] for row in j['rows'] if row['results'] or row['skipped']} == $rows"
	# Only timelines, memory and descriptors can be lacking.
	json_holds "$OUT" '{row["name"] for row in j["rows"] if "skipped" in row} <=
		{"many-points", "many-promises", "neighbour", "many-fences", "dropped-waits"}'
	json_holds "$OUT" 'all(r["low"] <= r["median"] <= r["high"] <= r.get("p99", r["high"])
		and (r["median"] > 0 or r["unit"] != "ns") for row in j["rows"] for r in row["results"])'
}

test_one_row_of_one_contestant() {
	expect 0 "$GEMBUF" "${BRIEFLY[@]}" --only Forced ' Round-Trip'
	has "$OUT" '^round-trip: '
	equal "$(grep -c '^  ' "$OUT")" 2
	has "$OUT" '^  forced +time +[0-9.]+ [num]s  \(.* to .*\)$'
	has "$OUT" '^  forced +cpu +[0-9.]+ [num]s  \(.* to .*\)$'
	expect 0 "$GEMBUF" bench --list
	has "$OUT" '^round-trip +write 256 bytes'
}

test_wrong_bytes_fail_the_run() {
	local row

	for row in write write-submit upload frame-trip round-trip create live-buffers frame-size threads \
		write-boxes copy-window; do
		FAULT=lose-copies expect 1 "$FAULTY" "${BRIEFLY[@]}" --engine cpu --json "$row"
		has "$ERR" 'the bytes that came back are wrong'
	done
	json_holds "$OUT" 'j["rows"][0]["results"] == []'
}

test_a_device_that_cannot_be_made() {
	GEMBUF_ENGINE=steam refuses 1 'steam' "$GEMBUF" "${BRIEFLY[@]}"
}

run_tests
