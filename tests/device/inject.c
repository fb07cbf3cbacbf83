// SPDX-License-Identifier: MIT
#include <errno.h>
#include <fcntl.h>
#include <glob.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include "guest.h"
#include "inject.h"

#define FAIL_NTH	"/proc/self/fail-nth"
#define SETTINGS	"/sys/kernel/debug/"

static int nth = -1;

bool can_inject(void)
{
	require(getenv("LRUCACHE_KERNEL"));
	if (nth < 0)
		nth = open(FAIL_NTH, O_RDWR | O_CLOEXEC);
	if (nth < 0)
		return false;
	write_file(SETTINGS "failslab/verbose", "0");
	write_file(SETTINGS "fail_page_alloc/verbose", "0");
	write_file(SETTINGS "fail_usercopy/verbose", "0");
	return true;
}

void inject_into_allocations(bool on)
{
	write_file(SETTINGS "failslab/ignore-gfp-wait", on ? "N" : "Y");
	write_file(SETTINGS "fail_page_alloc/ignore-gfp-wait", on ? "N" : "Y");
	write_file(SETTINGS "fail_page_alloc/ignore-gfp-highmem", on ? "N" : "Y");
	write_file(SETTINGS "fail_page_alloc/min-order", on ? "0" : "1");
}

void inject_into_slabs(const char *pattern, bool on)
{
	glob_t found;

	require(!glob(format("/sys/kernel/slab/%s/failslab", pattern), GLOB_BRACE, NULL, &found));
	for (size_t i = 0; i < found.gl_pathc; i++)
		write_file(found.gl_pathv[i], on ? "1" : "0");
	globfree(&found);
	write_file(SETTINGS "failslab/cache-filter", on ? "Y" : "N");
	write_file(SETTINGS "failslab/ignore-gfp-wait", on ? "N" : "Y");
}

void fail_step(unsigned int step)
{
	char text[16];
	int len = snprintf(text, sizeof(text), "%u", step);

	/* A fault that is still pending can strike the first write. */
	require(write(nth, text, len) == len || write(nth, text, len) == len);
}

unsigned int steps_left(void)
{
	char text[16] = {};

	if (pread(nth, text, sizeof(text) - 1, 0) < 0) {
		require(errno == EFAULT);
		return 1;
	}
	fail_step(0);
	return atoi(text);
}
