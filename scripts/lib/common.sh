# SPDX-License-Identifier: MIT
# shellcheck shell=bash
# What every script starts with. Sourcing it makes errors fatal, enters the top of the checkout
# and defines the functions of this folder.
set -euo pipefail

TOP=$(readlink -f "$(dirname "${BASH_SOURCE[0]}")/../..")
CACHE=$(readlink -m "${GEMBUF_CACHE:-${XDG_CACHE_HOME:-$HOME/.cache}/libgembuf}")
JOBS=${JOBS:-$(nproc)}
cd "$TOP"

# say TEXT: announces a step.
say() {
	printf '== %s\n' "$*" >&2
}

# die TEXT: ends the script with an error.
die() {
	printf 'error: %s\n' "$*" >&2
	exit 1
}

# is_brief: whether to leave out what another target runs too, as CI does.
is_brief() {
	[[ ${BRIEF-} == 1 ]]
}

# as_root COMMAND...: runs COMMAND as root, through sudo if need be.
as_root() {
	if ((EUID == 0)); then
		"$@"
	elif command -v sudo >/dev/null; then
		sudo "$@"
	else
		die "this step needs root, and sudo is not installed"
	fi
}

# locked FILE COMMAND...: runs COMMAND in a subshell, while no other script holds FILE.
locked() {
	mkdir -p "$(dirname "$1")"
	(
		flock 9
		"${@:2}"
	) 9>>"$1"
}

# quietly COMMAND...: shows the output of COMMAND only if it fails. COMMAND runs as a condition,
# so a function given here must check its own steps.
quietly() {
	local output status=0

	output=$("$@" 2>&1) || status=$?
	((status == 0)) || printf '%s\n' "$output" >&2
	return "$status"
}

source scripts/lib/tally.sh
source scripts/lib/packages.sh
source scripts/lib/tree.sh
source scripts/lib/build.sh
source scripts/lib/guest.sh
