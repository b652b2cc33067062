/* SPDX-License-Identifier: MIT */
#ifndef GB_PROOF_H
#define GB_PROOF_H

#include "engine/engine.h"

/* The proof is the engine's first submission. */
#define GB_PROOF_SERIAL 1

/* Sends a page through each placement on the engine, and checks what comes back. */
int gb_prove_pairing(struct gb_allocator *allocator, struct gb_engine *engine);

#endif
