# SPDX-License-Identifier: MIT
# shellcheck shell=bash
# What the sanitize and sanitize-guest targets share.
# shellcheck disable=SC2034 # they use these

declare -A SANITIZER_FLAGS=(
	[asan]="-fsanitize=address,undefined -fno-sanitize-recover=all"
	[tsan]="-fsanitize=thread"
)
KEEP_DRIVERS=$TOP/build/keep-drivers.so
SANITIZER_VARIABLES=(
	ASAN_OPTIONS=detect_stack_use_after_return=1:strict_string_checks=1:verify_asan_link_order=0
	UBSAN_OPTIONS=print_stacktrace=1
	TSAN_OPTIONS=halt_on_error=1
	# TSan sees the threads of Mesa's disk cache race with each other at a barrier.
	MESA_SHADER_CACHE_DISABLE=true
	# The sanitizers of GCC 12 crash at the start where addresses are very random.
	"GEMBUF_TEST_WRAPPER=setarch --addr-no-randomize env LD_PRELOAD=$KEEP_DRIVERS"
)
SUITES=(tests/test-api tests/test-wrapped tests/test-sharing tests/test-scheduling)

# build_sanitized RUNNER NAME SANITIZER PROGRAM...: makes the programs in build/NAME.
build_sanitized() {
	[[ -v SANITIZER_FLAGS[$3] ]] || die "\"$3\" is neither asan nor tsan"
	configure_with "$1" "$2" "CFLAGS=-O1 -g ${SANITIZER_FLAGS[$3]}"
	say "Building build/$2"
	quietly make_with "$1" "$2" "${@:4}"
	"$1" gcc -shared -fPIC tests/keep-drivers.c -o "$KEEP_DRIVERS"
}
