# SPDX-License-Identifier: MIT
# shellcheck shell=bash
# The Debian 13 tree: a chroot to build in at native speed, and the guest's root file system.
# All of a user's checkouts share it.

TREE=$CACHE/trixie
TREE_PACKAGES=(linux-image-amd64 kmod busybox-static udev acl python3 glslang-tools
	"${BUILD_PACKAGES[@]}")

# make_tree PACKAGE...: the tree gets its name only when it is complete.
make_tree() {
	[[ ! -d $TREE ]] || return 0
	[[ $(uname -m) == x86_64 ]] || die "the Debian 13 tree needs an x86-64 host"

	need_packages mmdebstrap debian-archive-keyring
	say "Making a Debian 13 tree in $TREE (once; it takes a few minutes)"
	as_root rm -rf --one-file-system "$TREE.new"
	# The guest boots from an initramfs of our own: INITRD=No saves making Debian's.
	quietly as_root env INITRD=No mmdebstrap --mode=root --variant=apt \
		--skip=cleanup/apt/lists --dpkgopt=force-unsafe-io --aptopt='Acquire::Retries "3"' \
		--include="$*" trixie "$TREE.new"
	as_root mv "$TREE.new" "$TREE"
}

# need_tree [PACKAGE...]: makes the tree if there is none, and adds the packages that it lacks.
need_tree() {
	local packages=("${TREE_PACKAGES[@]}" "$@")

	[[ -d $TREE ]] || locked "$TREE.lock" make_tree "${packages[@]}"
	if [[ -n $(missing_packages "$TREE" "${packages[@]}") ]]; then
		locked "$TREE.lock" install_missing "$TREE" in_tree_as_root "${packages[@]}"
	fi
}

# enter_tree UID:GID COMMAND...: the mounts live in a namespace that ends with COMMAND.
enter_tree() {
	as_root unshare --mount --propagation private \
		"$TOP/scripts/lib/enter-tree" "$TREE" "$TOP" "$PWD" "$@"
}

# in_tree COMMAND...: runs COMMAND in the tree as the calling user, in the current folder. The
# checkout has the same path as outside. The environment is clean: pass variables with env.
in_tree() {
	enter_tree "$EUID:$(id -g)" "$@"
}

# in_tree_as_root COMMAND...: the same as root, to change the tree.
in_tree_as_root() {
	enter_tree 0:0 ${http_proxy:+"http_proxy=$http_proxy"} "$@"
}
