# SPDX-License-Identifier: MIT
# shellcheck shell=bash
# Descriptions of the public interface, and the earlier release that it must still serve.

# shellcheck disable=SC2034 # the targets use it
OLD_VERSION=0.1.0
OLD_COMMIT=03c8015

package_version() {
	sed -En 's/^AC_INIT\(\[libgembuf\], \[(.*)\]\)$/\1/p' configure.ac
}

# script_symbols [NODE]: prints the functions of the version script, or of one of its nodes.
script_symbols() {
	sed -En "/^${1:-GEMBUF_.*} \{/,/^\}/s/^\s*(\w+);$/\1/p" src/libgembuf.sym | LC_ALL=C sort
}

has_old_release() {
	git cat-file -e "$OLD_COMMIT" 2>/dev/null
}

# unpack_old_release FOLDER
unpack_old_release() {
	rm -rf "$1"
	mkdir -p "$1"
	git archive "$OLD_COMMIT" | tar --extract --directory "$1"
}

# describe_abi FOLDER: builds the library, and writes there the two files that make a baseline.
describe_abi() {
	need_packages abigail-tools
	configure_with env abi "CFLAGS=-O0 -gdwarf-4"
	quietly make_with env abi libgembuf.la
	# Not --short-locs: of two sources with one name, abidiff would ignore the second.
	abidw --headers-dir include --drop-private-types --drop-undefined-syms \
		--exported-interfaces-only --no-architecture --no-corpus-path --no-comp-dir-path \
		--no-elf-needed --no-show-locs --no-parameter-names --type-id-style hash \
		--out-file "$1/libgembuf.abi" build/abi/.libs/libgembuf.so
	print_constants >"$1/constants"
}

# header_names PATTERN: prints what matches in the headers' code, without their comments.
header_names() {
	gcc -w -fpreprocessed -dD -E -P include/*.h | grep -Eo "$1" | LC_ALL=C sort -u
}

# Flags travel in plain integers, so abidw does not see their values; nor does it see macros.
print_constants() {
	{
		printf '#include "%s"\n' include/*.h
		printf '#include <stdio.h>\nint main(void) {\n'
		header_names '\bGEMBUF_\w+' | grep -Ev '_H$|_VERSION' |
			sed 's/.*/printf("& %llu\\n", (unsigned long long)&);/'
		printf '}\n'
	} | gcc -Iinclude -x c -o build/abi/print-constants -
	build/abi/print-constants
}
