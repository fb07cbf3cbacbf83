/* SPDX-License-Identifier: MIT */
/* What every test program includes: the kernel's harness, and the helpers. */
#ifndef TESTS_HARNESS_H
#define TESTS_HARNESS_H

#include <fcntl.h>
#include <kselftest_harness.h>
#include <signal.h>
#include <stdatomic.h>
#include <sys/ioctl.h>
#include <sys/stat.h>

#include "cache.h"
#include "stall.h"

/* In seconds. The harness's own is too short for a loaded emulator. */
#undef TEST_TIMEOUT_DEFAULT
#define TEST_TIMEOUT_DEFAULT 240

/* Expects @action to give @result, and to leave the cache @fd exactly as it was. */
#define EXPECT_UNCHANGED(fd, result, action) do {	\
	int observed = (fd);				\
	char *before = snapshot(observed);		\
							\
	EXPECT_EQ(result, action);			\
	EXPECT_STREQ(before, snapshot(observed));	\
} while (0)

#endif
