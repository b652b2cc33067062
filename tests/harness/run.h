/* SPDX-License-Identifier: MIT */
#ifndef TEST_RUN_H
#define TEST_RUN_H

/* Returns the program's exit status. */
int run_all_tests(void);

#endif
