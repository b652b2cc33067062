# SPDX-License-Identifier: MIT
# shellcheck shell=bash
# For scripts that make several checks, and go on after one has failed.

reset_tally() {
	passed=0 failed=0 skipped=0
}
reset_tally

# verify TITLE COMMAND...: runs COMMAND in a subshell where any error ends it, and counts it.
verify() {
	local status

	# As the condition of an if, COMMAND would run with errors ignored.
	set +e
	(
		set -e
		"${@:2}"
	)
	status=$?
	set -e
	if ((status == 0)); then
		echo "PASS: $1"
		passed=$((passed + 1))
	else
		echo "FAIL: $1"
		failed=$((failed + 1))
	fi
}

# count_log LOG STATUS: adds the last tally in LOG to ours. A LOG without one counts as one check,
# and a STATUS other than 0 as a failure, whatever LOG says.
count_log() {
	local line good=0 bad=0 left=0

	if line=$(grep -aEx '[0-9]+ passed, [0-9]+ failed, [0-9]+ skipped' "$1"); then
		read -r good _ bad _ left _ <<<"${line##*$'\n'}"
	elif (($2 == 0)); then
		good=1
	fi
	(($2 == 0 || bad > 0)) || bad=1
	passed=$((passed + good)) failed=$((failed + bad)) skipped=$((skipped + left))
}

# add_up TITLE COMMAND...: like verify, for a COMMAND that prints a tally of its own.
add_up() {
	local log before=$failed

	log=$(mktemp)
	set +e
	(
		set -e
		reset_tally
		"${@:2}"
	) | tee "$log"
	count_log "$log" "${PIPESTATUS[0]}"
	set -e
	rm "$log"
	if ((failed == before)); then
		echo "PASS: $1"
	else
		echo "FAIL: $1"
	fi
}

# skip REASON: counts a check that cannot be made here.
skip() {
	echo "SKIP: $1"
	skipped=$((skipped + 1))
}

# fails COMMAND...: succeeds if COMMAND does not. Unlike "! COMMAND", it can end a script.
fails() {
	! "$@"
}

# print_tally: prints the counts, and fails if a check has.
print_tally() {
	echo "$passed passed, $failed failed, $skipped skipped"
	((failed == 0))
}
