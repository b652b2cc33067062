# SPDX-License-Identifier: MIT
# shellcheck shell=bash
# Debian packages.

# What builds and tests the library, on the host and in the Debian 13 tree alike.
# shellcheck disable=SC2034 # used by tree.sh and build.sh
BUILD_PACKAGES=(gcc libc6-dev make pkgconf check libdrm-dev liburing-dev libvulkan-dev
	mesa-vulkan-drivers vulkan-validationlayers)

# missing_packages ROOT PACKAGE...: prints those that the system under ROOT lacks.
missing_packages() {
	local root=$1 installed package

	installed=$(dpkg-query --admindir="$root/var/lib/dpkg" --show --showformat \
		'${db:Status-Status} ${Package}\n${db:Status-Status} ${Package}:${Architecture}\n')
	for package in "${@:2}"; do
		[[ $'\n'$installed$'\n' == *$'\n'"installed $package"$'\n'* ]] || echo "$package"
	done
}

# install_missing ROOT RUNNER PACKAGE...: RUNNER runs a command as root of the system under ROOT.
install_missing() {
	local root=$1 runner=$2 missing
	local apt=(env DEBIAN_FRONTEND=noninteractive apt-get --yes -o DPkg::Lock::Timeout=600
		-o Acquire::Retries=3 -o Dpkg::Options::=--force-unsafe-io)

	mapfile -t missing < <(missing_packages "$root" "${@:3}")
	((${#missing[@]} > 0)) || return 0

	say "Installing ${missing[*]}"
	# Asks for the password, or fails, before the output is hidden.
	"$runner" true || die "only root can install these"
	# Absent or stale package lists are the usual reason why a first attempt fails.
	"$runner" "${apt[@]}" install --no-install-recommends "${missing[@]}" &>/dev/null && return
	# One unreachable repository fails the update, but need not fail the installation.
	quietly "$runner" "${apt[@]}" update || true
	quietly "$runner" "${apt[@]}" install --no-install-recommends "${missing[@]}" ||
		die "cannot install ${missing[*]}"
}

is_debian() {
	grep -Eqs '^ID(_LIKE)?=.*debian' /etc/os-release
}

# list_packages PACKAGE...: names each once in a script.
list_packages() {
	local package new=()

	for package; do
		[[ " ${listed_packages-} " == *" $package "* ]] || new+=("$package")
	done
	((${#new[@]} > 0)) || return 0
	listed_packages+=" ${new[*]}"
	say "This needs your distribution's equivalents of these Debian packages: ${new[*]}"
}

# need_packages PACKAGE...: installs on the host those that are missing. Other distributions get
# the list, and the script goes on in the hope that their equivalents are there.
need_packages() {
	if ! is_debian; then
		list_packages "$@"
	elif [[ -n $(missing_packages / "$@") ]]; then
		locked "$CACHE/host.lock" install_missing / as_root "$@"
	fi
}
