# SPDX-License-Identifier: MIT
# shellcheck shell=bash
# The guest: Debian 13's kernel under QEMU, with the tree as its root. guest-boot and guest-init
# are its two stages.

# Debian 12's QEMU has no Venus, so a guest with a 3D GPU runs under the tree's.
GUEST_3D_PACKAGES=(qemu-system-x86 qemu-system-gui qemu-system-modules-opengl virgl-server xvfb
	libglx-mesa0 libgl1 libgl1-mesa-dri)

# make_initramfs JOB KERNEL: packs busybox, guest-boot and the modules that mount the root.
make_initramfs() {
	local staging=$1/initramfs busybox=$TREE/usr/bin/busybox image modules module unpack

	mkdir -p "$staging/modules"
	cp "$busybox" "$staging/busybox"
	cp scripts/lib/guest-boot "$staging/init"
	image=$(readlink "$TREE/$2")
	modules=$(in_tree modprobe --set-version "${image#*vmlinuz-}" --show-depends --all \
		virtio_pci virtio_console 9pnet_virtio 9p overlay |
		awk '$1 == "insmod" && !seen[$2]++ { print $2 }')
	for module in $modules; do
		unpack="cat"
		[[ $module != *.xz ]] || unpack=xzcat
		"$busybox" "$unpack" "$TREE$module" >"$staging/modules/${module##*/}.ko"
		echo "${module##*/}.ko" >>"$staging/modules/order"
	done
	(cd "$staging" && find . | "$busybox" cpio -o -H newc 2>/dev/null) >"$1/initrd"
}

# boot_guest JOB SECONDS KERNEL GPU [QEMU-ARGUMENT...]: the command's output goes to stdout, the
# kernel's to JOB/kernel.log.
boot_guest() {
	local job=$1 seconds=$2 kernel=$3 gpu=$4 share=security_model=none,multidevs=remap
	local launcher=() root=$TREE machine
	# QEMU 7.2 emulates cmpxchg16b with stale flags, which now and then crashes the kernel's slab
	# allocator. Five levels of page tables only slow the emulation, and so do "fast" string
	# moves, with which the kernel and glibc would copy a byte at a time.
	local cpu=(-accel "tcg,thread=multi" -cpu "max,cx16=off,la57=off,erms=off,fsrm=off")
	# A busy host starves the guest's CPUs, which the kernel must not take for a lock-up. And a
	# kernel thread that is preempted while it works out a timeout, as vivid's, warns if it has passed.
	local kernel_options=(console=ttyS0 loglevel=5 panic=-1 oops=panic mitigations=off
		nowatchdog no_timer_check rcupdate.rcu_cpu_stall_suppress=1 cryptomgr.notests preempt=none)

	case $gpu in
	2d) machine=(-display none -device virtio-gpu-pci) ;;
	virgl) machine=(-device virtio-gpu-gl-pci) ;;
	venus | venus-software)
		# With event_idx, or with a console on it, the GPU now and then stops answering.
		machine=(-object "memory-backend-memfd,id=ram,size=3G" -machine "q35,memory-backend=ram"
			-device "virtio-gpu-gl-pci,blob=on,venus=on,hostmem=4G,event_idx=off")
		kernel_options+=(drm_kms_helper.fbdev_emulation=0 "pci=nocrs,resource_alignment=16@pci:1af4:0")
		;;
	*) die "the guest has no GPU \"$gpu\"" ;;
	esac
	if [[ $gpu != 2d ]]; then
		launcher=(in_tree scripts/lib/guest-3d "$job" "$gpu") root=/
		machine+=(-display "sdl,gl=on")
	fi
	# Linux 6.1 warns if its console's cursor blinks while the GPU is reset for power-off.
	[[ $kernel == vmlinuz ]] || kernel_options+=(drm_kms_helper.fbdev_emulation=0)
	# Only on request: inside another virtual machine /dev/kvm may open, and then hang the guest.
	[[ ${GEMBUF_KVM-} != 1 ]] || cpu=(-accel kvm -cpu max)

	"${launcher[@]}" timeout --foreground --kill-after=10 "$seconds" qemu-system-x86_64 \
		"${cpu[@]}" -smp 2 -m 3G -nodefaults -nic none -no-reboot \
		-kernel "$root/$kernel" -initrd "$job/initrd" -append "${kernel_options[*]}" \
		-serial "file:$job/kernel.log" \
		-chardev file,id=output,path=/dev/stdout,append=on \
		-device virtio-serial-pci -device virtserialport,chardev=output \
		-virtfs "local,path=$root,mount_tag=tree,readonly=on,$share" \
		-virtfs "local,path=$TOP,mount_tag=checkout,$share" \
		-virtfs "local,path=$job,mount_tag=job,$share" \
		"${machine[@]}" "${@:5}" </dev/null | cat
}

