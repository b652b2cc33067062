# SPDX-License-Identifier: MIT
# shellcheck shell=bash disable=SC2034 # the tests use these variables
# What the command's tests share. They start in the build folder, and each function named test_*
# runs in an empty folder of its own.
set -euo pipefail
export LC_ALL=C

BUILD=$PWD
SOURCE=$(readlink -f "$(dirname "${BASH_SOURCE[0]}")/../..")
GEMBUF=$BUILD/gembuf
FAULTY=$BUILD/tests/tool/gembuf-faulty
SCRATCH=$(mktemp --directory)
trap 'rm -rf "$SCRATCH"' EXIT
OUT=$SCRATCH/stdout
ERR=$SCRATCH/stderr

fail() {
	echo "$*" >&2
	exit 1
}

# skip REASON: ends the present test.
skip() {
	echo "skipped: $*" >&2
	exit 77
}

# A software driver is used only by name. run-suites fails if Vulkan works and the engine does not.
prefer_vulkan() {
	if "$GEMBUF" info --engine vulkan &>/dev/null; then
		export GEMBUF_ENGINE=vulkan
	fi
}

need() {
	command -v "$1" >/dev/null || skip "$1 is not installed"
}

# expect STATUS COMMAND...: keeps the output in $OUT and $ERR.
expect() {
	local status=0

	"${@:2}" >"$OUT" 2>"$ERR" || status=$?
	((status == $1)) || fail "status $status, not $1, from: ${*:2}"$'\n'"$(cat "$OUT" "$ERR")"
}

# has FILE PATTERN
has() {
	grep -Eq -- "$2" "$1" || fail "no '$2' in:"$'\n'"$(cat "$1")"
}

# refuses STATUS PATTERN COMMAND...: the message is on stderr, and stdout is empty.
refuses() {
	expect "$1" "${@:3}"
	has "$ERR" "^gembuf: .*$2"
	equal "$(<"$OUT")" ""
}

# equal ACTUAL EXPECTED
equal() {
	[[ $1 == "$2" ]] || fail "got '$1', not '$2'"
}

# json_holds FILE EXPRESSION: the file is JSON, and the Python expression about it (j) is true.
json_holds() {
	need python3
	python3 -c 'import json, sys
j = json.load(open(sys.argv[1], encoding="utf-8"))
sys.exit(not eval("(" + sys.argv[2] + ")"))' "$@" || fail "not $2 in:"$'\n'"$(cat "$1")"
}

# random_file NAME SIZE
random_file() {
	head --bytes="$2" /dev/urandom >"$1"
}

# eventually COMMAND...: waits up to two minutes for it to succeed.
eventually() {
	local deadline=$((SECONDS + 120))

	until "$@"; do
		((SECONDS < deadline)) || fail "timed out waiting for: $*"
		sleep 0.05
	done
}

run_tests() {
	local name status passed=0 failed=0 skipped=0

	for name in $(compgen -A function test_); do
		mkdir "$SCRATCH/$name"
		# Not as a condition: there, bash would ignore errors inside the test.
		set +e
		(
			set -eE
			trap 'echo "failed: $BASH_COMMAND" >&2' ERR
			cd "$SCRATCH/$name"
			"$name"
		)
		status=$?
		set -e
		if ((status == 0)); then
			echo "PASS: $name"
			passed=$((passed + 1))
		elif ((status == 77)) && [[ ${GEMBUF_TEST_STRICT:-} != 1 ]]; then
			echo "SKIP: $name"
			skipped=$((skipped + 1))
		else
			echo "FAIL: $name"
			failed=$((failed + 1))
		fi
	done
	echo "$passed passed, $failed failed, $skipped skipped"
	((failed == 0)) || exit 1
	((passed > 0)) || exit 77
}
