# SPDX-License-Identifier: MIT
# shellcheck shell=bash
# How the scripts here run an example. They take the build folder and a folder for results.
set -euo pipefail
source scripts/lib/tally.sh

# shellcheck disable=SC2034 # for the scripts that source this
top=$PWD
results=$(readlink -f "$2")
build=$(readlink -f "$1")
# Under emulation libtool's wrappers take seconds, and so does a search path into the checkout.
programs=$XDG_RUNTIME_DIR/programs
mkdir "$programs"
cp "$build"/examples/*/.libs/* "$build/.libs/libgembuf.so.0" "$programs"
export PATH=$programs:$PATH LD_LIBRARY_PATH=$programs
# Loading the drivers of absent GPUs would take most of the time.
export VK_LOADER_DRIVERS_SELECT='lvp_*' NODEVICE_SELECT=1
cd "$results"

PATIENCE=${PATIENCE:-180}

# fail NAME TEXT: shows NAME.log and ends the check.
fail() {
	tail -n 40 "$1.log"
	echo "$1: $2"
	exit 1
}

# await NAME COMMAND...: waits until COMMAND succeeds.
await() {
	local deadline=$((SECONDS + PATIENCE))

	until "${@:2}"; do
		((SECONDS < deadline)) || fail "$1" "timed out on: ${*:2}"
		sleep 0.2
	done
}

# run NAME [VARIABLE=VALUE...] COMMAND...: it must succeed. Its output goes to NAME.log.
run() {
	timeout "$PATIENCE" env "${@:2}" &>"$1.log" || fail "$1" "exit status $?"
}

# refused NAME TEXT [VARIABLE=VALUE...] COMMAND...: it must fail, with TEXT in its message.
refused() {
	local status=0

	timeout "$PATIENCE" env "${@:3}" &>"$1.log" || status=$?
	((status == 1)) || fail "$1" "exit status $status, not 1"
	grep -qF "$2" "$1.log" || fail "$1" "the message lacks \"$2\""
}

# is_on_screen NAME PID
is_on_screen() {
	grep -qs 'is on screen' "$1.log" && return
	kill -0 "$2" 2>/dev/null || fail "$1" "it ended before its last frame"
	return 1
}

# show NAME CAPTURE [VARIABLE=VALUE...] COMMAND...: as run, for an example that holds its last
# frame until Enter is pressed. Meanwhile it calls CAPTURE NAME.
show() {
	local keyboard=/run/$1.keys pid

	mkfifo "$keyboard"
	run "$1" "${@:3}" <>"$keyboard" &
	pid=$!
	await "$1" is_on_screen "$1" "$pid"
	"$2" "$1"
	echo >"$keyboard"
	wait "$pid"
}

# expect STEP NAME ARGUMENT...: counts one of run, refused and show as a check.
expect() {
	verify "$1 $2" "$@"
}

# card_of DRIVER: prints the primary node that the driver has made.
card_of() {
	local card

	for card in /sys/class/drm/card?; do
		if grep -q "^$1 " "/sys/kernel/debug/dri/${card#*card}/name"; then
			echo "/dev/dri/${card##*/}"
		fi
	done
}
