# SPDX-License-Identifier: MIT
# Writes a page for each function that has a comment, and libgembuf(3) for what they have in common:
#   awk -v folder=FOLDER -v version=VERSION -f read-headers.awk -f write-pages.awk HEADER...

BEGIN {
	WIDTH = 72
	WORD = "[A-Za-z0-9_]+"
	ERRNO = "-E[A-Z0-9]+"
}

function put(line)
{
	print line > page
}

function escape(text)
{
	gsub(/\\/, "\\\\e", text)
	gsub(/-/, "\\\\-", text)
	return text ~ /^[.']/ ? "\\&" text : text
}

# Escapes prose, and sets the names in it off.
function mark_up(text,    result, word)
{
	while (match(text, ERRNO "|-[0-9]|" WORD "([(][)]|(-" WORD ")*)")) {
		result = result substr(text, 1, RSTART - 1)
		word = substr(text, RSTART, RLENGTH)
		text = substr(text, RSTART + RLENGTH)
		if (word ~ /^gembuf_.*[)]$/) {
			word = substr(word, 1, length(word) - 2)
			mentioned[word] = 1
			word = "\\%\\fB" word "\\fR(3)"
		} else if (word ~ /^(-E|GEMBUF_)/) {
			word = "\\%\\fB" escape(word) "\\fR"
		} else if (word ~ /^-/) {
			word = escape(word)
		} else if (word ~ /_/) {
			word = word in parameters ? "\\%\\fI" word "\\fR" : "\\%" word
		}
		result = result word
	}
	result = result text
	return result ~ /^[.']/ ? "\\&" result : result
}

# Fills sentences[1..] with those of the text, and with "" between its paragraphs.
function split_sentences(text, sentences)
{
	gsub(/\n\n+/, "\r", text)
	gsub(/:\n-E/, ":\t-E", text)
	gsub(/\n/, " ", text)
	gsub(/\. /, ".\t", text)
	gsub(/\r/, "\t\t", text)
	return split(text, sentences, "\t")
}

# Sorts a comment into parts["text"], ["errors"] and ["since"], each as lines of the page.
function sort_comment(text, parts,    sentences, total, i, sentence, part, errno)
{
	parts["text"] = parts["errors"] = parts["since"] = ""
	part = "text"
	total = split_sentences(text, sentences)
	for (i = 1; i <= total; i++) {
		sentence = sentences[i]
		errno = first_match(sentence, "^" ERRNO "[:.]")
		if (sentence == "") {
			part = "text"
			parts[part] = parts[part] "\n.PP"
		} else if (sentence ~ /^Since [0-9.]+$/) {
			parts["since"] = "\n" sentence
		} else if (errno != "") {
			part = "errors"
			parts[part] = parts[part] error_entry(errno, sentence)
		} else {
			parts[part] = parts[part] "\n" mark_up(sentence)
		}
	}
	gsub(/(\n\.PP)+$/, "", parts["text"])
	for (part in parts)
		sub(/^\n(\.PP\n)?/, "", parts[part])
}

function error_entry(errno, sentence,    cause)
{
	cause = substr(sentence, length(errno) + 2)
	cause = cause == "" ? "See \\fBlibgembuf\\fR(3)." : mark_up(cause)
	return "\n.TP\n.B " escape(substr(errno, 1, length(errno) - 1)) "\n" cause
}

function put_comment(text,    parts)
{
	sort_comment(text, parts)
	if (parts["text"] != "")
		put(parts["text"])
	if (parts["since"] != "")
		put(parts["since"])
	if (parts["errors"] != "")
		put(parts["errors"])
}

# A member's comment moves above it where the line would be too long.
function put_code(text,    lines, total, i, start)
{
	put(".EX")
	gsub(/\t/, "    ", text)
	total = split(text, lines, "\n")
	for (i = 1; i <= total; i++) {
		start = match(lines[i], /[,;] \/\*/)
		if (start && length(lines[i]) > WIDTH) {
			put("    " escape(substr(lines[i], start + 2)))
			lines[i] = substr(lines[i], 1, start)
		}
		put(escape(lines[i]))
	}
	put(".EE")
}

function put_type(name)
{
	put(".SS " name)
	if (comment[name] != "") {
		put_comment(comment[name])
		put(".PP")
	}
	put_code(code[name])
}

# Also fills parameters[].
function put_prototype(text,    pieces, total, i, name, line, columns)
{
	gsub(/\n[ \t]*/, " ", text)
	sub(/[)];$/, "", text)
	line = first_match(text, "^[^(]*[(]")
	total = split(substr(text, length(line) + 1), pieces, ", ")
	columns = length(line)
	for (i = 1; i <= total; i++) {
		if (columns + length(pieces[i]) + 3 > WIDTH) {
			put("\\fB" line "\\fR")
			line = "        "
			columns = length(line)
		} else if (i > 1) {
			line = line " "
		}
		columns += length(pieces[i]) + 2
		name = first_match(pieces[i], WORD "$")
		if (name != "void") {
			parameters[name] = 1
			sub(WORD "$", "\\\\fI&\\\\fB", pieces[i])
		}
		line = line pieces[i] (i < total ? "," : ");")
	}
	put("\\fB" line "\\fR")
}

