#!/usr/bin/env bash
# SPDX-License-Identifier: MIT
# The basic examples print what they should, with direct writes and without.
# shellcheck source=tests/tool/common.sh
source "$(dirname "$0")/common.sh"

# prints EXAMPLE LINE...
prints() {
	local direct

	prefer_vulkan
	for direct in 1 0; do
		GEMBUF_DIRECT=$direct expect 0 timeout 120 "$BUILD/examples/$1"
		equal "$(<"$OUT")" "$(printf '%s\n' "${@:2}")"
	done
}

test_upload_vertices() {
	prints upload-vertices 'vertex 0: -1 -1 0' 'vertex 1: 1 -1 0' 'vertex 2: 0 0.5 0'
}

test_read_async() {
	prints read-async 'map requested; free to do other work' 'mapped: there and back again'
}

test_epoll_loop() {
	prints epoll-loop 'frame '{1..5}' came back'
}

run_tests
