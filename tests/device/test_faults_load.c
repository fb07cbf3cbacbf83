// SPDX-License-Identifier: MIT
/* Fails the allocations of a load, one at a time. The guest looks for leaks. */
#include "inject.h"
#include "module.h"

#undef TEST_TIMEOUT_DEFAULT
#define TEST_TIMEOUT_DEFAULT 900

/*
 * Leaves out the nodes of sysfs and their names, which take up to 32 bytes. Where one of those
 * fails for a new slab cache, Linux 6.12 itself leaks the cache's name.
 */
#define SLABS "{kmem_cache_node,kmalloc-{64,96,???,?k},dentry}"

/* The steps between these are those of making one slab cache after another. */
#define FIRST_STEPS	50
#define LAST_STEPS	80
/* A prime, so that it falls on each of a slab cache's allocations in turn. */
#define STRIDE		17
#define PLENTY		1000000

static unsigned int steps_taken;

/* Returns whether the fault struck. */
static bool load_failing(unsigned int step, int *result)
{
	int file = open(getenv("LRUCACHE_KO"), O_RDONLY);
	unsigned int left;

	require(file >= 0);
	fail_step(step);
	*result = syscall(SYS_finit_module, file, "capacity=3 policy=tinylfu", 0) ? -errno : 0;
	left = steps_left();
	steps_taken = step - left;
	close(file);
	return !left;
}

static bool works(void)
{
	int fd = open_default();
	bool good = put_many(fd, "k", 4) == 4 && stats(fd).entries == 3 &&
		    !strcmp(config_of(fd).policy, "tinylfu");

	close(fd);
	return good;
}

TEST_F(unloaded, load_succeeds_or_leaves_nothing_behind)
{
	unsigned int step = 0, refusals = 0, all;
	bool struck;
	int result;

	if (!can_inject())
		SKIP(return, "this kernel has no fault injection");
	inject_into_slabs(SLABS, true);
	ASSERT_FALSE(load_failing(PLENTY, &result) || result || unload());
	all = steps_taken;
	do {
		step += step < FIRST_STEPS || step + STRIDE + LAST_STEPS > all ? 1 : STRIDE;
		struck = load_failing(step, &result);
		if (result) {
			refusals++;
			EXPECT_TRUE(struck && (result == -ENOMEM || result == -EFAULT))
				TH_LOG("step %u gave %d", step, result);
			EXPECT_TRUE(left_nothing_behind());
		} else {
			EXPECT_TRUE(works());
			EXPECT_EQ(0, unload());
		}
	} while (struck);
	inject_into_slabs(SLABS, false);
	TH_LOG("%u steps, of which %u stopped the load", step - 1, refusals);
	EXPECT_LT(0, refusals);
}

TEST_HARNESS_MAIN
