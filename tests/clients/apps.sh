# SPDX-License-Identifier: MIT
# shellcheck shell=bash disable=SC2154 # steps.sh comes first
# How run-native and run-clients drive the GStreamer plugin and the compositor.

cp "$build"/tests/{test-gstreamer,troublemaker} "$programs"
# Whether the guest tries every format, and the slow runs: thorough or quick.
MODE=${MODE:-quick}
# A still picture whose colours change along both sides.
# shellcheck disable=SC2034
PATTERN=(videotestsrc pattern=colors)

# ---- GStreamer

# use_plugins NAME...: lets GStreamer see ours and these. Scanning all takes longer than the tests.
use_plugins() {
	local folder=$XDG_RUNTIME_DIR/plugins plugin

	mkdir "$folder"
	for plugin in coreelements coretracers "$@"; do
		ln -s /usr/lib/*/gstreamer-1.0/"libgst$plugin.so" "$folder"
	done
	cp "$build/src/gstreamer/.libs/libgstgembuf.so" "$folder"
	export GST_PLUGIN_SYSTEM_PATH=$folder
	export GST_REGISTRY_FORK=no GST_DEBUG=gembuf:5 GST_DEBUG_NO_COLOR=1
}

# bgrx WIDTH HEIGHT: prints caps.
bgrx() {
	echo "video/x-raw,format=BGRx,width=$1,height=$2,framerate=2/1"
}

# plugin_tests NAME OPTION [VARIABLE=VALUE...]: OPTION is GLib's, such as -m=quick or -p=/tiling.
plugin_tests() {
	PATIENCE=1500 run "$1" GST_DEBUG= "${@:3}" test-gstreamer "$2"
	grep -q '^ok ' "$1.log" || fail "$1" "no test has run"
	sed -n "s/^ok [0-9]*/PASS: $1/p" "$1.log"
}

# has_lines COUNT PATTERN FILE
has_lines() {
	(($(grep -cs "$2" "$3") >= $1))
}

# show_sink NAME CAPTURE PATTERN [VARIABLE=VALUE...] COMMAND...: plays a pipeline until its log has
# PATTERN for a few frames, and calls CAPTURE NAME.
show_sink() {
	local pid

	: >"$1.log"
	# A script's background jobs would ignore SIGINT.
	timeout --foreground "$PATIENCE" env --default-signal=INT "${@:4}" &>"$1.log" &
	pid=$!
	await "$1" has_lines 5 "$3" "$1.log"
	"$2" "$1"
	kill -INT "$pid"
	wait "$pid" || fail "$1" "exit status $?"
}

# ---- The compositor

# start_compositor NAME VARIABLE=VALUE...: it and its clients end with the check.
start_compositor() {
	clients=()
	env "${@:2}" compositor "$1.ppm" &>"$1.log" &
	compositor=$!
	trap 'kill -KILL $compositor "${clients[@]}" 2>/dev/null || true' EXIT
	await "$1" grep -qs ^WAYLAND_DISPLAY= "$1.log"
	WAYLAND_DISPLAY=$(sed -n 's/^WAYLAND_DISPLAY=//p' "$1.log")
	export WAYLAND_DISPLAY
}

# start_client NAME COMMAND...: waits until it has its place in the cascade.
start_client() {
	local place=${#clients[@]}

	"${@:2}" &>"$1-client-$place.log" &
	clients+=($!)
	await "$1" grep -q "^window $place opens" "$1.log"
}

# The terminal's last cells have a colour of their own, which tells that all is drawn.
start_clients() {
	local text='\e[?25l\e[1mfoot\e[0m, weston-simple-shm, weston-simple-damage and a dma-buf\n'

	text+='client, on a compositor that has no renderer.\n'
	text+='Every pixel got here by \e[32mgembuf_queue_blit()\e[0m.\n\n'
	text+='\e[41m   \e[42m   \e[43m   \e[44m   \e[45m   \e[48;2;18;152;186m   \e[0m'
	start_client "$1" weston-simple-shm
	start_client "$1" weston-simple-damage
	# shellcheck disable=SC2016
	start_client "$1" foot --config=/dev/null --window-size-pixels=600x300 \
		--font="DejaVu Sans Mono:pixelsize=14" --override={csd.preferred=none,pad=10x8} \
		--override=resize-by-cells=no bash -c 'printf "$0"; read -r' "$text"
}

freeze_clients() {
	run "$1-freeze" python3 -B "$top/tests/clients/freeze.py" "$1-foot:${clients[2]}:ba9812" \
		"$1-shm:${clients[0]}" "$1-damage:${clients[1]}"
}

# It ends with its clients connected.
stop_compositor() {
	kill "$compositor"
	wait "$compositor" || fail "$1" "exit status $?"
	compositor=
	disown "${clients[@]}"
}
