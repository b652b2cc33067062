/* SPDX-License-Identifier: MIT */
#ifndef GB_EXPORT_H
#define GB_EXPORT_H

/* Marks the definition of a function of the public header. */
#define GB_EXPORT __attribute__((visibility("default")))

#endif