# guest_verdict JOB QEMU-STATUS: returns the command's status, unless something worse happened.
guest_verdict() {
	local job=$1 problem status

	if grep -Eqs 'WARNING:|BUG:|Oops|Call Trace:|Kernel panic' "$job/kernel.log"; then
		problem="the guest's kernel reported a fault"
	elif (($2 == 124)); then
		problem="the guest ran out of time"
	elif [[ ! -s $job/status ]]; then
		problem="the guest stopped before its command ended"
	else
		status=$(<"$job/status")
		rm -rf "$job"
		return "$status"
	fi
	tail -n 60 "$job/kernel.log" >&2
	echo "error: $problem; see $job/kernel.log" >&2
	return 1
}

# in_guest [OPTION...] COMMAND...: boots the guest, runs COMMAND as root at the top of the checkout
# and returns its status. A kernel warning is a failure. The checkout is writable and has the same
# path as outside; other changes are lost. The environment has only BRIEF: pass others with env.
#   --timeout SECONDS  the limit for the whole run (900)
#   --modules "A B"    the modules to load first, in order ("vgem virtio-gpu"; may be empty)
#   --gpu KIND         what the virtio-gpu can do: 2d (the default), virgl or venus. Venus has
#                      lavapipe behind it, and says so only as venus-software
#   --kernel LINK      the tree's link to the kernel's image (vmlinuz)
#   --qemu ARGUMENT    one more argument for QEMU; may be repeated
in_guest() {
	local seconds=900 modules="vgem virtio-gpu" gpu=2d kernel=vmlinuz qemu=() job status=0

	while [[ $1 == --* ]]; do
		case $1 in
		--timeout) seconds=$2 ;;
		--modules) modules=$2 ;;
		--gpu) gpu=$2 ;;
		--kernel) kernel=$2 ;;
		--qemu) qemu+=("$2") ;;
		*) die "in_guest has no option $1" ;;
		esac
		shift 2
	done

	if [[ $gpu == 2d ]]; then
		need_packages qemu-system-x86
		need_tree
	else
		need_tree "${GUEST_3D_PACKAGES[@]}"
	fi
	mkdir -p build
	job=$(mktemp --directory "$TOP/build/boot.XXXXXX")
	make_initramfs "$job" "$kernel"
	echo "$TOP" >"$job/checkout"
	echo "$modules" >"$job/modules"
	printf '%s\0' "BRIEF=${BRIEF-}" "$@" >"$job/command"
	cp scripts/lib/guest-init "$job/init"

	boot_guest "$job" "$seconds" "$kernel" "$gpu" "${qemu[@]}" || status=$?
	guest_verdict "$job" "$status"
}

# on_venus [OPTION...] COMMAND...: as in_guest, where Venus is the only Vulkan driver.
on_venus() {
	local options=(--gpu venus --modules "virtio-gpu vgem")

	while [[ $1 == --* ]]; do
		options+=("$1" "$2")
		shift 2
	done
	in_guest "${options[@]}" env VK_LOADER_DRIVERS_SELECT='virtio_*' NODEVICE_SELECT=1 "$@"
}
