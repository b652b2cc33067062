/* SPDX-License-Identifier: MIT */
/* The commands. The operands in the settings are those after the command's name. */
#ifndef TOOL_COMMANDS_H
#define TOOL_COMMANDS_H

#include "settings.h"

enum status command_info(const struct settings *settings);
enum status command_copy(const struct settings *settings);
enum status command_selftest(const struct settings *settings);
enum status command_bench(const struct settings *settings);

#endif
