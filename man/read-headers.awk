# SPDX-License-Identifier: MIT
# Reads the public headers for write-pages.awk; CONTRIBUTING.md says how their comments are written.
#
# It leaves the declarations in names[1..count], in order. Indexed by name are kind ("function" or
# "type", which includes macros), code, comment, header and section; owner maps a constant to its
# enum. overview[HEADER] is the comment that opens a header, and intro[TITLE] that of a section.

function first_match(text, pattern)
{
	return match(text, pattern) ? substr(text, RSTART, RLENGTH) : ""
}

# Reads to the end of the comment that starts on this line, and returns its text.
function read_comment(    text, line, ended)
{
	do {
		line = $0
		ended = sub(/ *\*\/$/, "", line)
		sub(/^[ \/]\* ?/, "", line)
		text = text line "\n"
	} while (!ended && getline > 0)
	gsub(/^\n+|\n+$/, "", text)
	return text
}

# Returns this line and those after it, up to the first that matches.
function read_until(pattern,    text)
{
	text = $0
	while ($0 !~ pattern && getline > 0)
		text = text "\n" $0
	return text
}

function declare(name, what, text)
{
	names[++count] = name
	kind[name] = what
	code[name] = text
	comment[name] = pending
	header[name] = file
	section[name] = title
	pending = ""
}

function declare_constants(name,    lines, total, i)
{
	total = split(code[name], lines, "\n")
	for (i = 2; i < total; i++) {
		if (lines[i] ~ /^\tGEMBUF_/)
			owner[first_match(lines[i], "GEMBUF_[A-Z0-9_]+")] = name
	}
}

FNR == 1 {
	file = first_match(FILENAME, "[^/]+$")
	title = ""
	next
}

/^\/\* ----/ {
	pending = read_comment()
	title = first_match(pending, "[A-Z][^\n]*")
	sub(/ -+$/, "", title)
	sub(/^[^\n]*\n*/, "", pending)
	intro[title] = pending
	pending = ""
	next
}

/^\/\*/ {
	pending = read_comment()
	next
}

/^#ifndef GEMBUF_/ {
	overview[file] = pending
}

/^#define GEMBUF_[A-Z0-9_]+[ (]/ {
	name = first_match($0, "GEMBUF_[A-Z0-9_]+")
	declare(name, "type", read_until("[^\\\\]$"))
	next
}

/^(enum|struct) gembuf_[a-z0-9_]+ [{]/ {
	name = $2
	declare(name, "type", read_until("^[}];"))
	declare_constants(name)
	next
}

/^typedef .*gembuf_/ {
	name = first_match($0, "gembuf_[a-z0-9_]+[)]")
	declare(substr(name, 1, length(name) - 1), "type", read_until(";$"))
	next
}

/^[A-Za-z].*gembuf_[a-z0-9_]+\(/ {
	name = first_match($0, "gembuf_[a-z0-9_]+[(]")
	declare(substr(name, 1, length(name) - 1), "function", read_until(";$"))
	next
}

{
	pending = ""
}
