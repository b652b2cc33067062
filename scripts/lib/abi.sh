# SPDX-License-Identifier: MIT
# shellcheck shell=bash
# Descriptions of the public interface, for scripts/check abi and scripts/update-abi.

# describe_abi FOLDER: builds the library, and writes there the two files that make a baseline.
describe_abi() {
	need_packages abigail-tools
	configure_with env abi "CFLAGS=-O0 -gdwarf-4"
	quietly make_with env abi libgembuf.la
	abidw --headers-dir include --drop-private-types --drop-undefined-syms \
		--exported-interfaces-only --no-architecture --no-corpus-path --no-comp-dir-path \
		--no-elf-needed --no-show-locs --no-parameter-names --short-locs --type-id-style hash \
		--out-file "$1/libgembuf.abi" build/abi/.libs/libgembuf.so
	print_constants >"$1/constants"
}

# header_names PATTERN: prints what matches in the header's code, without its comments.
header_names() {
	gcc -fpreprocessed -dD -E -P include/gembuf.h | grep -Eo "$1" | LC_ALL=C sort -u
}

# Flags travel in plain integers, so abidw does not see their values; nor does it see macros.
print_constants() {
	{
		printf '#include <gembuf.h>\n#include <stdio.h>\nint main(void) {\n'
		header_names '\bGEMBUF_\w+' | grep -vx GEMBUF_H |
			sed 's/.*/printf("& %llu\\n", (unsigned long long)&);/'
		printf '}\n'
	} | gcc -Iinclude -x c -o build/abi/print-constants -
	build/abi/print-constants
}
