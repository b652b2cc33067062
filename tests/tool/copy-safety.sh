#!/usr/bin/env bash
# SPDX-License-Identifier: MIT
# gembuf copy never damages an existing file.
# shellcheck disable=SC2016 # shell() expands its own command lines
# shellcheck source=tests/tool/common.sh
source "$(dirname "$0")/common.sh"

export GEMBUF_ENGINE=cpu

prepare() {
	random_file in 300000
	echo precious >out
}

# The old contents are there, and no temporary file is.
intact() {
	equal "$(<out)" precious
	equal "$(find . -name '.gembuf-*')" ""
}

# shell LINE: runs a command line in which $0 is the command.
shell() {
	bash -o pipefail -c "$1" "$GEMBUF"
}

test_bad_input() {
	prepare
	refuses 1 'cannot open missing: No such file' "$GEMBUF" copy missing out
	refuses 1 'is a directory' "$GEMBUF" copy . out
	refuses 1 'cannot read standard input' shell '"$0" copy - out <&-'
	intact
}

test_bad_output() {
	prepare
	ln -s nowhere dangling
	refuses 1 'Is a directory' "$GEMBUF" copy in .
	refuses 1 'cannot create no/file: No such file' "$GEMBUF" copy in no/file
	refuses 1 'cannot create' "$GEMBUF" copy in ''
	refuses 1 'Not a directory' "$GEMBUF" copy in out/
	refuses 1 'symbolic link to nothing' "$GEMBUF" copy in dangling
	refuses 1 'cannot write standard output' shell '"$0" copy in - >&-'
	intact
}

test_input_is_output() {
	prepare
	ln out hard
	ln -s out soft
	refuses 1 'same file' "$GEMBUF" copy out out
	refuses 1 'same file' "$GEMBUF" copy out ./hard
	refuses 1 'same file' "$GEMBUF" copy out soft
	refuses 1 'same file' "$GEMBUF" copy soft out
	refuses 1 'same file' shell '"$0" copy - out <out'
	refuses 1 'same file' shell '"$0" copy out - >>out'
	intact
}

test_the_device_fails() {
	prepare
	GEMBUF_WAITER=nobody refuses 1 'nobody' "$GEMBUF" copy in out
	FAULT=refuse-copy refuses 1 '' "$FAULTY" copy --no-direct --chunk-size 4k in out
	equal "$(wc -l <"$ERR")" 1
	FAULT=refuse-copy refuses 1 '' "$FAULTY" copy --chunk-size 4k in new
	[[ ! -e new ]]
	intact
}

test_the_disk_fills() {
	prepare
	refuses 1 'No space left' shell '"$0" copy in - >/dev/full'
	FAULT=full-at-sync refuses 1 'cannot write out: No space left' "$FAULTY" copy in out
	# The limit holds for the library's memfds too, so it has to be a large one.
	refuses 1 'cannot write out: File too large' shell 'ulimit -f 65536; "$0" copy /dev/zero out'
	intact
}

test_the_reader_leaves() {
	refuses 1 'Broken pipe' shell '"$0" copy /dev/zero - | head -c 1 >/dev/null'
}

has_temporary_data() {
	[[ -n $(find . -name '.gembuf-*' -size +0) ]]
}

# start_endless_copy ENV-OPTION: sets $copier, and leaves descriptor 3 feeding it.
start_endless_copy() {
	rm -f fifo
	mkfifo fifo
	env "$1" "$GEMBUF" copy fifo out &
	copier=$!
	exec 3>fifo
	echo new >&3
	eventually has_temporary_data
}

test_signals() {
	local signal

	prepare
	for signal in INT TERM HUP; do
		start_endless_copy --default-signal
		kill -s "$signal" "$copier"
		expect $((128 + $(kill -l "$signal"))) wait "$copier"
		intact
	done
	start_endless_copy --default-signal
	kill -s KILL "$copier"
	expect 137 wait "$copier"
	equal "$(<out)" precious
}

test_an_ignored_signal_stays_ignored() {
	start_endless_copy --ignore-signal=HUP
	kill -s HUP "$copier"
	exec 3>&-
	wait "$copier"
	equal "$(<out)" new
}

