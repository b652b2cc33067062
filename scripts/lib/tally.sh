# SPDX-License-Identifier: MIT
# shellcheck shell=bash
# For scripts that make several checks, and go on after one has failed.

passed=0 failed=0 skipped=0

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
