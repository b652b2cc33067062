/* SPDX-License-Identifier: MIT */
#include "mapped-file.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

/* A line is "START-END MODE OFFSET DEVICE INODE NAME". */
static bool parse_line(char *line, uintptr_t address, struct mapped_file *out)
{
	const uint64_t start = strtoull(line, &line, 16);
	const uint64_t end = strtoull(line + 1, &line, 16);

	if (address < start || address >= end)
		return false;
	out->offset = strtoull(strchr(line + 1, ' '), &line, 16) + (address - start);
	out->inode = strtoull(strchr(line + 1, ' '), &line, 10);
	snprintf(out->name, sizeof(out->name), "%s", line + strspn(line, " "));
	return true;
}

struct mapped_file find_mapped_file(const void *address)
{
	FILE *maps = fopen("/proc/self/maps", "re");
	struct mapped_file file = { 0 };
	bool found = false;
	char line[512];

	expect(maps);
	while (!found && fgets(line, sizeof(line), maps))
		found = parse_line(line, (uintptr_t)address, &file);
	fclose(maps);
	expect(found);
	return file;
}
