/* SPDX-License-Identifier: MIT */
/* What libFuzzer calls. A failed expectation aborts, and libFuzzer saves the input. */
#ifndef TEST_FUZZ_H
#define TEST_FUZZ_H

#include <stddef.h>
#include <stdint.h>

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

#endif
