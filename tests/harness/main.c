/* SPDX-License-Identifier: MIT */
/* Alone in its file, so that a program with another main() can link the harness. */
#include "run.h"

int main(void)
{
	return run_all_tests();
}
