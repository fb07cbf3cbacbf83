/* SPDX-License-Identifier: MIT */
/* A fixture with the named cache "test". It destroys every cache whose name starts so. */
#ifndef TESTS_NAMED_H
#define TESTS_NAMED_H

#include <glob.h>

#include "harness.h"

#define CLASS_PREFIX "/sys/class/lrucache/lrucache-"

static void destroy_test_caches(void)
{
	glob_t found;

	if (glob(CLASS_PREFIX "test*", 0, NULL, &found))
		return;
	for (size_t i = 0; i < found.gl_pathc; i++)
		require(!destroy(found.gl_pathv[i] + strlen(CLASS_PREFIX)));
	globfree(&found);
}

FIXTURE(named) {
	int fd;
};

FIXTURE_SETUP(named)
{
	/* A test that timed out had no teardown. */
	destroy_test_caches();
	ASSERT_EQ(0, create("test"));
	self->fd = open_named("test", O_RDWR);
	ASSERT_LE(0, self->fd);
}

FIXTURE_TEARDOWN_PARENT(named)
{
	destroy_test_caches();
}

#endif
