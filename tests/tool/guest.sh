#!/usr/bin/env bash
# SPDX-License-Identifier: MIT
# What the installed command can show only in the guest; tests/guest/run starts this.
# shellcheck source=tests/tool/common.sh
source "$(dirname "$0")/common.sh"

test_selftest_passes_on_every_allocator() {
	local allocator options=() pairing="vulkan +io_uring"

	# Each start of Vulkan takes seconds here, and the suites have run it on every allocator.
	if [[ ${BRIEF-} == 1 ]]; then
		options=(--engine cpu --waiter epoll) pairing="cpu +epoll"
	fi
	expect 0 gembuf selftest "${options[@]}"
	cat "$OUT"
	for allocator in vulkan dumb dma-heap udmabuf memfd; do
		has "$OUT" "^$allocator +$pairing( +pass){6}\$"
	done
	has "$OUT" '^dumb +cpu +epoll( +pass){6}$'
	has "$OUT" '^driver: (vgem|virtio_gpu)$'
}

test_a_block_device_is_not_overwritten() {
	local device

	modprobe loop
	random_file disk 64k
	device=$(busybox losetup -f)
	busybox losetup "$device" disk
	refuses 1 'is a block device' gembuf copy /proc/version "$device"
	expect 0 gembuf copy --engine cpu "$device" out
	busybox losetup -d "$device"
	cmp disk out
}

run_tests