# Adds to used[] the types that the text names, and those that they are made of.
function find_types(text, used,    words, total, i, name)
{
	total = split(text, words, /[^A-Za-z0-9_]+/)
	for (i = 1; i <= total; i++) {
		name = words[i] in owner ? owner[words[i]] : words[i]
		if (name in kind && kind[name] == "type" && !(name in used)) {
			used[name] = 1
			find_types(code[name], used)
		}
	}
}

function put_types_of(name,    used, i, started)
{
	split("", used)
	find_types(code[name] " " comment[name] " " intro[section[name]], used)
	for (i = 1; i <= count; i++) {
		if (!(names[i] in used))
			continue
		if (!started++)
			put(".SH TYPES AND CONSTANTS")
		put_type(names[i])
	}
}

function summary_of(name,    sentences, text)
{
	split_sentences(comment[name], sentences)
	text = sentences[1]
	sub(/\.$/, "", text)
	return escape(tolower(substr(text, 1, 1)) substr(text, 2))
}

function start_page(name, summary)
{
	page = folder "/" name ".3"
	split("", parameters)
	split("", mentioned)
	put(".\\\" SPDX-License-Identifier: MIT")
	put(".\\\" Generated from the comments in the headers; change those instead.")
	put(".TH " name " 3 \"\" \"libgembuf " version "\" \"Library Functions Manual\"")
	put(".ad l")
	put(".SH NAME\n" name " \\- " summary)
}

function put_section(heading, text)
{
	if (text != "")
		put(".SH " heading "\n" text)
}

function write_function_page(name,    parts, i)
{
	start_page(name, summary_of(name))
	put(".SH SYNOPSIS\n.nf\n.B #include <" escape(header[name]) ">\n.PP")
	put_prototype(code[name])
	put(".fi")

	sort_comment(comment[name], parts)
	put_section("DESCRIPTION", parts["text"])
	if (code[name] ~ /^int /) {
		put_section("RETURN VALUE", mark_up("0 on success, unless said otherwise above."))
		put(mark_up("On failure a negative errno; gembuf_last_error() gives the cause."))
		put_section("ERRORS", "Those that \\fBlibgembuf\\fR(3) gives for any call, and any below.")
		if (parts["errors"] != "")
			put(parts["errors"])
	} else {
		put_section("ERRORS", parts["errors"])
	}
	if (intro[section[name]] != "") {
		put(".SH NOTES\n.SS " section[name])
		put_comment(intro[section[name]])
	}
	put_types_of(name)
	put_section("HISTORY", parts["since"])

	put(".SH SEE ALSO")
	for (i = 1; i <= count; i++) {
		if (names[i] in mentioned && names[i] != name)
			put(".BR \\%" names[i] " (3),")
	}
	put(".BR libgembuf (3),\n.BR gembuf (7)")
	close(page)
}

# An indented paragraph is a table, and keeps its lines.
function put_overview(text,    paragraphs, total, i)
{
	total = split(text, paragraphs, /\n\n/)
	for (i = 1; i <= total; i++) {
		if (i > 1)
			put(".PP")
		if (paragraphs[i] ~ /^ /)
			put_code(paragraphs[i])
		else
			put_comment(paragraphs[i])
	}
}

function put_index(    i, name, heading, last)
{
	for (i = 1; i <= count; i++) {
		name = names[i]
		if (kind[name] != "function")
			continue
		heading = section[name] != "" ? section[name] : "<" header[name] ">"
		if (heading != last)
			put(".SS " escape(heading))
		last = heading
		put(".TP\n.BR " name " (3)\n" summary_of(name))
	}
}

function write_library_page(    i)
{
	start_page("libgembuf", "rules, functions and macros of the gembuf library")
	put(".SH DESCRIPTION")
	for (i = 1; i <= count; i++) {
		if (i == 1 || header[names[i]] != header[names[i - 1]]) {
			put(".SS <" escape(header[names[i]]) ">")
			put_overview(overview[header[names[i]]])
		}
	}
	put(".SH FUNCTIONS")
	put_index()
	put(".SH MACROS")
	for (i = 1; i <= count; i++) {
		if (code[names[i]] ~ /^#/)
			put_type(names[i])
	}
	put(".SH SEE ALSO\n.BR gembuf (1),\n.BR gembuf (7)")
	close(page)
}

END {
	for (n = 1; n <= count; n++) {
		if (kind[names[n]] == "function" && comment[names[n]] != "")
			write_function_page(names[n])
	}
	write_library_page()
}
