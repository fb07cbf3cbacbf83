/* SPDX-License-Identifier: MIT */
/* The kernel's fault injection. A step is a user copy or an allocation by the calling thread. */
#ifndef TESTS_INJECT_H
#define TESTS_INJECT_H

#include <stdbool.h>

bool can_inject(void);
/* Whether allocations that may sleep are steps. The kernel starts with false. */
void inject_into_allocations(bool on);
/* The same for the slab caches that match the shell @pattern, and for no other allocation. */
void inject_into_slabs(const char *pattern, bool on);
/* Makes this step fail, counting from 1. */
void fail_step(unsigned int step);
/* Ends the injection. Returns 0 if the fault has struck, else how far off it still was. */
unsigned int steps_left(void);

#endif
