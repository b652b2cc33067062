/* SPDX-License-Identifier: MIT */
/* What main() needs from the device fixture. */
#ifndef TEST_FIXTURE_H
#define TEST_FIXTURE_H

#include <stdbool.h>
#include <stddef.h>

/* Creates the shared device, unless it exists. */
int fixture_open(void);
/* Runs the callbacks that a test has left. False if the shared device is no longer usable. */
bool fixture_settle(void);
void fixture_close(void);
/* A dma-buf of the GPU's own, where gpu_imports_only_its_own(). */
int fixture_export(size_t size);

#endif
