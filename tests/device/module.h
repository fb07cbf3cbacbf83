/* SPDX-License-Identifier: MIT */
/* Loading and unloading, and a fixture that starts without the module. */
#ifndef TESTS_MODULE_H
#define TESTS_MODULE_H

#include <sys/syscall.h>

#include "harness.h"

static int load(const char *parameters)
{
	const char *path = getenv("LRUCACHE_KO");
	int file, result;

	require(path);
	file = open(path, O_RDONLY);
	require(file >= 0);
	result = syscall(SYS_finit_module, file, parameters, 0) ? -errno : 0;
	close(file);
	return result;
}

static int unload(void)
{
	require(getenv("LRUCACHE_KO"));
	return syscall(SYS_delete_module, "lrucache", O_NONBLOCK) ? -errno : 0;
}

static inline bool left_nothing_behind(void)
{
	return access("/dev/lrucache", F_OK) && access("/sys/class/lrucache", F_OK) &&
	       access("/sys/class/misc/lrucache", F_OK) &&
	       access("/sys/kernel/debug/lrucache", F_OK);
}

FIXTURE(unloaded) {};

FIXTURE_SETUP(unloaded)
{
	ASSERT_EQ(0, unload());
}

FIXTURE_TEARDOWN_PARENT(unloaded)
{
	unload();
	EXPECT_EQ(0, load(""));
}

#endif
