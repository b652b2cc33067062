# SPDX-License-Identifier: MIT
# shellcheck shell=bash
# Out-of-tree builds, each in build/NAME.

AUTOTOOLS_PACKAGES=(autoconf automake libtool)

regenerate_if_stale() {
	local stamp=build/bootstrap.stamp inputs

	mapfile -t inputs < <(find . -path ./build -prune -o -name '*.mk' -print)
	if [[ -x configure && -e $stamp &&
		-z $(find Makefile.am configure.ac "${inputs[@]}" -newer "$stamp") ]]; then
		return
	fi
	say "Generating configure"
	quietly autoreconf --install --force
	touch "$stamp"
}

# bootstrap: generates configure on the host, so that the tree needs no autotools of its own.
bootstrap() {
	need_packages "${AUTOTOOLS_PACKAGES[@]}" "${BUILD_PACKAGES[@]}"
	locked build/bootstrap.lock regenerate_if_stale
}

# configure_with RUNNER NAME [ARGUMENT...]: configures build/NAME, afresh if the arguments have
# changed. RUNNER is env for the host and in_tree for the tree. CFLAGS is honoured.
configure_with() {
	local runner=$1 folder=build/$2
	local arguments=(--enable-werror ${CFLAGS:+"CFLAGS=$CFLAGS"} "${@:3}")

	bootstrap
	if [[ -e $folder/arguments && $(<"$folder/arguments") == "$runner ${arguments[*]}" ]]; then
		# An old Makefile that names a removed files.mk would ask for automake, which the tree lacks.
		[[ ! Makefile.in -nt $folder/Makefile ]] ||
			quietly "$runner" env --chdir="$folder" sh -c './config.status --recheck && ./config.status'
		return
	fi
	say "Configuring $folder"
	rm -rf "$folder"
	mkdir -p "$folder"
	# libtool would pick bash, under which a build takes half as long again as under dash.
	quietly "$runner" env --chdir="$folder" CONFIG_SHELL=/bin/sh ../../configure "${arguments[@]}"
	echo "$runner ${arguments[*]}" >"$folder/arguments"
}

# make_with RUNNER NAME [ARGUMENT...]: runs make in build/NAME.
make_with() {
	"$1" make --directory="build/$2" --jobs="$JOBS" --no-print-directory "${@:3}"
}

# build_with RUNNER NAME [ARGUMENT...]: configures build/NAME and makes the default target.
build_with() {
	configure_with "$@"
	say "Building build/$2"
	quietly make_with "$1" "$2"
}

# build NAME [CONFIGURE-ARGUMENT...]: builds on the host.
build() {
	build_with env "$@"
}

# build_in_tree NAME [CONFIGURE-ARGUMENT...]: builds in the Debian 13 tree, for it or the guest.
build_in_tree() {
	need_tree
	build_with in_tree "$@"
}

# make_check NAME [ARGUMENT...]: runs "make check" on the host. Automake counts programs; this adds
# the tests inside them to the tally.
# shellcheck disable=SC2154 # tally.sh sets failed
make_check() {
	local result log status=0 before=$failed

	find "build/$1" -name '*.trs' -delete
	make_with env "$1" --silent check VERBOSE=1 "${@:2}" || status=$?
	while read -r result; do
		log=${result%.trs}.log
		grep -aE '^(SKIP:| *[0-9]+ skipped:|PASS: test-|Vulkan validation)' "$log" || true
		case $(sed -n 's/^:global-test-result: //p' "$result") in
		PASS) count_log "$log" 0 ;;
		SKIP) skip "everything in $log" ;;
		*) count_log "$log" 1 ;;
		esac
	done < <(find "build/$1" -name '*.trs')
	((status == 0 || failed > before)) || verify "make check" false
}

# configure_for_tests RUNNER NAME: with COVERAGE=1 the build counts the lines of src that run.
configure_for_tests() {
	local counting="--coverage -fprofile-update=atomic -fprofile-filter-files=/src/" arguments=()

	[[ ${COVERAGE-} != 1 ]] || arguments=("CFLAGS=-O1 -g $counting")
	configure_with "$1" "$2" "${arguments[@]}"
}

# build_for_tests RUNNER NAME: the build of the host and guest targets, test programs included.
build_for_tests() {
	configure_for_tests "$1" "$2"
	say "Building build/$2"
	quietly make_with "$1" "$2"
	quietly make_with "$1" "$2" test-programs
}

# reset_counts NAME: forgets which lines have run.
reset_counts() {
	find "build/$1" -name '*.gcda' -delete
}
