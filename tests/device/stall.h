/* SPDX-License-Identifier: MIT */
/* Holds a call in the middle, on a page fault that userfaultfd leaves unanswered. */
#ifndef TESTS_STALL_H
#define TESTS_STALL_H

/* Memory, a listing's worth, that stalls the first call to touch it. One for each process. */
void *stalling_memory(void);
/* Makes the call in a thread, and returns once the kernel is waiting for that memory. */
void stall(int fd, unsigned long request, void *argument);
/* Supplies the memory, starting with @contents; returns the call's result. */
int resume(const char *contents);

#endif
