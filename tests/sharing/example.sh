#!/usr/bin/env bash
# SPDX-License-Identifier: MIT
# Runs examples/share, from the build folder.
set -euo pipefail
# shellcheck source=scripts/lib/tally.sh
source "$(dirname "$0")/../../scripts/lib/tally.sh"

# The guest has timelines, so there eventfds would be a failure.
fences='(timeline points|eventfds)'
[[ ${GEMBUF_TEST_STRICT-} != 1 ]] || fences='timeline points'

# A software driver is used only by name.
engine=vulkan
./gembuf info --engine vulkan &>/dev/null || [[ ${GEMBUF_TEST_STRICT-} == 1 ]] || engine=cpu

# passes_frames COUNT VARIABLE=VALUE...
passes_frames() {
	local output

	output=$(env "${@:2}" timeout 300 examples/share "$1")
	echo "$output"
	[[ $output =~ ^$1\ frames\ arrived\ intact,\ fenced\ by\ $fences$ ]]
}

refuses_a_bad_count() {
	local status=0

	examples/share 3x 2>/dev/null || status=$?
	((status == 2))
}

verify "frames, written directly" passes_frames 100 GEMBUF_ENGINE=cpu GEMBUF_DIRECT=1
verify "frames, written by the engine" passes_frames 100 GEMBUF_ENGINE=$engine GEMBUF_DIRECT=0
verify "fewer frames than slots" passes_frames 1 GEMBUF_ENGINE=cpu
verify "a bad count" refuses_a_bad_count
print_tally