test_a_symbolic_link_stays() {
	prepare
	mkdir folder
	ln -s ../out folder/link
	expect 0 "$GEMBUF" copy in folder/link
	equal "$(readlink folder/link)" ../out
	cmp in out
}

test_modes() {
	prepare
	umask 027
	chmod 755 in
	chmod 4664 out
	expect 0 "$GEMBUF" copy in out
	expect 0 "$GEMBUF" copy in new
	echo data | "$GEMBUF" copy - piped
	equal "$(stat --format=%a out new piped | xargs)" '664 750 640'
}

test_attributes_are_kept() {
	need python3
	prepare
	python3 -c 'import os; os.setxattr("out", "user.note", b"kept")' 2>/dev/null ||
		skip "no extended attributes here"
	expect 0 "$GEMBUF" copy in out
	equal "$(python3 -c 'import os; print(os.getxattr("out", "user.note").decode())')" kept
}

test_ownership_and_write_protection() {
	local as_user=()

	prepare
	if ((EUID == 0)); then
		chown 12:34 out
		echo precious | "$GEMBUF" copy - out
		equal "$(stat --format=%u:%g out)" 12:34
		need setpriv
		as_user=(setpriv --bounding-set -dac_override --inh-caps -dac_override)
	fi
	chmod 444 out
	refuses 1 'cannot replace out: Permission denied' "${as_user[@]}" "$GEMBUF" copy in out
	intact
}

test_a_fifo_is_written_not_replaced() {
	prepare
	mkfifo fifo
	timeout 120 cmp in fifo &
	expect 0 "$GEMBUF" copy in fifo
	wait $!
	[[ -p fifo ]]
}

test_appending_through_a_name_for_stdout() {
	prepare
	echo more >in
	expect 0 shell '"$0" copy in /proc/self/fd/1 >>out'
	equal "$(<out)" $'precious\nmore'
}

test_a_name_for_any_descriptor_is_written_through_it() {
	local line

	ln -s /dev/fd/7 link
	mkdir folder
	ln -s ../link folder/link
	for line in '/dev/stderr 2>>out' 'out 2>>out' '/dev/fd/7 7>>out' 'folder/link 7>>out' \
		'/proc/self/fd/7 7>>out' '/proc/thread-self/fd/7 7>>out' '/dev/stdin 0>>out'; do
		prepare
		echo more >in
		expect 0 shell '"$0" copy in '"$line"
		equal "$line: $(<out)" "$line: "$'precious\nmore'
	done
}

test_a_descriptor_keeps_its_position() {
	echo more >in
	expect 0 shell '{ echo first >&7; "$0" copy in /dev/fd/7; echo last >&7; } 7>out'
	equal "$(<out)" $'first\nmore\nlast'
}

test_a_descriptor_of_a_deleted_file() {
	echo more >in
	expect 0 shell '{ rm out; "$0" copy in /dev/fd/7; cat /dev/fd/7; } 7>out'
	equal "$(<"$OUT")" more
	equal "$(ls -A)" in
}

test_a_descriptor_of_another_process_is_appended_to() {
	prepare
	echo more >in
	expect 0 shell 'exec 7>>out; "$0" copy in /proc/$$/fd/7 7>&-; echo last >&7'
	equal "$(<out)" $'precious\nmore\nlast'
}

test_a_descriptor_of_a_socket() {
	need python3
	echo more >in
	python3 -c 'import socket, subprocess, sys
ours, theirs = socket.socketpair()
subprocess.run([sys.argv[1], "copy", "in", "/dev/stderr"], stderr=theirs, check=True)
assert ours.recv(99) == b"more\n"' "$GEMBUF"
}

test_a_descriptor_for_reading_is_refused() {
	prepare
	refuses 1 'not open for writing' shell '"$0" copy in /dev/stdin <out'
	intact
}

test_a_file_that_is_merely_open_is_replaced() {
	prepare
	expect 0 shell '"$0" copy in out 7>>out'
	cmp in out
}

run_tests
